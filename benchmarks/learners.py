"""What other people's learners reach, over three training runs: the table of ``docs/learning.md``.

Give names of rows to run only those. Each is compared over the seeds 0 to 199, with ``clnc``,
``join-rule`` and ``clnc-tuned``. With requests, direct delivery and a silent agent follow.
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
from agents.comparison.reports.table import interval, number
from d2d_env import Scenario, load_scenario

TURNS_ID = "d2d_env:CLNC-D2D-Turns-v0"


def example(name: str) -> Callable[[int, Scenario], Any]:
    train = runpy.run_path(str(Path(__file__).parents[1] / "examples" / name))["train"]
    return lambda seed, _: train(seed)


def stock(algorithm: Any) -> Callable[[int, Scenario], Any]:
    return lambda seed, own: algorithm(
        "MlpPolicy", gym.make(TURNS_ID, scenario=own), seed=seed
    ).learn(100_000)


LEARNERS = {
    "stock-ppo": (stock(PPO), Scenario()),
    "stock-dqn": (stock(DQN), Scenario()),
    "tuned-ppo": (example("tuned_ppo.py"), Scenario(coding="rlnc")),
    "graph-policy": (example("own_layers.py"), Scenario()),
    "stock-ppo-hall": (stock(PPO), load_scenario("hall", coding="rlnc")),
    "stock-ppo-library": (stock(PPO), load_scenario("library")),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[1:] or LEARNERS:
        (train, scenario), started = LEARNERS[name], time.perf_counter()
        models = [train(seed, scenario) for seed in agents.training_seeds(3)]
        minutes = (time.perf_counter() - started) / 60 / len(models)
        policies: dict[str, Any] = {name: models}
        policies |= {"join-rule": "join-rule", "clnc-tuned": "clnc-tuned"}
        if scenario.has_requests:  # The env replaces useless rounds, and silence shows that alone.
            silence = agents.adapt(lambda obs: 0, face="turns")
            policies |= {"direct": "search:relays=false", "silence": silence}
        result = agents.compare(policies, scenario, episodes=200, tune=True, progress=False)
        runs = ", ".join(number((result.ratio(name, run=run) or [None])[0]) for run in range(3))
        ratios = (interval(result.ratio(name, other)) for other in ["clnc", *list(policies)[1:]])
        print(f"| {name} | {minutes:.1f} | {runs} | {' | '.join(ratios)} |", flush=True)
