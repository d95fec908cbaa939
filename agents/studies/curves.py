"""A study's episodes, summed up per panel, policy and value."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from agents.comparison.reports.captions import Sample, caption_with, method_text
from agents.comparison.reports.caveats import after_playing
from agents.comparison.reports.naming import options_text, quantity_of
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure, further_measures, measure_of
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import (
    PARTIAL,
    Ratios,
    paired_ratio,
    ratios_of,
)
from agents.comparison.statistics.summaries import Summary, centre_of, mean_of, summarise
from agents.studies.plan import WHOLE_SCENARIO

AGGREGATE = "all scenarios"
_PLACEMENTS = ("networks", "cache", "wants")  # Their values are set against the first.

Value = int | float | str  # Of the argument that varies, or its label.
PointKey = Value | tuple[str, Value]  # With ``by``, the curve's label comes first.
Row = Mapping[PointKey, Comparison]
Panels = Mapping[float | None, Row]  # By R_th, or under None if there is only one.


class Point(NamedTuple):
    episodes: Sequence[Episode]
    summary: Summary
    mean: float | None  # These two are of the measure.
    median: Estimate | None
    failed: int  # Episodes on which the policy raised.
    ratios: Ratios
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
    panels: dict[float | None, dict[str, list[Point | None]]]
    series: dict[str, Series]  # By curve.
    reference: str
    is_suite: bool
    measure: Measure
    further: list[Measure]  # Those whose means a printed table adds.
    aggregate: dict[str, Ratios]  # By policy. Empty unless it is a suite of several.
    tuned: list[list[str]]  # Rows of a place, a policy and its options.
    notes: list[str]
    # The method, from what is measured and whether it has intervals.
    describe: Callable[[str, bool], str]

    @property
    def method(self) -> str:
        """What was measured, and what the intervals cover."""
        return self.describe(self.measure.method(self.reference), True)

    @property
    def caption(self) -> str:
        return caption_with(self.method, self.notes)

    @property
    def curve_heading(self) -> str:
        return "Curve" if any(series.label for series in self.series.values()) else "Policy"


def point_key(label: str, value: Value) -> PointKey:
    return (label, value) if label else value


def episodes_of(comparison: Comparison | None, label: str) -> list[Episode]:
    return [one for one in comparison.episodes if one.policy == label] if comparison else []


def shared_measure(name: str | None, comparisons: Sequence[Comparison]) -> Measure:
    groups = (one.episodes for one in comparisons)
    return measure_of(name or comparisons[0].measure, comparisons[0].measures, *groups)


def curves_of(
    name: str,
    argument: str,
    panels: Panels,
    expected: Mapping[str, int],
    measure: str | None,
    by: Sequence[str] = (),
) -> Curves:
    """``expected`` is each policy's number of episodes at a point, had none failed.

    With the labels ``by``, each policy's ratios are to itself under the first label.
    """
    places = [(panel, key, one) for panel, row in panels.items() for key, one in row.items()]
    comparisons = [comparison for *_, comparison in places]
    values = list(dict.fromkeys(key[1] if isinstance(key, tuple) else key for _, key, _ in places))
    shown, is_suite = shared_measure(measure, comparisons), argument == WHOLE_SCENARIO
    reference, series = comparisons[0].reference, _series(list(expected), by)
    is_placed = argument in _PLACEMENTS and len(values) > 1

    def point(row: Row, own: Series, value: Value) -> Point | None:
        def played(one: Series, at: Value) -> list[Episode]:
            return episodes_of(row.get(point_key(one.label, at)), one.policy)

        if not (episodes := played(own, value)):
            return None
        other = played(Series(own.policy, by[0]) if by else Series(reference), value)
        return Point(
            episodes,
            summarise(episodes, other, shown),
            mean_of(episodes, shown),
            centre_of(episodes, shown),
            expected[own.policy] - len(episodes),
            ratios_of([(episodes, other)], shown),
            paired_ratio(episodes, played(own, values[0]), shown) if is_placed else None,
        )

    points = {
        panel: {curve: [point(row, own, v) for v in values] for curve, own in series.items()}
        for panel, row in panels.items()
    }
    own_measures = comparisons[0].measures or {}
    notes = [note for one in comparisons for note in one.notes]
    for _, key, one in places:
        notes += after_playing(one.episodes, own_measures, _in_words(key))
    every_episode = [episode for one in comparisons for episode in one.episodes]
    quantity, unit, size = quantity_of(argument)
    is_numeric = not any(isinstance(value, str) for value in values)
    every_point = [(c, p) for panel in points.values() for c, row in panel.items() for p in row]
    return Curves(
        name=name,
        axis_label=f"{quantity} ({unit})" if unit and is_numeric else quantity,
        values=values,
        shown_values=[float(v) / size for v in values] if is_numeric and size != 1 else values,
        panels=points,
        series=series,
        reference=by[0] if by else reference,
        is_suite=is_suite,
        measure=shown,
        further=[
            measure_of(one, own_measures)
            for one in further_measures(shown, own_measures, every_episode)
        ],
        aggregate={
            label: _aggregate(comparisons, label, shown)
            for label in expected
            if is_suite and values[1:]
        },
        tuned=[
            [_in_words(key, panel), run, options_text(options)]
            for panel, key, one in places
            for run, options in (one.tuned or {}).items()
        ],
        notes=list(dict.fromkeys(notes)),
        describe=functools.partial(_method, argument, every_point, comparisons, len(values) > 1),
    )


def _series(policies: Sequence[str], by: Sequence[str]) -> dict[str, Series]:
    if not by:
        return {policy: Series(policy) for policy in policies}
    return {
        f"{label}, {policy}" if policies[1:] else label: Series(policy, label)
        for policy in policies
        for label in by
    }


def _in_words(key: PointKey, threshold: float | None = None) -> str:
    text = f"{key[1]} for {key[0]}" if isinstance(key, tuple) else str(key)
    return text if threshold is None else f"{text}, R_th {threshold}"


def _aggregate(comparisons: Sequence[Comparison], label: str, measure: Measure) -> Ratios:
    pairs = [(episodes_of(one, label), episodes_of(one, one.reference)) for one in comparisons]
    return ratios_of(pairs, measure)


def _method(
    argument: str,
    points: Sequence[tuple[str, Point | None]],
    comparisons: Sequence[Comparison],
    has_several: bool,
    measured: str,
    has_intervals: bool,
) -> str:
    played = [(curve, point) for curve, point in points if point]
    runs = {point.episodes[0].policy: point.summary.runs for _, point in played}
    seeds = max((point.summary.episodes // point.summary.runs for _, point in played), default=0)
    remarks = []
    if len(runs) == 1 and not runs.keys() & dict(points):  # No curve is named after it.
        remarks.append(f"The policy is {next(iter(runs))}.")
    if argument in _PLACEMENTS and has_several and has_intervals:
        remarks.append("Each value has its own network, and its paired ratio over the first.")
    if argument == WHOLE_SCENARIO and has_several and has_intervals:
        remarks.append(f"The result for {AGGREGATE} is their geometric mean.")
    if any(point is None or point.failed or point.summary.unfinished for _, point in points):
        remarks.append("Unfinished and failed episodes are counted, and left out of the times.")
        remarks.append(f"A ratio with a star is {PARTIAL}.")
    return method_text(
        measured,
        [one.scenario for one in comparisons if one.scenario and argument != WHOLE_SCENARIO],
        f"Each result has {seeds} episodes.",
        Sample(seeds, runs, comparisons[0].trained) if has_intervals else None,
        remarks,
        is_tuned=comparisons[0].tuned is not None,
    )
