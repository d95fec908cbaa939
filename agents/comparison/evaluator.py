"""All policies on one seed after another: in this process, or shared out among several."""

import concurrent.futures
import contextlib
import dataclasses
import multiprocessing
import signal
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from agents.comparison.episode import Episode, run_episode
from agents.comparison.labelled import LabelledPolicy
from d2d_env import Scenario
from d2d_env.env import D2DEnv

MAX_JOBS = 1024
_in_this_worker: dict[str, "Evaluator"] = {}


class Evaluator:
    """The policies of a comparison, ready to be run on any seed."""

    def __init__(
        self, policies: Mapping[str, Any], scenario: Scenario, first_seed: int, seed_globally: bool
    ) -> None:
        self._arguments = policies, scenario, first_seed, seed_globally
        self._policies = [
            LabelledPolicy(label, policy, scenario) for label, policy in policies.items()
        ]
        self._env, self._seed_globally = D2DEnv(scenario), seed_globally
        for policy in self._policies:
            policy.load_kernels(first_seed)  # That is no part of the decision time.

    def __reduce__(self) -> Any:
        return Evaluator, self._arguments

    def play(self, seed: int) -> list[Episode]:
        limits = self._limits(seed)
        played = (run_episode(policy, seed, self._seed_globally) for policy in self._policies)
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
def played_seeds(
    evaluator: Evaluator, seeds: range, jobs: int
) -> Iterator[Iterator[list[Episode]]]:
    """Yields the episodes of each seed, in order."""
    if min(jobs, len(seeds)) == 1:
        yield map(evaluator.play, seeds)
        return
    # A forked worker has the kernels, torch and the user's closures already. Elsewhere, forking
    # is unsafe, and the policies must be such as pickle takes.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = concurrent.futures.ProcessPoolExecutor(
        min(jobs, len(seeds)), context, _prepare, (evaluator,)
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


def _prepare(evaluator: Evaluator) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    _in_this_worker["evaluator"] = evaluator


def _play(seed: int) -> list[Episode]:
    return _in_this_worker["evaluator"].play(seed)


def check_jobs(jobs: Any) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= MAX_JOBS):
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}; got {jobs!r}")
