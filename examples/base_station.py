"""A base station that holds every file, and devices whose caches follow a Zipf law."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario

DEVICES, FILES, CACHED = 20, 15, 7


def network(rng: np.random.Generator) -> dict[str, Any]:
    popularity = np.arange(1, FILES + 1) ** -0.8
    cache = np.zeros((DEVICES, FILES), int)
    for row in cache:
        row[rng.choice(FILES, CACHED, replace=False, p=popularity / popularity.sum())] = 1
    radius_m, angle = 450 * np.sqrt(rng.random(DEVICES)), rng.uniform(0, 2 * np.pi, DEVICES)
    cache[0], radius_m[0] = 1, 0  # Device 0 is the base station.
    positions_m = radius_m[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return {"cache": cache, "positions_m": positions_m}


def main(steps: int = 100_000, episodes: int = 200) -> None:
    scenario = Scenario(networks=network, power_offsets_db=[13] + [0] * (DEVICES - 1))
    env = gym.make("CLNC-D2D-Turns-v0", scenario=scenario)
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0]).learn(steps)
    policies = {"my-ppo": model, "clnc-tuned": "clnc-tuned", "search": "search"}
    print(agents.compare(policies, scenario, episodes=episodes, tune=True))


if __name__ == "__main__":
    main()
