"""The pipeline with a folder: each task's outcome is kept there, so a stopped sweep goes on."""

import contextlib
import dataclasses
import hashlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from agents.comparison.notes.kinds import as_note, is_of_clock
from agents.comparison.pipeline import Outcomes, Pipeline
from agents.comparison.reports.report import notes_of
from agents.comparison.result import Comparison
from agents.comparison.running.labelled import PolicyError
from agents.comparison.running.measures import TIME
from agents.comparison.running.plan import Plan, PointKey, Task
from agents.comparison.running.worker import Worker
from agents.studies.curves import PlayedStudy
from agents.studies.folder import store
from agents.studies.folder.checksums import plays_alike
from agents.studies.folder.cluster import run_on_dask
from agents.studies.folder.plan import FolderPlan, Part
from agents.studies.folder.reading import place_of, point_record
from agents.studies.folder.report import write_report
from agents.studies.folder.workers import Order, Reply, order_for, run_locally
from agents.studies.of_study import StudyReport
from d2d_env.files.outputs import claimed_folder
from d2d_env.runtime.progress import progress_bar

Engine = Callable[[Sequence[Order]], Iterator[Reply]]
Key = tuple[int, str]  # A point, and the name of a run.


def run_in_folder(
    asked: FolderPlan, folder: Path, dask: str | None, wait_for_workers_s: float, overwrite: bool
) -> list[StudyReport]:
    """Run what ``folder`` still lacks. Episodes on which a policy raised are tried again."""
    pipeline = Pipeline(asked.plan if overwrite else _as_it_began(asked, folder))
    planned = dataclasses.replace(asked, plan=pipeline.plan)

    def here(orders: Sequence[Order]) -> Iterator[Reply]:
        return run_locally(orders, 1 if dask else planned.plan.jobs or 1)

    def engine(orders: Sequence[Order]) -> Iterator[Reply]:
        return run_on_dask(orders, dask, wait_for_workers_s) if dask else here(orders)

    with claimed_folder(folder, store.MANIFEST):
        store.prepare(folder, planned, overwrite)
        runner = InFolder(folder, planned, engine, here)
        try:
            if store.read_manifest(folder).get(store.MENDED):
                runner.drop_what_a_mended_measure_changes()
            comparisons = pipeline.run(runner)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Run the same command again to go on.") from None
        _keep(folder, planned, comparisons)
        reports = list(map(StudyReport, _played_studies(planned, comparisons)))
        notes, played_as = notes_of(reports), [one.played_as or {} for one in comparisons]
        store.annotate(folder, notes=list(map(str, notes)))
        store.gather(folder, planned.parts, played_as, [n for n in notes if not is_of_clock(n)])
        write_report(folder, reports)
    if failures := runner.failures:
        raise PolicyError(
            f"{failures[0]}. Failed episodes: {len(failures)}. The rest are kept in {folder}; "
            "the same command tries the failed ones again"
        )
    return reports


def _as_it_began(asked: FolderPlan, folder: Path) -> Plan:
    """The plan by the rules of the release that began the folder.

    An earlier one may have matched no control, and never tuned ``predict_csi``.
    """
    if not (folder / store.MANIFEST).exists():
        return asked.plan
    began = store.read_manifest(folder)["settings"]
    return dataclasses.replace(
        asked.plan,
        left_untuned=() if "tunes_prediction" in began else ("predict_csi",),
        matches_controls=began.get("policies") != asked.policy_names,
    )


def _keep(folder: Path, planned: FolderPlan, comparisons: Sequence[Comparison]) -> None:
    """Put what the pipeline found into the manifest, from which ``plot`` reads it back."""
    columns = [study.columns(point) for study in planned.studies for point in study.points]
    points = list(zip(columns, comparisons, strict=True))
    store.annotate(
        folder,
        tuned=[
            place | {"policy": name, "options": options}
            for place, one in points
            for name, options in (one.tuned or {}).items()
        ],
        note_records=[
            place | {"notes": [as_note(note).record() for note in one.notes]}
            for place, one in points
            if one.notes
        ],
        points=[place | point_record(one, folder) for place, one in points],
        measure=planned.plan.measure != TIME and planned.plan.measure,
    )


def _played_studies(planned: FolderPlan, comparisons: Sequence[Comparison]) -> list[PlayedStudy]:
    plan, results, studies = planned.plan, iter(comparisons), []
    expected = {label: len(runs) * len(plan.seeds) for label, runs in plan.methods.items()}
    for study in planned.studies:
        panels: dict[float | None, dict[PointKey, Comparison]] = {}
        for point in study.points:
            panel = point.scenario.rate_threshold if study.thresholds else None
            panels.setdefault(panel, {})[point.key] = next(results)
        studies.append(PlayedStudy(study.name, study.argument, panels, expected))
    return studies


