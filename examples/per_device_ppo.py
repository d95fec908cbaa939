"""Train one network that all devices share, through SuperSuit and SB3, and compare it.

It needs: pip install ".[train,multiagent]" supersuit
"""

import supersuit
from stable_baselines3 import PPO

import agents
import d2d_env

CELLS = 8  # In a batch.
LISTENING_ROLES = 5  # The first so many actions.
STEPS = 3_000_000  # Of the training.
EPISODES = 100  # Of the comparison.
MODEL_FILE = "results/per_device_ppo.zip"


def main() -> None:
    # Make a batch in which each device of each cell counts as one env.
    devices = supersuit.pettingzoo_env_to_vec_env_v1(d2d_env.parallel_env(reward="shaped"))
    envs = supersuit.concat_vec_envs_v1(devices, CELLS, base_class="stable_baselines3")
    envs.venv.reset(seed=agents.training_seeds(1)[0])  # SuperSuit cannot take the model's seed.

    # Train, and save the model.
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=128,
        batch_size=2048,
        n_epochs=3,
        learning_rate=lambda left: 2e-3 * left,
        gamma=0.9,
        gae_lambda=0.2,
        verbose=1,
    )
    bias = model.policy.get_parameter("action_net.bias")
    bias.data[:LISTENING_ROLES] += 2  # Listen at first, or all jam each other.
    model.learn(STEPS, log_interval=20).save(MODEL_FILE)

    # Compare it with the simplest rule for single devices.
    print(agents.compare({"my-ppo": model, "aloha": "aloha"}, episodes=EPISODES))


if __name__ == "__main__":
    main()
