"""A base station that holds every file, and devices whose caches follow a Zipf law."""

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario

DEVICES, FILES = 20, 15
CACHED = 7  # Files in each device's cache.
ZIPF_EXPONENT = 0.8
RADIUS_M = 450
STATION_GAIN_DB = 13  # Its power over a device's.
STEPS = 100_000  # Of the training.
EPISODES = 200  # Of the comparison.
MODEL_FILE = "results/base_station.zip"


def network(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The caches and the places of one episode."""
    popularity = np.arange(1, FILES + 1) ** -ZIPF_EXPONENT
    cache = np.zeros((DEVICES, FILES), int)
    for row in cache:
        row[rng.choice(FILES, CACHED, replace=False, p=popularity / popularity.sum())] = 1
    radius_m, angle = RADIUS_M * np.sqrt(rng.random(DEVICES)), rng.uniform(0, 2 * np.pi, DEVICES)
    cache[0], radius_m[0] = 1, 0  # Device 0 is the base station.
    positions_m = radius_m[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return {"cache": cache, "positions_m": positions_m}


def main() -> None:
    # Make the scenario, which draws a network for each episode.
    scenario = Scenario(networks=network, power_offsets_db=[STATION_GAIN_DB] + [0] * (DEVICES - 1))

    # Train stock PPO on it, and save the model.
    env = gym.make("CLNC-D2D-Turns-v0", scenario=scenario)
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0], verbose=1)
    model.learn(STEPS, log_interval=10).save(MODEL_FILE)

    # Compare it with rivals that are tuned on this network.
    policies = {"my-ppo": model, "clnc-tuned": "clnc-tuned", "search": "search"}
    print(agents.compare(policies, scenario, episodes=EPISODES, tune="rivals"))


if __name__ == "__main__":
    main()
