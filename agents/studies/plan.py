"""What a sweep is to run, and its split into tasks."""

import functools
import hashlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.adapters.loading import files_of
from agents.comparison.running.labelled import REFERENCE, Methods, each_run
from agents.comparison.running.measures import directions, load_measures
from agents.scheduling.prediction import can_predict
from agents.studies import checksums
from agents.studies.alignment import aligned
from d2d_env import Scenario
from d2d_env.files.sizes import BY_DEVICE, BY_FILE, Arguments, is_table
from d2d_env.files.versions import Json
from d2d_env.runtime.arrays import Array
from d2d_env.scenario_files import ScenarioSource, load_scenario, to_plain

# Fixed, so that the tasks and their results do not depend on the number of workers.
SEEDS_PER_TASK = 20
WHOLE_SCENARIO = "scenario"  # In place of an argument: the values are names of scenarios.

SUITE = ("paper", "hall", "stale", "vehicles", "realistic", "pedestrian", "highway")


def suite_scenario(source: ScenarioSource, overrides: Arguments) -> Scenario:
    try:
        return load_scenario(source, **overrides)
    except ValueError as error:
        if not overrides or not isinstance(source, str):
            raise
        raise ValueError(f"in the scenario {source}: {error}. Or pick other scenarios") from None


class Task(NamedTuple):
    name: str  # Of its file.
    point: Json  # The columns that place its episodes in the sweep.
    scenario: Scenario
    label: str
    policy: str
    seeds: range  # Empty for a task that tunes.
    run: int
    run_name: str
    own_arguments: tuple[str, ...]  # Those that its curve sets.


@dataclass(frozen=True)
class Study:
    """One figure: ``argument`` takes ``values``, in a panel for each of ``thresholds``, if any."""

    name: str
    argument: str
    values: tuple[float | str, ...]
    scenario: Scenario
    thresholds: tuple[float, ...] = ()
    overrides: Arguments = field(default_factory=dict)  # Of whole scenarios.
    by: Mapping[str, Arguments] = field(default_factory=dict)  # The arguments of each curve.

    @functools.cached_property
    def points(self) -> list[tuple[Json, Scenario]]:
        places, scenarios = zip(*self._points(), strict=True)
        if self.argument != WHOLE_SCENARIO:
            scenarios = tuple(aligned(scenarios, self.scenario.file_names, bool(self.by)))
        return list(zip(places, scenarios, strict=True))

    def _points(self) -> Iterator[tuple[Json, Scenario]]:
        panels = [{"rate_threshold": threshold} for threshold in self.thresholds] or [{}]
        for panel, curve, value in itertools.product(panels, self.by or [""], self.values):
            if self.argument == WHOLE_SCENARIO:
                scenario = suite_scenario(str(value), {**self.overrides, **panel})
            else:
                own = curve_arguments(curve, self.by.get(curve, {}), self.argument, value)
                scenario = self.scenario.replace(**panel, **own)
            place = {"study": self.name, "argument": self.argument, "value": value}
            place["rate_threshold"] = scenario.rate_threshold
            yield place | ({"curve": curve} if curve else {}), scenario

    def settings(self) -> Json:
        plain: Json = {"argument": self.argument, "values": list(self.values)}
        # A path does not tell what is in the file.
        if self.argument in (*BY_DEVICE, *BY_FILE) and any(map(is_table, self.values)):
            matrices = (_varied_matrix(scenario, self.argument) for _, scenario in self.points)
            plain["values_sha256"] = [hashlib.sha256(m.tobytes()).hexdigest() for m in matrices]
        if self.argument == "networks":
            plain["values_sha256"] = [scenario.networks.sha256 for _, scenario in self.points]
        if self.by:
            plain["by"] = list(self.by)
            plain["scenarios"] = {
                f"{place['curve']}, {place['value']}": to_plain(own) for place, own in self.points
            }
        if self.argument == WHOLE_SCENARIO:
            plain["scenarios"] = {place["value"]: to_plain(own) for place, own in self.points}
        return plain | {"thresholds": list(self.thresholds), "scenario": to_plain(self.scenario)}


def curve_arguments(label: str, given: object, vary: str, value: object) -> Arguments:
    """Those of one curve at one value. ``given`` is a mapping, or a function of the value."""
    arguments = given(value) if callable(given) else given
    if not isinstance(arguments, Mapping):
        raise ValueError(
            f"by must map each label to scenario arguments, as in {{{label!r}: {{'cache': ...}}}}, "
            f"or to a function of the value that gives those; got {arguments!r:.80}"
        )
    if vary in arguments:
        raise ValueError(f"{vary} is both varied and fixed by the curve {label!r}; drop one")
    return {**arguments, vary: value}


def _varied_matrix(scenario: Scenario, argument: str) -> Array:
    matrix = getattr(scenario, argument)
    return np.asarray(scenario.trajectory if matrix is None else matrix)  # As positions with times.


@dataclass(frozen=True)
class Plan:
    studies: tuple[Study, ...]
    policies: Methods  # Of names, since workers must find them.
    seeds: range
    reference: str = REFERENCE
    tune: str | None = None  # The measure to tune for.
    networks: str | None = None  # The import path of the scenarios' function.
    measures: tuple[str, ...] = ()  # The import paths of the user's own.
    may_predict: bool = True  # False for a sweep that began before tuning tried ``predict_csi``.

    def tasks(self) -> list[Task]:
        starts = range(0, len(self.seeds), SEEDS_PER_TASK)
        return self._tasks("", [self.seeds[start : start + SEEDS_PER_TASK] for start in starts])

    def tunings(self) -> list[Task]:
        return self._tasks("tuning-", [range(0)] if self.tune else [])

    def _tasks(self, prefix: str, blocks: list[range]) -> list[Task]:
        points = [
            (point, scenario, tuple(study.by.get(point.get("curve", ""), ())))
            for study in self.studies
            for point, scenario in study.points
        ]
        every = itertools.product(points, each_run(self.policies), blocks)
        return [
            Task(f"{prefix}{index:06}", point, scenario, label, policy, seeds, run, name, own)
            for index, ((point, scenario, own), (label, run, name, policy), seeds) in enumerate(
                every
            )
        ]

    def settings(self) -> Json:
        """All that decides the results, as JSON values."""
        settings = {
            "labels": list(self.policies),
            "policies": {
                label: runs if runs[1:] else runs[0] for label, runs in self.policies.items()
            },
            **checksums.of_policies({name: policy for *_, name, policy in each_run(self.policies)}),
            "seed": self.seeds.start,
            "episodes": len(self.seeds),
            "studies": {study.name: study.settings() for study in self.studies},
        }
        later = {
            "reference": self.reference != REFERENCE and self.reference,
            "tune": self.tune,
            "networks_sha256": self.networks and files_of(self.networks),
            "measures": directions(load_measures(self.measures)),
            "measures_sha256": {path: files_of(path) for path in self.measures},
            "tunes_prediction": bool(self.tune and self.may_predict)
            and any(
                can_predict(scenario) for study in self.studies for _, scenario in study.points
            ),
        }
        return settings | {name: value for name, value in later.items() if value}