class InFolder:
    """A ``Runner``. ``here`` plays the trials on this machine, which the workers must match."""

    def __init__(self, folder: Path, planned: FolderPlan, engine: Engine, here: Engine) -> None:
        self._folder, self._planned, self._engine, self._here = folder, planned, engine, here
        self._parts = {part.task[:3]: part for part in planned.parts}
        self.failures: list[str] = []

    def batches(self, plan: Plan) -> Iterable[Sequence[int]]:
        return [range(len(plan.points))]

    def split(self, plan: Plan, point: int) -> Iterable[Task]:
        tasks = (part.task for part in self._planned.parts)
        return (task for task in tasks if task.point == point and not task.tunes)

    @contextlib.contextmanager
    def outcomes(self, worker: Worker, tasks: Sequence[Task]) -> Iterator[Outcomes]:
        parts = [self._parts[task[:3]]._replace(task=task) for task in tasks]
        if tasks[0].tunes:  # The slowest are listed last, where they would leave other cores idle.
            self._finish(parts[::-1], "policies tuned")
        else:
            self._finish(parts, "tasks")
        kept = [(part, store.read_part(self._folder, part) or {}) for part in parts]
        self.failures += (line for _, content in kept for line in content.get("failures", ()))
        own, limits = self._planned.plan.measures, store.limits_by_point(self._folder, parts)
        yield (
            (part.task, store.outcome_in(content, part, own, limits.get(part.task.point, {})))
            for part, content in kept
        )

    def _finish(self, parts: Sequence[Part], status: str) -> None:
        """Run the parts that have not succeeded yet."""
        kept = ((part, store.read_part(self._folder, part)) for part in parts)
        to_do = [part for part, content in kept if content is None or content["failures"]]
        replays = self._replays(to_do)
        orders = [order_for(self._planned, part, replays.get(_key(part))) for part in to_do]
        with progress_bar(len(parts)) as report:
            replies = self._engine(orders) if orders else ()
            for done, (name, content) in enumerate(replies, len(parts) - len(to_do) + 1):
                store.save_part(self._folder, name, content)
                report(done, status)

    def drop_what_a_mended_measure_changes(self) -> None:
        """Finished tasks are kept if the first episode of each still gives the same values."""
        folder, planned, own = self._folder, self._planned, self._planned.plan.measures
        kept = [(part, store.read_part(folder, part) or {}) for part in planned.parts]
        options = {_key(part): one.get("options") or {} for part, one in kept if part.task.tunes}
        firsts, orders = {}, []
        for part, content in kept:
            if content.get("episodes") and not content["failures"]:
                point, (run,), seeds, *_ = part.task
                task = Task(point, (run,), seeds[:1], {run: options.get(_key(part), {})})
                orders.append(order_for(planned, part._replace(task=task)))
                firsts[part.name] = {k: v for k, v in content["episodes"][0].items() if k in own}
        is_same = all(
            content["episodes"] and (content["episodes"][0]["measures"] or {}) == firsts[name]
            for name, content in list(self._engine(orders) if orders else ())
        )
        if not is_same:
            is_tuned_by_it = planned.plan.measure in own
            store.drop_parts(
                folder, [p for p in planned.parts if is_tuned_by_it or not p.task.tunes]
            )
        if orders:
            warnings.warn(
                f"the mended measures give the same values on a sample, so {len(orders)} finished "
                "tasks are kept; add --overwrite if they would differ elsewhere"
                if is_same
                else "the mended measures give other values, so all episodes are played again",
                stacklevel=2,
            )
        store.annotate(folder, **{store.MENDED: False})

    def _replays(self, parts: Sequence[Part]) -> dict[Key, list[float]]:
        """What each of the user's policies does here, for the workers and any later resumption."""
        code, found = self._planned.settings.get("code_sha256", {}), {}
        kept = dict(store.read_manifest(self._folder).get("replays", {}))
        own = {_key(part): part for part in parts if part.run.name in code}
        trials = [order_for(self._planned, part, is_trial=True) for part in own.values()]
        replies = dict(self._here(trials)) if trials else {}
        for key, part in own.items():
            played, again = replies[part.name]["plays"]
            if played and plays_alike(again, played):
                # A mended policy has other files, and so a new entry.
                about = (place_of(part.columns), part.run.name), code[part.run.name]
                name = hashlib.sha256(repr(about).encode()).hexdigest()[:16]
                found[key] = kept.setdefault(name, played)
            elif played:
                warnings.warn(
                    f"{part.run.name} plays one seed in different ways, so neither its results nor "
                    "the workers can be checked; draw from Policy.rng or a global generator",
                    stacklevel=2,
                )
        store.annotate(self._folder, replays=kept)
        return found


def _key(part: Part) -> Key:
    return part.task.point, part.run.name
