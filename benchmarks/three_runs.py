"""The method of the learners' tables in ``docs/ladder.md``: three runs against tuned rivals."""

import runpy
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

import agents
from agents.comparison.statistics.digits import interval, number
from d2d_env import Scenario

Training = Callable[[int, Scenario], BaseAlgorithm]  # From a seed and the scenario.
RUNS = 3


def example(name: str) -> Training:
    """The ``train`` of this file in ``examples/``, which sets its own scenario."""
    train = runpy.run_path(str(Path(__file__).parents[1] / "examples" / name))["train"]
    return lambda seed, _: train(seed)


def measured(
    name: str, train: Training, scenario: Scenario, rivals: Mapping[str, object]
) -> tuple[str, agents.Comparison]:
    """The learner's row, with its ratios to ``clnc`` and to each rival, over the seeds 0 to 199."""
    torch.set_num_threads(1)
    started = time.perf_counter()
    models = [train(seed, scenario) for seed in agents.training_seeds(RUNS)]
    minutes = (time.perf_counter() - started) / 60 / RUNS
    result = agents.compare(
        {name: models, **rivals}, scenario, episodes=200, tune="rivals", progress=False
    )
    runs = ", ".join(number((result.ratio(name, run=run) or [None])[0]) for run in range(RUNS))
    ratios = (interval(result.ratio(name, other)) for other in ["clnc", *rivals])
    return f"| {name} | {minutes:.1f} | {runs} | {' | '.join(ratios)} |", result
