"""A sweep from start to report."""

import dataclasses
import hashlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from agents.comparison.reports.caveats import (
    before_playing,
    caches_without_hits,
    missing_rival,
    unused_trace,
)
from agents.comparison.running.compiling import load_kernels
from agents.comparison.running.evaluator import Evaluator
from agents.comparison.running.labelled import PolicyError
from agents.comparison.running.measures import TIME
from agents.comparison.running.processes import check_jobs
from agents.comparison.running.tuning import check_tuning_seeds
from agents.studies import store
from agents.studies.checksums import plays_alike
from agents.studies.cluster import run_on_dask
from agents.studies.plan import Plan, Task
from agents.studies.reading import Place, place_of, read_episodes
from agents.studies.report import write_report
from agents.studies.workers import Order, Outcome, order_for, run_locally
from d2d_env.files.outputs import claimed_folder
from d2d_env.files.versions import Json
from d2d_env.runtime.progress import progress_bar

Key = tuple[Place, str]  # A point of the sweep, and a run of a policy.
Engine = Callable[[Sequence[Order]], Iterator[Outcome]]


def run_plan(
    plan: Plan,
    folder: Path,
    *,
    jobs: int | None,
    dask: str | None,
    wait_for_workers_s: float,
    resume: bool,
    overwrite: bool,
    measure: str = TIME,
) -> None:
    """Run what ``folder`` still lacks. Episodes on which a policy raised are tried again."""
    check_jobs(jobs)
    if plan.tune:
        check_tuning_seeds(plan.seeds)
    tunings, tasks = plan.tunings(), plan.tasks()
    if resume:
        store.read_manifest(folder)
    from joblib import cpu_count

    processes = jobs or cpu_count()
    notes = _check_policies(plan, processes)

    def here(orders: Sequence[Order]) -> Iterator[Outcome]:
        return run_locally(orders, 1 if dask else processes)

    def engine(orders: Sequence[Order]) -> Iterator[Outcome]:
        return run_on_dask(orders, dask, wait_for_workers_s) if dask else here(orders)

    with claimed_folder(folder, store.MANIFEST):
        if (folder / store.MANIFEST).exists() and not overwrite:
            began_with = store.read_manifest(folder)["settings"]
            plan = dataclasses.replace(plan, may_predict="tunes_prediction" in began_with)
        settings = plan.settings()
        store.prepare(folder, settings, tunings + tasks, overwrite)
        run = _Dispatcher(folder, settings, plan, engine, here)
        try:  # The slowest tunings are listed last, where they would leave the other cores idle.
            if store.read_manifest(folder).get(store.MENDED):
                run.drop_what_a_mended_measure_changes(tunings, tasks)
            failures = run.finish(tunings[::-1], "policies tuned", {})
            options = _tuned_options(folder, tunings)
            run.finish([t for t in tasks if options.get(_key(t), {}) is not None], "tasks", options)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Run the same command again to go on.") from None
        notes = list(dict.fromkeys(notes))
        failures += store.gather(folder, tasks, notes)
        tuned = [
            t.point | {"policy": t.run_name, "options": options[_key(t)]}
            for t in tunings
            if options[_key(t)]
        ]
        if unused := _unused_traces(folder, plan):
            store.gather(folder, tasks, notes := notes + unused)
        store.annotate(
            folder,
            tuned=tuned,
            notes=notes,
            measure=measure != TIME and measure,
        )
        write_report(folder)
    if failures:
        raise PolicyError(
            f"{failures[0]}. Failed episodes: {len(failures)}. The rest are kept in {folder}; "
            "the same command tries the failed ones again"
        )


def _key(task: Task) -> Key:
    return place_of(task.point), task.run_name


def _tuned_options(folder: Path, tunings: Sequence[Task]) -> dict[Key, Json | None]:
    """None where the tuning failed."""
    return {_key(task): (store.read_part(folder, task) or {}).get("options") for task in tunings}


