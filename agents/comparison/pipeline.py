"""The one path of every study: from a plan, through its tasks, to a ``Comparison`` for each point.

A comparison is a plan with one point, and a learning curve has one for each checkpoint.
"""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import KINDS, find_notes
from agents.comparison.reports.versus import command_word
from agents.comparison.result import Comparison
from agents.comparison.running.compiling import load_kernels
from agents.comparison.running.controls import matched_worker
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import directions, measure_of
from agents.comparison.running.plan import RIVALS, Outcome, Plan, Task
from agents.comparison.running.played_as import played_as
from agents.comparison.running.processes import mapped
from agents.comparison.running.profiles import Profile, profile_of
from agents.comparison.running.tuning import Choices
from agents.comparison.running.worker import Worker
from agents.registry import is_built_in
from d2d_env.runtime.progress import progress_bar

Outcomes = Iterable[tuple[Task, Outcome]]


class Runner(Protocol):
    """Performs a plan's tasks, and may keep their outcomes."""

    def batches(self, plan: Plan) -> Iterable[Sequence[int]]:
        """The points that are tuned together, and then played together."""

    def split(self, plan: Plan, point: int) -> Iterable[Task]:
        """The tasks that play this point."""

    def outcomes(self, worker: Worker, tasks: Sequence[Task]) -> AbstractContextManager[Outcomes]:
        """Perform the tasks, and give each one with its outcome, in any order."""


class InMemory:
    """A runner that keeps nothing on disk.

    It takes one point after another, and all policies on one seed at once. So a stop leaves whole
    points, and whole seeds.
    """

    def __init__(self, shows_progress: bool) -> None:
        self._shows_progress = shows_progress

    def batches(self, plan: Plan) -> Iterable[Sequence[int]]:
        return ([point] for point in range(len(plan.points)))

    def split(self, plan: Plan, point: int) -> Iterable[Task]:
        return (Task(point, range(len(plan.runs)), range(seed, seed + 1)) for seed in plan.seeds)

    @contextlib.contextmanager
    def outcomes(self, worker: Worker, tasks: Sequence[Task]) -> Iterator[Outcomes]:
        plan = worker.plan
        has_networks = any(point.scenario.networks for point in plan.points)
        is_ours = all(is_built_in(run.given) for run in plan.runs)
        is_ours = is_ours and not (has_networks or plan.measures)
        status = "policies tuned" if tasks[0].tunes else "episodes of each policy"
        with (
            mapped(worker.perform, tasks, plan.jobs or 1, not is_ours) as outcomes,
            progress_bar(len(tasks), shown=self._shows_progress) as report,
        ):

            def reported() -> Outcomes:
                for done, pair in enumerate(zip(tasks, outcomes, strict=True), 1):
                    yield pair
                    report(done, status)

            yield reported()


class Pipeline:
    """Tunes and plays a plan. It refuses a policy that does not fit before any work is done.

    Args:
        learners: Those that play outside the plan, and whose settings its controls take too.

    Attributes:
        plan: With its controls matched.
        profiles: For each point, that of each run.
    """

    def __init__(self, plan: Plan, learners: Sequence[Profile] = ()) -> None:
        self._worker, self._warned = matched_worker(plan, learners), set[str]()
        self.plan, points = self._worker.plan, range(len(plan.points))
        self.profiles, self._tunable = list[list[Profile]](), list[list[int]]()
        for point in points:
            policies = [self._worker.policy(point, run) for run in range(len(plan.runs))]
            self.profiles.append(list(map(profile_of, policies)))
            self._tunable.append(
                [run for run, one in enumerate(policies) if self._is_tuned(point, run) and one.grid]
            )
            if point == 0 or plan.points[point].scenario.is_stale:
                load_kernels(policies, plan.seeds.start, plan.jobs or 1)
        self._options: list[dict[int, Choices | None]] = [{} for _ in points]
        self._episodes: list[list[Episode]] = [[] for _ in points]
        for point in points:
            self._notes_at(point)

    def _is_tuned(self, point: int, run: int) -> bool:
        if self.plan.tune == RIVALS:
            return not self.profiles[point][run].is_users
        return bool(self.plan.tune)

    def run(self, runner: Runner) -> list[Comparison]:
        """Give a comparison for each point.

        If it is stopped, the exception's ``comparison`` has the seeds of the last point that was
        begun, and ``finished`` has the points before it.
        """
        finished: list[Comparison] = []
        try:
            for points in runner.batches(self.plan):
                tunings = [Task.tuning(at, run) for at in points for run in self._tunable[at]]
                self._perform(runner, tunings)
                self._perform(runner, [task for at in points for task in self._playing(runner, at)])
                finished += map(self._comparison, points)
        except (KeyboardInterrupt, RuntimeError) as stop:
            point = len(finished)
            begun = self._comparison(point) if any(self._episodes[point : point + 1]) else None
            vars(stop).update(comparison=begun, finished=finished)
            raise
        return finished

    def _playing(self, runner: Runner, point: int) -> Iterator[Task]:
        """The tasks that play a point, with tuned options. A run whose tuning failed has none."""
        options = self._options[point]
        for task in runner.split(self.plan, point):
            if all(options.get(run, {}) is not None for run in task.runs):
                yield task._replace(options={run: one for run, one in options.items() if one})

    def _perform(self, runner: Runner, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        with runner.outcomes(self._worker, tasks) as outcomes:
            for task, outcome in outcomes:
                self._episodes[task.point] += outcome.episodes
                if task.tunes:
                    self._options[task.point][task.runs[0]] = outcome.options

    def _notes_at(self, point: int, episodes: Sequence[Episode] = ()) -> tuple[str, ...]:
        plan = self.plan
        evidence = Evidence(
            episodes=episodes,
            own_measures=plan.measures,
            scenario=plan.points[point].scenario,
            profiles=self.profiles[point],
            seeds=plan.seeds,
            reference=plan.reference,
            tune=plan.tune,
            shown=measure_of(plan.measure, directions(plan.measures), episodes),
        )
        notes = find_notes(evidence)
        for note in notes:
            if note.kind in KINDS and KINDS[note.kind].warns and note not in self._warned:
                self._warned.add(note)
                warnings.warn(str(note), stacklevel=4)
        return tuple(notes)

    def _comparison(self, point: int) -> Comparison:
        plan, options = self.plan, self._options[point]
        places = {(run.label, run.number): place for place, run in enumerate(plan.runs)}
        episodes = sorted(self._episodes[point], key=lambda e: (places[e.policy, e.run], e.seed))
        tuned = {plan.runs[run].name: one for run, one in sorted(options.items()) if one}
        texts = {
            run.name: played_as(self._worker.policy(point, place, options.get(place)))
            for place, run in enumerate(plan.runs)
        }
        return Comparison(
            scenario=plan.points[point].scenario,
            episodes=tuple(episodes),
            reference=plan.reference,
            measure=plan.measure,
            tuned=tuned if plan.tune else None,
            notes=self._notes_at(point, episodes),
            measures=directions(plan.measures) or None,
            sources={run.name: command_word(run.given) for run in plan.runs},
            trained=tuple(dict.fromkeys(p.label for p in self.profiles[point] if p.is_trained)),
            played_as={name: text for name, text in texts.items() if text not in ("", name)},
        )
