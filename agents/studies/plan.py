"""What a sweep is to run, and its split into tasks."""

import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from agents.comparison.labelled import REFERENCE
from agents.studies import checksums
from d2d_env import Scenario
from d2d_env.scenario import MATRICES
from d2d_env.scenario_files import load_scenario, to_plain

# Fixed, so that the tasks and their results do not depend on the number of workers.
SEEDS_PER_TASK = 20
WHOLE_SCENARIO = "scenario"  # In place of an argument: the values are names of scenarios.


class Task(NamedTuple):
    name: str  # Of its file.
    point: dict[str, Any]  # The columns that place its episodes in the sweep.
    scenario: Scenario
    label: str
    policy: str
    seeds: range


@dataclass(frozen=True)
class Study:
    """One figure: ``argument`` takes ``values``, in a panel for each of ``thresholds``, if any."""

    name: str
    argument: str
    values: tuple[Any, ...]
    scenario: Scenario
    thresholds: tuple[float, ...] = ()

    def points(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        panels = [{"rate_threshold": threshold} for threshold in self.thresholds] or [{}]
        for panel, value in itertools.product(panels, self.values):
            if self.argument == WHOLE_SCENARIO:
                scenario = load_scenario(value, **panel)
            else:
                scenario = self.scenario.replace(**panel, **{self.argument: value})
            place = {"study": self.name, "argument": self.argument, "value": value}
            yield place | {"rate_threshold": scenario.rate_threshold}, scenario

    def settings(self) -> dict[str, Any]:
        plain: dict[str, Any] = {"argument": self.argument, "values": list(self.values)}
        if self.argument in MATRICES:  # A path does not tell what is in the file.
            matrices = (_varied_matrix(scenario, self.argument) for _, scenario in self.points())
            plain["values_sha256"] = [hashlib.sha256(m.tobytes()).hexdigest() for m in matrices]
        if self.argument == WHOLE_SCENARIO:
            plain["scenarios"] = {place["value"]: to_plain(own) for place, own in self.points()}
        return plain | {"thresholds": list(self.thresholds), "scenario": to_plain(self.scenario)}


def _varied_matrix(scenario: Scenario, argument: str) -> Any:
    matrix = getattr(scenario, argument)
    return scenario.trajectory if matrix is None else matrix  # As positions with times are.


@dataclass(frozen=True)
class Plan:
    studies: tuple[Study, ...]
    policies: dict[str, str]
    seeds: range
    reference: str = REFERENCE

    def tasks(self) -> list[Task]:
        points = [point for study in self.studies for point in study.points()]
        starts = range(0, len(self.seeds), SEEDS_PER_TASK)
        blocks = [self.seeds[start : start + SEEDS_PER_TASK] for start in starts]
        every = itertools.product(points, self.policies.items(), blocks)
        return [
            Task(f"{index:06}", point, scenario, label, policy, seeds)
            for index, ((point, scenario), (label, policy), seeds) in enumerate(every)
        ]

    def settings(self) -> dict[str, Any]:
        """All that decides the results, as JSON values."""
        settings = {
            "labels": list(self.policies),
            "policies": self.policies,
            **checksums.of_policies(self.policies),
            "seed": self.seeds.start,
            "episodes": len(self.seeds),
            "studies": {study.name: study.settings() for study in self.studies},
        }
        return settings | ({} if self.reference == REFERENCE else {"reference": self.reference})
