"""Running tasks: on this machine's cores, or on a Dask cluster."""

import dataclasses
import random
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from agents.comparison.entrants import Entrant, PolicyError
from agents.comparison.episode import run_episode
from agents.extras import require_extra
from train.studies.plan import Task

Outcome = tuple[str, dict[str, Any]]  # A task's name, and its episodes and failures.

_CONNECT_TIMEOUT_S = 10
# Dask workers have threads, which would share the global generators and gain nothing by the GIL.
_ONE_AT_A_TIME = threading.Lock()


def run_task(task: Task) -> Outcome:
    episodes, failures = [], []
    with _ONE_AT_A_TIME:
        entrant = Entrant(task.label, task.policy, task.scenario)
        for seed in task.seeds:
            # For a user's policy that draws from the global generators.
            random.seed(seed)
            np.random.seed(seed % 2**32)  # noqa: NPY002
            try:
                episode = dataclasses.asdict(run_episode(entrant, seed))
            except PolicyError as error:
                failures.append(f"{error} (at {task.point['argument']} = {task.point['value']})")
            else:
                episodes.append(episode)
    return task.name, {"episodes": episodes, "failures": failures}


def run_locally(tasks: Sequence[Task], jobs: int | None) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    # Joblib would add a warning to the message of an interrupted sweep.
    warnings.filterwarnings("ignore", r".*tasks .*(cancelled|not used)", UserWarning, "joblib")
    parallel = Parallel(jobs or -1, return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(run_task)(task) for task in tasks)


def run_on_dask(tasks: Sequence[Task], address: str) -> Iterator[Outcome]:
    """The workers need clnc-d2d, and the user's own policies under the same names."""
    require_extra("dask", "--dask")
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # As an object: Dask would take a tuple apart, in search of its own kind of task.
        futures = [client.submit(_Call(task), pure=False) for task in tasks]
        for _, outcome in as_completed(futures, with_results=True, loop=client.loop):
            yield outcome


@dataclasses.dataclass
class _Call:
    task: Task

    def __call__(self) -> Outcome:
        return run_task(self.task)
