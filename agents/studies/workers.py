"""A task as a worker runs it, and the running of tasks on this machine's cores."""

import concurrent.futures
import functools
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.adapters.loading import load_policy
from agents.comparison.reports.storage import episode_row
from agents.comparison.running.episode import OwnMeasures, run_episode
from agents.comparison.running.labelled import LabelledPolicy, PolicyError
from agents.comparison.running.measures import load_measures
from agents.comparison.running.processes import (
    WorkerDiedError,
    allow_own_processes,
    entry_point,
    mapped,
)
from agents.comparison.running.tuning import Tuner
from agents.registry import is_built_in
from agents.studies import checksums
from agents.studies.plan import Task
from d2d_env import Scenario
from d2d_env.arguments.networks import NetworkError
from d2d_env.files.versions import Json

Outcome = tuple[str, Json]  # A task's name, and its episodes and failures.

GO_ON = "The finished tasks are kept; run the same command again to go on"
# Dask workers have threads, which would share the global generators and gain nothing by the GIL.
_ONE_AT_A_TIME = threading.Lock()
_IDLE_S = 5


ENTRY, APART = entry_point(__name__, "run_order"), entry_point(__name__, "run_apart")


class Order(NamedTuple):
    """A task for another process. The matrices go apart, so that many tasks can share them."""

    plain: Json
    matrices: list[object]


def order_for(task: Task, settings: Json, **more: object) -> Order:
    """``more`` has ``options``, ``networks``, ``measures``, and ``is_trial`` or the trial's
    ``replay``."""
    arguments = task.scenario.arguments()
    names = [name for name, value in arguments.items() if isinstance(value, np.ndarray)]
    matrices = [arguments.pop(name) for name in names]
    if "networks" in task.own_arguments:  # A curve's own replace those of the flag.
        more["networks"] = None
    if more.get("networks"):  # The worker loads the function itself.
        arguments["networks"] = arguments["networks"].sealed()
    elif "networks" in arguments:
        names, matrices = [*names, "networks"], [*matrices, arguments.pop("networks")]
    expected, tune = checksums.expected_of(task.run_name, settings), settings.get("tune")
    plain = {"scenario": arguments, "matrices": names, "expected": expected, "tune": tune}
    plain["tunes_prediction"] = settings.get("tunes_prediction", False)
    return Order(task._asdict() | plain | more, matrices)


def run_order(plain: Json, *matrices: object) -> Outcome:
    episodes, failures, point = [], [], plain["point"]
    curve = f", for {point['curve']}" if "curve" in point else ""
    where = f"(at {point['argument']} = {point['value']}{curve})"
    allow_own_processes()
    with _ONE_AT_A_TIME:
        checksums.require(plain["expected"], plain["policy"])
        scenario = _scenario_of(plain, matrices)
        if plain.get("is_trial"):
            return plain["name"], {
                "plays": [checksums.replay(plain["policy"], scenario) for _ in range(2)]
            }
        if plain.get("replay"):
            if (played := checksums.replay(plain["policy"], scenario)) is None:
                failure = (
                    f"{plain['label']} failed in a worker on a trial episode that it had played "
                    f"before {where}"
                )
                return plain["name"], {"episodes": [], "failures": [failure], "options": None}
            checksums.require_same_play(plain["policy"], played, plain["replay"])
        for path, files in plain["expected"]["measures"].items():
            checksums.require_files(path, files, "the measure")
        measures = load_measures(plain.get("measures", ()))
        if not plain["seeds"]:
            return plain["name"], _tuning(plain, scenario, measures, where)
        given = plain["label"], plain["policy"], scenario, plain["run"], plain.get("options")
        policy = LabelledPolicy(*given)
        checksums.require(plain["expected"], plain["policy"])  # A run may still be training.
        for seed in plain["seeds"]:
            try:
                episodes.append(episode_row(run_episode(policy, seed, True, measures)))
            except (PolicyError, NetworkError) as error:
                failures.append(f"{error} {where}")
    return plain["name"], {"episodes": episodes, "failures": failures}


def _scenario_of(plain: Json, matrices: Sequence[object]) -> Scenario:
    arguments = plain["scenario"] | dict(zip(plain["matrices"], matrices, strict=True))
    with warnings.catch_warnings(action="ignore"):  # The command has shown them once.
        if not (path := plain.get("networks")):
            return Scenario(**arguments)
        scenario = Scenario(**arguments | {"networks": load_policy(path, "networks")})
    checksums.require_files(path, plain["expected"]["networks"], "the networks")
    if scenario.networks != arguments["networks"]:
        raise ValueError(
            f"the networks {path} changed during the sweep, or a worker draws others from them; "
            "give all the same files, and run the command again"
        )
    return scenario


def _tuning(plain: Json, scenario: Scenario, measures: OwnMeasures, where: str) -> Json:
    try:
        tuner = Tuner(plain["label"], plain["policy"], scenario, plain["tune"], measures)
        options = tuner.best_options(() if plain["tunes_prediction"] else ("predict_csi",))
    except (PolicyError, NetworkError) as error:
        return {"episodes": [], "failures": [f"while tuning, {error} {where}"], "options": None}
    return {"episodes": [], "failures": [], "options": options}


def run_apart(plain: Json, *matrices: object) -> Outcome:
    """``run_order`` in a process of its own. Dask's threads draw from the global generators at
    any time, and its workers may start no processes, as a user's policy may want to."""
    process = multiprocessing.current_process()
    with _ONE_AT_A_TIME:
        config: Any = vars(process)["_config"]
        is_daemon = config.pop("daemon", False)
        try:
            future = _own_process().submit(_run_there, str(Path.cwd()), sys.path, plain, *matrices)
            return future.result()
        except concurrent.futures.BrokenExecutor:
            _own_process.cache_clear()
            raise RuntimeError(f"the policy {plain['policy']} ended its process. {GO_ON}") from None
        finally:
            config["daemon"] = is_daemon


@functools.cache
def _own_process() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=_IDLE_S)


def _run_there(folder: str, path: list[str], *order: Any) -> Outcome:
    os.chdir(folder)
    sys.path[:] = path
    return run_order(*order)


def run_locally(orders: Sequence[Order], jobs: int) -> Iterator[Outcome]:
    work, places = functools.partial(_run_nth, orders), range(len(orders))
    try:
        with mapped(work, places, jobs, not all(map(_is_ours, orders)), in_order=False) as outcomes:
            yield from outcomes
    except WorkerDiedError:
        raise RuntimeError(f"a worker process died, perhaps for lack of memory. {GO_ON}") from None


def _run_nth(orders: Sequence[Order], place: int) -> Outcome:
    return run_order(orders[place].plain, *orders[place].matrices)


def _is_ours(order: Order) -> bool:
    plain = order.plain
    has_networks = plain.get("networks") or "networks" in plain["matrices"]
    return is_built_in(plain["policy"]) and not (has_networks or plain.get("measures"))
