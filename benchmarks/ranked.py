"""Stock learners in the ranked mode, over three training runs: the table of ``docs/learning.md``.

Give names of rows to run only those. Each is compared over the seeds 0 to 199 with ``clnc``, with
the best constant action as tuning finds it, and with random actions.
"""

import functools
import runpy
import sys
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm

import agents
from agents.comparison.reports.table import interval, number
from d2d_env import Scenario, load_scenario

Training = Callable[[int, Scenario], BaseAlgorithm]


def stock(algorithm: type[PPO | SAC | TD3], steps: int, seed: int, own: Scenario) -> BaseAlgorithm:
    env = gym.make("d2d_env:CLNC-D2D-v0", scenario=own, action_mode="ranked")
    return algorithm("MlpPolicy", env, seed=seed, device="cpu").learn(steps)


def tuned(seed: int, _: Scenario) -> BaseAlgorithm:
    return runpy.run_path(str(Path(__file__).parents[1] / "examples/ranked_ppo.py"))["train"](seed)


default_ppo = functools.partial(stock, PPO, 100_000)
LEARNERS: dict[str, tuple[Training, Scenario]] = {
    "ppo": (default_ppo, Scenario()),
    "ppo-hall": (default_ppo, load_scenario("hall")),
    "ppo-library": (default_ppo, load_scenario("library")),
    "tuned-ppo": (tuned, Scenario(num_candidates=6)),
    "td3": (functools.partial(stock, TD3, 20_000), Scenario()),
    "sac": (functools.partial(stock, SAC, 20_000), Scenario()),
}


def random_actions(count: int) -> object:
    """``adapt`` seeds the global generator for each episode."""
    return agents.adapt(lambda _: np.random.uniform(-1, 1, count), face="ranked")  # noqa: NPY002


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[1:] or LEARNERS:
        (train, scenario), started = LEARNERS[name], time.perf_counter()
        models = [train(seed, scenario) for seed in agents.training_seeds(3)]
        minutes = (time.perf_counter() - started) / 60 / len(models)
        controls = {
            "constant": "ranked-constant",
            "random": random_actions(scenario.num_candidates),
        }
        result = agents.compare(
            {name: models, **controls}, scenario, episodes=200, tune=True, progress=False
        )
        runs = ", ".join(number((result.ratio(name, run=run) or [None])[0]) for run in range(3))
        ratios = (interval(result.ratio(name, other)) for other in ["clnc", *controls])
        unfinished = result.summaries[name].unfinished
        print(f"| {name} | {minutes:.1f} | {runs} | {' | '.join(ratios)} | {unfinished} |")
        for control in controls:
            print(f"  {control} over clnc: {interval(result.ratio(control))}", flush=True)
