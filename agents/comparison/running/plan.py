"""What a study is to play: points, policies and seeds. And the tasks that it falls into."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self, cast

from agents.comparison.running.episode import Episode, OwnMeasures
from agents.comparison.running.labelled import (
    REFERENCE,
    Methods,
    Policies,
    Run,
    by_label,
    each_run,
    label_among,
    labelled,
)
from agents.comparison.running.measures import TIME, check_measurable, checked_measure, directions
from agents.comparison.running.processes import check_jobs
from agents.comparison.running.seeds import TUNING_SEED, seed_range
from agents.comparison.running.tuning import Choices, check_tuning_seeds
from agents.policy import EnvOrScenario, scenario_of
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid
from d2d_env.scenario_files import ScenarioSource

RIVALS: Literal["rivals"] = "rivals"
Tune = bool | Literal["rivals"]  # Whether all policies are tuned, or none, or only ours.
Where = ScenarioSource | EnvOrScenario  # A scenario in any form, or an env that has one.
Value = int | float | str  # Of the argument that varies, or its label.
PointKey = Value | tuple[str, Value]  # With ``by``, the curve's label comes first.


class Point(NamedTuple):
    """One scenario of a study, and where it stands there."""

    scenario: Scenario
    value: Value = ""
    curve: str = ""  # Empty without ``by``.

    @property
    def key(self) -> PointKey:
        return point_key(self.curve, self.value)


def point_key(curve: str, value: Value) -> PointKey:
    return (curve, value) if curve else value


@dataclass(frozen=True)
class Plan:
    """Every run of every method plays the seeds at every point.

    Attributes:
        jobs: Processes. None plays in this one, and leaves the global generators alone.
        has_limits: Whether episodes get the optimum or the lower bound, where there is one.
        tuning_seed: The first of those that tuning plays.
        left_untuned: Options that tuning leaves alone.
        matches_controls: Whether a control takes the size and the options of the learners.
    """

    points: Sequence[Point]
    methods: Methods
    seeds: range
    reference: str = REFERENCE
    measure: str = TIME
    measures: OwnMeasures = field(default_factory=dict)
    tune: Tune = False
    jobs: int | None = None
    has_limits: bool = True
    tuning_seed: int = TUNING_SEED
    left_untuned: Collection[str] = ()
    matches_controls: bool = True

    @functools.cached_property
    def runs(self) -> list[Run]:
        return each_run(self.methods)


def checked_plan(
    points: Sequence[Point],
    policies: Policies,
    *,
    episodes: int,
    seed: int,
    reference: str,
    measure: str,
    measures: OwnMeasures | None,
    tune: Tune,
    jobs: int | None,
) -> Plan:
    """Make a plan from the arguments that ``compare`` and its kin share, or refuse them."""
    if points[0].curve and isinstance(reference, Unsaid):  # The ratios are between the curves.
        policies = by_label(policies)
        reference = next(iter(policies), reference)
    seeds, own = seed_range(seed, episodes), directions({} if measures is None else measures)
    measure, methods = checked_measure(measure, own), labelled(policies, reference)
    check_jobs(jobs)
    for point in points:
        check_measurable(measure, own, point.scenario)
    if tune:
        check_tuning_seeds(seeds)
    return Plan(
        points,
        methods,
        seeds,
        reference=str(label_among(methods, reference)),
        measure=measure,
        measures=measures or {},
        tune=checked_tune(tune),
        jobs=jobs,
    )


def checked_tune(tune: object) -> Tune:
    if isinstance(tune, str) and tune != RIVALS:
        raise ValueError(f'tune must be True, False or "{RIVALS}"; got {tune!r}')
    return RIVALS if isinstance(tune, str) else bool(tune)


def source_in(where: Where) -> ScenarioSource:
    """The scenario of an env. Any other source of a scenario is returned as it is."""
    return scenario_of(where) if hasattr(where, "unwrapped") else cast(ScenarioSource, where)


class Task(NamedTuple):
    """Some runs to play on some seeds, or one run to tune. Points and runs go by their places."""

    point: int
    runs: Sequence[int]
    seeds: range
    options: Mapping[int, Choices] = {}  # By run: those that tuning chose.
    tunes: bool = False

    @classmethod
    def tuning(cls, point: int, run: int) -> Self:
        """The task that picks the options of one run. The tuner has its own seeds."""
        return cls(point, (run,), range(0), tunes=True)


class Outcome(NamedTuple):
    episodes: Sequence[Episode] = ()
    options: Choices | None = None  # Of a task that tunes, unless it failed.
