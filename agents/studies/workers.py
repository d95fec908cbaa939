"""A task as a worker runs it, and the running of tasks on this machine's cores."""

import concurrent.futures
import dataclasses
import functools
import pkgutil
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.comparison.episode import run_episode
from agents.comparison.labelled import LabelledPolicy, PolicyError
from agents.studies import checksums
from agents.studies.plan import Task
from d2d_env import Scenario

Outcome = tuple[str, dict[str, Any]]  # A task's name, and its episodes and failures.

GO_ON = "The finished tasks are kept; run the same command again to go on"
# Dask workers have threads, which would share the global generators and gain nothing by the GIL.
_ONE_AT_A_TIME = threading.Lock()


class _EntryPoint:
    """``run_order``, sent by a name that a worker finds even beside a user's own ``agents``."""

    def __call__(self, _module: str, _function: str, *arguments: Any) -> Outcome:
        return run_order(*arguments)

    def __reduce__(self) -> Any:
        return pkgutil.resolve_name, ("clnc_d2d.renaming:call",)


ENTRY = functools.partial(_EntryPoint(), "agents.studies.workers", "run_order")


class Order(NamedTuple):
    """A task for another process. The matrices go apart, so that many tasks can share them."""

    plain: dict[str, Any]
    matrices: list[Any]


def order_for(task: Task, settings: Mapping[str, Any]) -> Order:
    arguments = task.scenario.arguments()
    names = [name for name, value in arguments.items() if isinstance(value, np.ndarray)]
    matrices = [arguments.pop(name) for name in names]
    expected = checksums.expected_of(task.label, settings)
    return Order(
        task._asdict() | {"scenario": arguments, "matrices": names, "expected": expected}, matrices
    )


def run_order(plain: dict[str, Any], *matrices: Any) -> Outcome:
    episodes, failures, point = [], [], plain["point"]
    with _ONE_AT_A_TIME:
        checksums.require(plain["expected"], plain["policy"])
        with warnings.catch_warnings(action="ignore"):  # The command has shown them once.
            scenario = Scenario(
                **plain["scenario"], **dict(zip(plain["matrices"], matrices, strict=True))
            )
        policy = LabelledPolicy(plain["label"], plain["policy"], scenario)
        checksums.require(plain["expected"], plain["policy"])  # A run may still be training.
        for seed in plain["seeds"]:
            try:
                episodes.append(dataclasses.asdict(run_episode(policy, seed, seed_globally=True)))
            except PolicyError as error:
                failures.append(f"{error} (at {point['argument']} = {point['value']})")
    return plain["name"], {"episodes": episodes, "failures": failures}


def run_locally(orders: Sequence[Order], jobs: int | None) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    # Joblib would add a warning to the message of an interrupted sweep.
    warnings.filterwarnings("ignore", r".*tasks .*(cancelled|not used)", UserWarning, "joblib")
    parallel = Parallel(jobs or -1, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(delayed(ENTRY)(plain, *matrices) for plain, matrices in orders)
    except concurrent.futures.BrokenExecutor:
        raise RuntimeError(f"a worker process died, perhaps for lack of memory. {GO_ON}") from None
