"""A part as another process performs it, and the sharing of parts among this machine's cores."""

import concurrent.futures
import functools
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np

from agents.adapters.loading import load_policy
from agents.comparison.reports.storage import episode_row
from agents.comparison.running.labelled import PolicyError
from agents.comparison.running.measures import load_measures
from agents.comparison.running.plan import Plan, Point, Task
from agents.comparison.running.processes import (
    WorkerDiedError,
    allow_own_processes,
    entry_point,
    mapped,
)
from agents.comparison.running.tuning import Choices
from agents.comparison.running.worker import Worker
from agents.registry import is_built_in
from agents.studies.folder import checksums
from agents.studies.folder.plan import FolderPlan, Part
from d2d_env import Scenario
from d2d_env.arguments.networks import NetworkError
from d2d_env.files.sizes import Arguments
from d2d_env.files.versions import Json

Reply = tuple[str, Json]  # A part's name, and the content of its file.

GO_ON = "The finished tasks are kept; run the same command again to go on"
# Dask workers have threads, which would share the global generators and gain nothing by the GIL.
_ONE_AT_A_TIME = threading.Lock()
_IDLE_S = 5


ENTRY, APART = entry_point(__name__, "run_order"), entry_point(__name__, "run_apart")


class Terms(TypedDict):
    """What a worker is to do. It has no class of ours, which a worker may know by other names."""

    name: str
    where: str  # The point, for messages.
    label: str
    policy: str
    seeds: range
    tunes: bool
    has_limits: bool
    options: Choices
    arguments: Arguments  # Of the scenario, but for those that go apart.
    apart: list[str]
    networks: str | None
    measure: str
    measures: Sequence[str]
    left_untuned: Collection[str]
    expected: checksums.Expected
    is_trial: bool  # Only the trial episode is played, twice.
    replay: list[float] | None  # What the trial episode must give.


class Order(NamedTuple):
    """A part for a worker. The matrices go apart, so that many orders can share them."""

    terms: Terms
    matrices: list[object]


def order_for(
    folder_plan: FolderPlan, part: Part, replay: list[float] | None = None, is_trial: bool = False
) -> Order:
    plan, (point, (run,), seeds, options, tunes) = folder_plan.plan, part.task
    scenario, value, curve = plan.points[point]
    arguments = scenario.arguments()
    apart = [name for name, one in arguments.items() if isinstance(one, np.ndarray)]
    if networks := None if part.has_own_networks else folder_plan.networks:
        arguments["networks"] = arguments["networks"].sealed()  # The worker loads the function.
    elif "networks" in arguments:
        apart.append("networks")
    matrices = [arguments.pop(name) for name in apart]
    terms = Terms(
        name=part.name,
        where=f"(at {part.columns['argument']} = {value}{f', for {curve}' if curve else ''})",
        label=part.run.label,
        policy=part.run.given,
        seeds=seeds,
        tunes=tunes,
        has_limits=run == 0,  # They are the same for every run.
        options=options.get(run, {}),
        arguments=arguments,
        apart=apart,
        networks=networks,
        measure=plan.measure,
        measures=() if is_trial else folder_plan.measures,
        left_untuned=plan.left_untuned,
        expected=checksums.expected_of(part.run.name, folder_plan.settings),
        is_trial=is_trial,
        replay=replay,
    )
    return Order(terms, matrices)


def run_order(terms: Terms, *matrices: object) -> Reply:
    name, policy = terms["name"], terms["policy"]
    allow_own_processes()
    with _ONE_AT_A_TIME:
        checksums.require(terms["expected"], policy)
        scenario = _scenario_of(terms, matrices)
        if terms["is_trial"]:
            return name, {"plays": [checksums.replay(policy, scenario) for _ in range(2)]}
        if terms["replay"]:
            if (played := checksums.replay(policy, scenario)) is None:
                cause = "failed in a worker on a trial episode that it had played before"
                failures = [f"{terms['label']} {cause} {terms['where']}"]
                return name, {"episodes": [], "failures": failures, "options": None}
            checksums.require_same_play(policy, played, terms["replay"])
        for path, files in terms["expected"]["measures"].items():
            checksums.require_files(path, files, "the measure")
        plan = Plan(
            [Point(scenario)],
            {terms["label"]: [policy]},
            terms["seeds"],
            measure=terms["measure"],
            measures=load_measures(terms["measures"]),
            jobs=1,
            has_limits=terms["has_limits"],
            left_untuned=terms["left_untuned"],
        )
        return name, (_tuned if terms["tunes"] else _played)(Worker(plan), terms)


