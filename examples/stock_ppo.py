"""Train Stable-Baselines3's PPO as it comes, and compare it with CLNC."""

import gymnasium as gym
from stable_baselines3 import PPO

import agents


def main(steps: int = 100_000, episodes: int = 100) -> None:
    env = gym.make("d2d_env:CLNC-D2D-v0", action_mode="ranked")
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0]).learn(steps)
    print(agents.compare({"my-ppo": model, "constant": "ranked-constant"}, episodes=episodes))


if __name__ == "__main__":
    main()
