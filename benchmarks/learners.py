"""What other people's learners reach, on three training seeds: the table of ``docs/learning.md``.

Give names of rows to run only those. Each is compared over the seeds 0 to 199.
"""

import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3 import DQN, PPO

import agents
from agents.comparison.table import interval

TURNS_ID = "d2d_env:CLNC-D2D-Turns-v0"
TRAINING_SEEDS = (4 * 10**7, 5 * 10**7, 6 * 10**7)


def example(name: str) -> Callable[[int], Any]:
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / name))["train"]


LEARNERS: dict[str, Callable[[int], Any]] = {
    "stock-ppo": lambda seed: PPO("MlpPolicy", gym.make(TURNS_ID), seed=seed).learn(100_000),
    "stock-dqn": lambda seed: DQN("MlpPolicy", gym.make(TURNS_ID), seed=seed).learn(100_000),
    "tuned-ppo": example("tuned_ppo.py"),
    "graph-policy": example("own_layers.py"),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[1:] or LEARNERS:
        for seed in TRAINING_SEEDS:
            started = time.perf_counter()
            policies = {name: LEARNERS[name](seed), "join-rule": "join-rule"}
            minutes = (time.perf_counter() - started) / 60
            result = agents.compare(policies, episodes=200, progress=False)
            larger = agents.compare(policies, episodes=20, progress=False, num_devices=40)
            print(
                f"{name}, {minutes:.1f} min: {interval(result.ratio(name))} of clnc, "
                f"{interval(result.ratio(name, 'join-rule'))} of join-rule; "
                f"with 40 devices {interval(larger.ratio(name))} of clnc",
                flush=True,
            )