class _Dispatcher:
    def __init__(
        self,
        folder: Path,
        settings: Json,
        plan: Plan,
        engine: Engine,
        here: Engine,
    ) -> None:
        """``here`` plays the trials on this machine, which the workers must then match."""
        self._folder, self._settings, self._networks = folder, settings, plan.networks
        self._measures = plan.measures
        self._engine, self._here = engine, here

    def finish(
        self, tasks: Sequence[Task], status: str, options: Mapping[Key, Json | None]
    ) -> list[str]:
        """Run those that have not succeeded yet. Return the failures."""
        parts = ((task, store.read_part(self._folder, task)) for task in tasks)
        to_do, failures = [task for task, part in parts if part is None or part["failures"]], []
        replays = self._replays(to_do)
        orders = [self._order(t, options.get(_key(t)), replays.get(_key(t))) for t in to_do]
        with progress_bar(len(tasks)) as report:
            outcomes = self._engine(orders) if orders else ()
            for done, (name, outcome) in enumerate(outcomes, len(tasks) - len(to_do) + 1):
                store.save_part(self._folder, name, outcome)
                failures += outcome["failures"]
                report(done, status)
        return failures

    def drop_what_a_mended_measure_changes(
        self, tunings: Sequence[Task], tasks: Sequence[Task]
    ) -> None:
        """Finished tasks are kept if the first episode of each still gives the same values."""
        folder, own = self._folder, self._settings["measures"]
        parts = {task.name: store.read_part(folder, task) for task in tasks}
        kept = {
            name: part["episodes"][0]
            for name, part in parts.items()
            if part and not part["failures"]
        }
        options = _tuned_options(folder, tunings)
        orders = [
            self._order(task._replace(seeds=task.seeds[:1]), options.get(_key(task)))
            for task in tasks
            if task.name in kept
        ]
        is_same = all(
            outcome["episodes"]
            and (outcome["episodes"][0]["measures"] or {})
            == {name: value for name, value in kept[task_name].items() if name in own}
            for task_name, outcome in list(self._engine(orders) if orders else ())
        )
        if not is_same:
            store.drop_parts(
                folder, [*tunings, *tasks] if self._settings.get("tune") in own else tasks
            )
        if kept:
            warnings.warn(
                f"the mended measures give the same values on a sample, so {len(kept)} finished "
                "tasks are kept; add --overwrite if they would differ elsewhere"
                if is_same
                else "the mended measures give other values, so all episodes are played again",
                stacklevel=2,
            )
        store.annotate(folder, **{store.MENDED: False})

    def _order(self, task: Task, options: Json | None, replay: list[float] | None = None) -> Order:
        more = {"networks": self._networks, "measures": self._measures}
        return order_for(task, self._settings, options=options, replay=replay, **more)

    def _replays(self, tasks: Sequence[Task]) -> dict[Key, list[float]]:
        """What each of the user's policies does here, for the workers and any later resumption."""
        code, found = self._settings.get("code_sha256", {}), {}
        kept = dict(store.read_manifest(self._folder).get("replays", {}))
        own = {_key(task): task for task in tasks if task.run_name in code}
        trials = [
            order_for(task, self._settings, is_trial=True, networks=self._networks)
            for task in own.values()
        ]
        outcomes = dict(self._here(trials)) if trials else {}
        for key, task in own.items():
            played, again = outcomes[task.name]["plays"]
            if played and plays_alike(again, played):
                # A mended policy has other files, and so a new entry.
                name = hashlib.sha256(repr((key, code[task.run_name])).encode()).hexdigest()[:16]
                found[key] = kept.setdefault(name, played)
            elif played:
                warnings.warn(
                    f"{task.run_name} plays one seed in different ways, so neither its results nor "
                    "the workers can be checked; draw from Policy.rng or a global generator",
                    stacklevel=2,
                )
        store.annotate(self._folder, replays=kept)
        return found


def _check_policies(plan: Plan, jobs: int) -> list[str]:
    """Refuse a policy that does not fit before any work, and compile once for all workers.

    Returns what a reader of the results must know.
    """
    notes: list[str] = []
    for index, (_, scenario) in enumerate(
        point for study in plan.studies for point in study.points
    ):
        policies = Evaluator(plan.policies, scenario, True, {}).policies
        for note in caches_without_hits(scenario):
            warnings.warn(note, stacklevel=2)
            notes.append(note)
        notes += [*before_playing(policies, scenario, bool(plan.tune)), *missing_rival(policies)]
        if index == 0 or scenario.is_stale:
            load_kernels(policies, plan.seeds[0], jobs)
    return notes


def _unused_traces(folder: Path, plan: Plan) -> list[str]:
    episodes = read_episodes(folder)
    points = (point for study in plan.studies for point in study.points)
    notes = [
        note
        for place, own in points
        for note in unused_trace(own, episodes.get(place_of(place), ()))
    ]
    for note in notes[:1]:
        warnings.warn(note, stacklevel=2)
    return notes[:1]
