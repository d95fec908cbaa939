"""All policies on one seed after another: in this process, or shared out among several."""

import concurrent.futures
import contextlib
import dataclasses
import multiprocessing
import signal
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from agents.comparison.entrants import Entrant
from agents.comparison.episode import Episode, run_episode
from d2d_env import Scenario
from d2d_env.env import D2DEnv

MAX_JOBS = 1024
_in_this_worker: dict[str, "Field"] = {}


class Field:
    """The entrants of a comparison, ready to play."""

    def __init__(
        self, policies: Mapping[str, Any], scenario: Scenario, first_seed: int, seed_globally: bool
    ) -> None:
        self._arguments = policies, scenario, first_seed, seed_globally
        self._entrants = [Entrant(label, policy, scenario) for label, policy in policies.items()]
        self._env, self._seed_globally = D2DEnv(scenario), seed_globally
        for entrant in self._entrants:
            entrant.load_kernels(first_seed)  # That is no part of the decision time.

    def __reduce__(self) -> Any:
        return Field, self._arguments

    def play(self, seed: int) -> list[Episode]:
        limits = self._limits(seed)
        played = (run_episode(entrant, seed, self._seed_globally) for entrant in self._entrants)
        return [dataclasses.replace(episode, **limits) for episode in played]

    def _limits(self, seed: int) -> dict[str, Any]:
        """The optimum where it can be found, or else the bound; for a fixed channel only."""
        scenario = self._env.scenario
        if not scenario.has_fixed_channel:
            return {}
        from agents.optimum.bound import lower_bound_s
        from agents.optimum.solver import is_solvable, optimal_time_s

        is_exact = is_solvable(scenario)
        time_s = (optimal_time_s if is_exact else lower_bound_s)(
            self._env.reset(seed=seed)[0], scenario
        )
        return {
            "optimum_s" if is_exact else "lower_bound_s": time_s if time_s < float("inf") else None
        }


@contextlib.contextmanager
def played_seeds(field: Field, seeds: range, jobs: int) -> Iterator[Iterator[list[Episode]]]:
    """Yields the episodes of each seed, in order."""
    if min(jobs, len(seeds)) == 1:
        yield map(field.play, seeds)
        return
    # A forked worker has the kernels, torch and the user's closures already. Elsewhere, forking
    # is unsafe, and the policies must be such as pickle takes.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = concurrent.futures.ProcessPoolExecutor(
        min(jobs, len(seeds)), context, _prepare, (field,)
    )
    try:
        yield pool.map(_play, seeds, chunksize=1 + len(seeds) // 10_000)
    except concurrent.futures.BrokenExecutor:
        raise RuntimeError("a worker process died; run the other seeds with fewer jobs") from None
    finally:
        workers = set(multiprocessing.active_children()) - others
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.terminate()


def _prepare(field: Field) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    _in_this_worker["field"] = field


def _play(seed: int) -> list[Episode]:
    return _in_this_worker["field"].play(seed)


def check_jobs(jobs: Any) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= MAX_JOBS):
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}; got {jobs!r}")
