"""Train one network that all devices share, through SuperSuit and SB3, and compare it.

It needs: pip install ".[train,multiagent]" supersuit
"""

import supersuit
from stable_baselines3 import PPO

import agents
import d2d_env


def main(steps: int = 3_000_000, episodes: int = 100) -> None:
    devices = supersuit.pettingzoo_env_to_vec_env_v1(d2d_env.parallel_env(reward="shaped"))
    envs = supersuit.concat_vec_envs_v1(devices, 8, base_class="stable_baselines3")
    envs.venv.reset(seed=agents.training_seeds(1)[0])  # SuperSuit cannot take the model's seed.
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=128,
        batch_size=2048,
        n_epochs=3,
        learning_rate=lambda left: 2e-3 * left,
        gamma=0.9,
        gae_lambda=0.2,
    )
    model.policy.get_parameter("action_net.bias").data[:5] += 2  # Listen at first, or all jam.
    model.learn(steps)
    print(agents.compare({"my-ppo": model, "aloha": "aloha"}, episodes=episodes))


if __name__ == "__main__":
    main()