def _played(worker: Worker, terms: Terms) -> Json:
    """Play the seeds one by one, so that one on which the policy fails costs no other."""
    worker.policy(0, 0, terms["options"])
    checksums.require(terms["expected"], terms["policy"])  # A run may still be training.
    episodes, failures = list[Json](), list[str]()
    for seed in terms["seeds"]:
        task = Task(0, (0,), range(seed, seed + 1), {0: terms["options"]})
        try:
            episodes += map(episode_row, worker.perform(task).episodes)
        except (PolicyError, NetworkError) as error:
            failures.append(f"{error} {terms['where']}")
    return {"episodes": episodes, "failures": failures}


def _tuned(worker: Worker, terms: Terms) -> Json:
    options, failures = None, []
    try:
        options = worker.perform(Task.tuning(0, 0)).options
    except (PolicyError, NetworkError) as error:
        failures.append(f"while tuning, {error} {terms['where']}")
    return {"episodes": [], "failures": failures, "options": options}


def _scenario_of(terms: Terms, matrices: Sequence[object]) -> Scenario:
    arguments = {**terms["arguments"], **dict(zip(terms["apart"], matrices, strict=True))}
    with warnings.catch_warnings(action="ignore"):  # The command has shown them once.
        if not (path := terms["networks"]):
            return Scenario(**arguments)
        scenario = Scenario(**arguments | {"networks": load_policy(path, "networks")})
    checksums.require_files(path, terms["expected"]["networks"], "the networks")
    if scenario.networks != arguments["networks"]:
        raise ValueError(
            f"the networks {path} changed during the sweep, or a worker draws others from them; "
            "give all the same files, and run the command again"
        )
    return scenario


def run_apart(terms: Terms, *matrices: object) -> Reply:
    """Call ``run_order`` in a process of its own.

    Dask's threads draw from the global generators at any time, and its workers may start no
    processes, as a user's policy may want to.
    """
    process = multiprocessing.current_process()
    with _ONE_AT_A_TIME:
        config: Any = vars(process)["_config"]
        is_daemon = config.pop("daemon", False)
        try:
            future = _own_process().submit(_run_there, str(Path.cwd()), sys.path, terms, *matrices)
            return future.result()
        except concurrent.futures.BrokenExecutor:
            _own_process.cache_clear()
            raise RuntimeError(f"the policy {terms['policy']} ended its process. {GO_ON}") from None
        finally:
            config["daemon"] = is_daemon


@functools.cache
def _own_process() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=_IDLE_S)


def _run_there(folder: str, path: list[str], *order: Any) -> Reply:
    os.chdir(folder)
    sys.path[:] = path
    return run_order(*order)


def run_locally(orders: Sequence[Order], jobs: int) -> Iterator[Reply]:
    work, places = functools.partial(_run_nth, orders), range(len(orders))
    try:
        with mapped(work, places, jobs, not all(map(_is_ours, orders)), in_order=False) as outcomes:
            yield from outcomes
    except WorkerDiedError:
        raise RuntimeError(f"a worker process died, perhaps for lack of memory. {GO_ON}") from None


def _run_nth(orders: Sequence[Order], place: int) -> Reply:
    return run_order(orders[place].terms, *orders[place].matrices)


def _is_ours(order: Order) -> bool:
    terms = order.terms
    has_networks = terms["networks"] or "networks" in terms["apart"]
    return is_built_in(terms["policy"]) and not (has_networks or terms["measures"])
