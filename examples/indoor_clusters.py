"""Devices around four tables of an office floor, under an indoor path-loss law with walls."""

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario

DEVICES, TABLES = 16, 4
FLOOR_M = (80, 30)
SPREAD_M = 2.5  # Of the devices around their table.
ROOM_M = 20  # A wall stands every so many metres.
LOSS_AT_1_M_DB, LOSS_PER_DECADE_DB, WALL_DB = 40, 30, 5
POWER_DBM_HZ, NOISE_DBM_HZ = -60, -165  # 0 dBm over 1 MHz, and a noise figure of 9 dB.
STEPS = 100_000  # Of the training.
EPISODES = 200  # Of the comparison.
MODEL_FILE = "results/indoor_clusters.zip"


def office(rng: np.random.Generator) -> dict[str, object]:
    """The places and the path losses of one episode."""
    tables_m = rng.uniform([0, 0], FLOOR_M, (TABLES, 2))
    positions_m = tables_m[np.arange(DEVICES) % TABLES] + rng.normal(0, SPREAD_M, (DEVICES, 2))
    distance_m = np.linalg.norm(positions_m[:, None] - positions_m, axis=2).clip(min=1)
    rooms = positions_m[:, 0] // ROOM_M
    walls = np.abs(rooms[:, None] - rooms)
    loss_db = LOSS_AT_1_M_DB + LOSS_PER_DECADE_DB * np.log10(distance_m) + WALL_DB * walls
    return {"positions_m": positions_m, "links": loss_db, "link_unit": "path-loss-db"}


def main() -> None:
    # Make the scenario, which draws an office for each episode.
    scenario = Scenario(networks=office, max_power_dbm_hz=POWER_DBM_HZ, noise_dbm_hz=NOISE_DBM_HZ)

    # Train stock PPO on it, and save the model.
    env = gym.make("CLNC-D2D-Turns-v0", scenario=scenario)
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0], verbose=1)
    model.learn(STEPS, log_interval=10).save(MODEL_FILE)

    # Compare it with rivals that are tuned on this network.
    policies = {"my-ppo": model, "clnc-tuned": "clnc-tuned", "rlnc-search": "rlnc-search"}
    print(agents.compare(policies, scenario, episodes=EPISODES, tune="rivals"))


if __name__ == "__main__":
    main()
