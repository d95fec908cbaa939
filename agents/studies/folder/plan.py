"""The plan of a sweep or a suite that a folder keeps, and the parts that it falls into."""

import functools
import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.adapters.loading import files_of
from agents.comparison.running.labelled import REFERENCE, Run
from agents.comparison.running.measures import directions
from agents.comparison.running.plan import RIVALS, Plan, Point, Task
from agents.scheduling.prediction import can_predict
from agents.studies.folder import checksums
from agents.studies.points import WHOLE_SCENARIO, suite_scenario, sweep_scenarios
from d2d_env import Scenario
from d2d_env.files.sizes import BY_DEVICE, BY_FILE, Arguments, is_table
from d2d_env.files.versions import Json
from d2d_env.runtime.arrays import Array
from d2d_env.scenario_files import to_plain

# Fixed, so that the tasks and their results do not depend on the number of workers.
SEEDS_PER_TASK = 20


@dataclass(frozen=True)
class Study:
    """One figure: ``argument`` takes ``values``, in a panel for each of ``thresholds``, if any."""

    name: str
    argument: str
    values: tuple[float | str, ...]
    scenario: Scenario
    thresholds: tuple[float, ...] = ()
    overrides: Arguments = field(default_factory=dict)  # Of whole scenarios.
    by: Mapping[str, Arguments] = field(default_factory=dict)

    @functools.cached_property
    def points(self) -> list[Point]:
        panels = [{"rate_threshold": threshold} for threshold in self.thresholds] or [{}]
        return [point for panel in panels for point in self._points_in(panel)]

    def _points_in(self, panel: Arguments) -> Iterator[Point]:
        def make(own: Arguments) -> Scenario:
            return self.scenario.replace(**panel, **own)

        if self.argument == WHOLE_SCENARIO:
            overrides = {**self.overrides, **panel}
            curves = {"": [suite_scenario(str(name), overrides) for name in self.values]}
        else:
            varied = self.argument, self.values, self.by
            curves = sweep_scenarios(make, *varied, self.scenario.file_names)
        for curve, scenarios in curves.items():
            yield from map(Point, scenarios, self.values, itertools.repeat(curve))

    def columns(self, point: Point) -> Json:
        """The columns that place a point's episodes in the table of all."""
        place = {"study": self.name, "argument": self.argument, "value": point.value}
        place["rate_threshold"] = point.scenario.rate_threshold
        return place | ({"curve": point.curve} if point.curve else {})

    def settings(self) -> Json:
        plain: Json = {"argument": self.argument, "values": list(self.values)}
        # A path does not tell what is in the file.
        if self.argument in (*BY_DEVICE, *BY_FILE) and any(map(is_table, self.values)):
            matrices = (_varied_matrix(one.scenario, self.argument) for one in self.points)
            plain["values_sha256"] = [hashlib.sha256(m.tobytes()).hexdigest() for m in matrices]
        if self.argument == "networks":
            plain["values_sha256"] = [one.scenario.networks.sha256 for one in self.points]
        if self.by:
            plain["by"] = list(self.by)
            plain["scenarios"] = {
                f"{one.curve}, {one.value}": to_plain(one.scenario) for one in self.points
            }
        if self.argument == WHOLE_SCENARIO:
            plain["scenarios"] = {one.value: to_plain(one.scenario) for one in self.points}
        return plain | {"thresholds": list(self.thresholds), "scenario": to_plain(self.scenario)}


def _varied_matrix(scenario: Scenario, argument: str) -> Array:
    matrix = getattr(scenario, argument)
    return np.asarray(scenario.trajectory if matrix is None else matrix)  # As positions with times.


class Part(NamedTuple):
    """A task of one run, whose outcome is one file of the folder."""

    name: str
    task: Task
    run: Run
    columns: Json
    has_own_networks: bool  # Those of its curve replace those of the flag.


@dataclass(frozen=True)
class FolderPlan:
    """A plan whose policies, networks and measures have names, by which any worker finds them."""

    plan: Plan  # Its points are those of the studies, in their order.
    studies: tuple[Study, ...]
    networks: str | None = None
    measures: tuple[str, ...] = ()

    @functools.cached_property
    def parts(self) -> list[Part]:
        """The parts that tune, and then those that play. Their names count from 0 in this order."""
        seeds = self.plan.seeds
        blocks = [seeds[at : at + SEEDS_PER_TASK] for at in range(0, len(seeds), SEEDS_PER_TASK)]
        pairs = list(itertools.product(range(len(self.plan.points)), range(len(self.plan.runs))))
        tunings = [Task.tuning(point, run) for point, run in pairs if self.plan.tune]
        plays = [Task(point, (run,), block) for point, run in pairs for block in blocks]
        return [*self._parts("tuning-", tunings), *self._parts("", plays)]

    def _parts(self, prefix: str, tasks: Sequence[Task]) -> Iterator[Part]:
        points = [(study, point) for study in self.studies for point in study.points]
        for index, task in enumerate(tasks):
            (study, point), run = points[task.point], self.plan.runs[task.runs[0]]
            has_networks = "networks" in study.by.get(point.curve, ())
            yield Part(f"{prefix}{index:06}", task, run, study.columns(point), has_networks)

    @property
    def policy_names(self) -> Json:
        return {label: runs if runs[1:] else runs[0] for label, runs in self.plan.methods.items()}

    @functools.cached_property
    def settings(self) -> Json:
        """All that decides the results, as JSON values."""
        plan = self.plan
        settings = {
            "labels": list(plan.methods),
            "policies": self.policy_names,
            **checksums.of_policies({run.name: run.given for run in plan.runs}),
            "seed": plan.seeds.start,
            "episodes": len(plan.seeds),
            "studies": {study.name: study.settings() for study in self.studies},
        }
        later = {
            "reference": plan.reference != REFERENCE and plan.reference,
            "tune": plan.tune and plan.measure,
            "tunes_rivals_only": plan.tune == RIVALS,
            "networks_sha256": self.networks and files_of(self.networks),
            "measures": directions(plan.measures),
            "measures_sha256": {path: files_of(path) for path in self.measures},
            "tunes_prediction": plan.tune
            and not plan.left_untuned
            and any(can_predict(point.scenario) for point in plan.points),
        }
        return settings | {name: value for name, value in later.items() if value}
