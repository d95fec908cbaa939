"""A study's episodes, summed up per panel, policy and value."""

import collections
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agents.comparison.naming import quantity_of
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure, further_measures, measure_of
from agents.comparison.running.plan import PointKey, Value, point_key
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import Ratios, paired_ratio, ratios_of
from agents.comparison.statistics.summaries import Summary, centre_of, mean_of, summarise
from agents.studies.points import WHOLE_SCENARIO

AGGREGATE = "all scenarios"
_PLACEMENTS = ("networks", "cache", "wants")

Row = Mapping[PointKey, Comparison]


class PlayedStudy(NamedTuple):
    """A study's comparisons."""

    name: str
    argument: str
    panels: Mapping[float | None, Row]  # By R_th, or under None if there is only one.
    expected: Mapping[str, int]  # Each policy's number of episodes at a point, had none failed.

    @property
    def places(self) -> list[tuple[float | None, PointKey, Comparison]]:
        return [(panel, *point) for panel, row in self.panels.items() for point in row.items()]

    @property
    def comparisons(self) -> list[Comparison]:
        return [one for *_, one in self.places]

    @property
    def values(self) -> list[Value]:
        return list(dict.fromkeys(_value_in(key) for _, key, _ in self.places))

    @property
    def by(self) -> list[str]:
        """The labels of the curves, if they are not the policies. Ratios are then to the first."""
        return list(dict.fromkeys(key[0] for _, key, _ in self.places if isinstance(key, tuple)))

    @property
    def is_suite(self) -> bool:
        return self.argument == WHOLE_SCENARIO

    @property
    def is_placed(self) -> bool:
        """Whether the values are networks, which are set against the first."""
        return self.argument in _PLACEMENTS and len(self.values) > 1

    def measure(self, name: str | None) -> Measure:
        """The measure as it is for all these episodes, so that their ratios are of one kind."""
        groups, first = collections.defaultdict[object, list[Episode]](list), self.comparisons[0]
        is_placed = self.is_placed
        for panel, key, one in self.places:
            groups[panel, None if is_placed else _value_in(key)] += one.episodes
        return measure_of(name or first.measure, first.measures, *groups.values())


def _value_in(key: PointKey) -> Value:
    return key[1] if isinstance(key, tuple) else key


class CurvePoint(NamedTuple):
    episodes: Sequence[Episode]
    summary: Summary
    mean: float | None  # These two are of the measure.
    median: Estimate | None
    failed: int  # Episodes on which the policy raised.
    ratios: Ratios
    played_as: str  # Its runs' policies and options, where its label does not say so.
    to_first: Estimate | None  # The paired ratio to the same policy at the first value.


class Series(NamedTuple):
    """What one curve shows: a policy and, with ``by``, one of its labels."""

    policy: str
    label: str = ""


class Curves(NamedTuple):
    name: str
    axis_label: str
    values: list[Value]  # As given.
    shown_values: list[Value]  # In the unit of the axis.
    # By R_th (None if there is one panel), then by curve: a point per value, None if all failed.
    panels: dict[float | None, dict[str, list[CurvePoint | None]]]
    series: dict[str, Series]  # By curve.
    reference: str
    measure: Measure
    further: list[Measure]  # Those whose means a printed table adds.
    aggregate: dict[str, Ratios]  # By policy. Empty unless it is a suite of several.
    not_played: set[tuple[str, Value]]  # The curves and values that a stopped sweep did not reach.
    played_as: Mapping[str, str]  # That of the first point, which tells whose each policy is.

    @property
    def curve_heading(self) -> str:
        return "Curve" if any(series.label for series in self.series.values()) else "Policy"

    @property
    def value_names(self) -> list[str]:
        return [f"{one:g}" if isinstance(one, float) else str(one) for one in self.shown_values]


def curves_of(played: PlayedStudy, shown: Measure, axis_label: str | None) -> Curves:
    comparisons, values, by = played.comparisons, played.values, played.by
    reference, series = comparisons[0].reference, _series(list(played.expected), by)
    is_placed = played.is_placed

    def point(row: Row, own: Series, value: Value) -> CurvePoint | None:
        def episodes_at(one: Series, at: Value) -> list[Episode]:
            return _episodes_of(row.get(point_key(one.label, at)), one.policy)

        if not (episodes := episodes_at(own, value)):
            return None
        other = episodes_at(Series(own.policy, by[0]) if by else Series(reference), value)
        return CurvePoint(
            episodes,
            summarise(episodes, other, shown),
            mean_of(episodes, shown),
            centre_of(episodes, shown),
            played.expected[own.policy] - len(episodes),
            ratios_of([(episodes, other)], shown),
            _played_as(row[point_key(own.label, value)], own.policy),
            paired_ratio(episodes, episodes_at(own, values[0]), shown) if is_placed else None,
        )

    own_measures = comparisons[0].measures or {}
    every_episode = [episode for one in comparisons for episode in one.episodes]
    quantity, unit, size = quantity_of(played.argument)
    is_numeric = not any(isinstance(value, str) for value in values)
    return Curves(
        name=played.name,
        axis_label=axis_label or (f"{quantity} ({unit})" if unit and is_numeric else quantity),
        values=values,
        shown_values=[float(v) / size for v in values] if is_numeric and size != 1 else values,
        panels={
            panel: {curve: [point(row, own, v) for v in values] for curve, own in series.items()}
            for panel, row in played.panels.items()
        },
        series=series,
        reference=by[0] if by else reference,
        measure=shown,
        further=[
            measure_of(one, own_measures)
            for one in further_measures(shown, own_measures, every_episode)
        ],
        aggregate={
            label: _aggregate(comparisons, label, shown)
            for label in played.expected
            if played.is_suite and values[1:]
        },
        not_played={
            (curve, value)
            for row in played.panels.values()
            for curve, own in series.items()
            for value in values
            if point_key(own.label, value) not in row
        },
        played_as=comparisons[0].played_as or {},
    )


def _episodes_of(comparison: Comparison | None, label: str) -> list[Episode]:
    return [one for one in comparison.episodes if one.policy == label] if comparison else []


def _played_as(comparison: Comparison, label: str) -> str:
    texts = comparison.played_as or {}
    of_runs = (text for name, text in texts.items() if name.rpartition("[")[0] == label)
    return texts.get(label) or " | ".join(dict.fromkeys(of_runs))


def _series(policies: Sequence[str], by: Sequence[str]) -> dict[str, Series]:
    if not by:
        return {policy: Series(policy) for policy in policies}
    return {
        f"{label}, {policy}" if policies[1:] else label: Series(policy, label)
        for policy in policies
        for label in by
    }


def _aggregate(comparisons: Sequence[Comparison], label: str, measure: Measure) -> Ratios:
    pairs = [(_episodes_of(one, label), _episodes_of(one, one.reference)) for one in comparisons]
    return ratios_of(pairs, measure)
