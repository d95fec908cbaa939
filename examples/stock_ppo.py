"""Train Stable-Baselines3's PPO as it comes, and compare it with CLNC."""

import gymnasium as gym
from stable_baselines3 import PPO

import agents

STEPS = 100_000  # Of the training.
EPISODES = 100  # Of the comparison.
MODEL_FILE = "results/stock_ppo.zip"


def main() -> None:
    # Train in the ranked mode, on seeds that no comparison plays, and save the model.
    env = gym.make("CLNC-D2D-Ranked-v0")
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0], verbose=1)
    model.learn(STEPS, log_interval=10).save(MODEL_FILE)

    # Compare it with CLNC, and with the rule that is its control.
    print(agents.compare({"my-ppo": model, "rule": "ranked-rule"}, episodes=EPISODES))


if __name__ == "__main__":
    main()
