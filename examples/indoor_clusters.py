"""Devices around four tables of an office floor, under an indoor path-loss law with walls."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario


def office(rng: np.random.Generator) -> dict[str, Any]:
    tables_m = rng.uniform([0, 0], [80, 30], (4, 2))
    positions_m = tables_m[np.arange(16) % 4] + rng.normal(0, 2.5, (16, 2))
    distance_m = np.linalg.norm(positions_m[:, None] - positions_m, axis=2).clip(min=1)
    rooms = positions_m[:, 0] // 20
    loss_db = 40 + 30 * np.log10(distance_m) + 5 * np.abs(rooms[:, None] - rooms)
    return {"positions_m": positions_m, "links": loss_db, "link_unit": "path-loss-db"}


def main(steps: int = 100_000, episodes: int = 200) -> None:
    # 0 dBm over 1 MHz, and a noise figure of 9 dB.
    scenario = Scenario(networks=office, max_power_dbm_hz=-60, noise_dbm_hz=-165)
    env = gym.make("CLNC-D2D-Turns-v0", scenario=scenario)
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0]).learn(steps)
    policies = {"my-ppo": model, "clnc-tuned": "clnc-tuned", "rlnc-search": "rlnc-search"}
    print(agents.compare(policies, scenario, episodes=episodes, tune=True))


if __name__ == "__main__":
    main()
