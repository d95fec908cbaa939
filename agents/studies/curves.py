"""A study's episodes, summed up per panel, policy and value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from agents.comparison.reports.caveats import slow_decisions
from agents.comparison.reports.markup import caption_with
from agents.comparison.reports.naming import (
    WITH_REQUESTS,
    in_words,
    nearest_named,
    options_text,
    quantity_of,
)
from agents.comparison.reports.table import coverage
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure, measure_of
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import (
    PARTIAL,
    Ratios,
    aggregate_ratio,
    paired_ratio,
    ratios_of,
)
from agents.comparison.statistics.summaries import Summary, centre_of, summarise
from agents.studies.plan import WHOLE_SCENARIO

AGGREGATE = "all scenarios"
_PLACEMENTS = ("networks", "cache", "wants")  # Their values are set against the first.
# By R_th, if it has panels, then by value.
Panels = Mapping[float | None, Mapping[Any, Comparison]]


class Point(NamedTuple):
    summary: Summary
    mean: float | None  # These two are of the measure.
    median: Estimate | None
    failed: int  # Episodes on which the policy raised.
    ratios: Ratios
    to_first: Estimate | None  # The paired ratio to the same policy at the first value.


class Curves(NamedTuple):
    name: str
    axis_label: str
    values: list[Any]  # As given.
    shown_values: list[Any]  # In the unit of the axis.
    # By R_th (None if there is one panel), then by policy: a point per value, None if all failed.
    panels: dict[float | None, dict[str, list[Point | None]]]
    reference: str
    is_suite: bool
    measure: Measure
    aggregate: dict[str, Ratios]  # By policy. Empty unless it is a suite of several.
    tuned: list[list[str]]  # Rows of a place, a policy and its options.
    notes: list[str]
    method: str  # What was measured, and what the intervals cover.

    @property
    def caption(self) -> str:
        return caption_with(self.method, self.notes)


def episodes_of(comparison: Comparison, label: str) -> list[Episode]:
    return [episode for episode in comparison.episodes if episode.policy == label]


def shared_measure(name: str | None, comparisons: list[Comparison]) -> Measure:
    episodes = (episode for one in comparisons for episode in one.episodes)
    return measure_of(name or comparisons[0].measure, comparisons[0].measures, episodes)


def curves_of(
    name: str, argument: str, panels: Panels, expected: Mapping[str, int], measure: str | None
) -> Curves:
    """``expected`` is each label's number of episodes at a point, had none failed."""
    first = next(iter(panels.values()))
    places = [(p, v, c) for p, row in panels.items() for v, c in row.items()]
    values, reference = list(first), places[0][2].reference
    shown, is_suite = shared_measure(measure, [c for *_, c in places]), argument == WHOLE_SCENARIO

    def point(comparison: Comparison, start: Comparison, label: str) -> Point | None:
        if not (episodes := episodes_of(comparison, label)):
            return None
        summary = summarise(episodes, other := episodes_of(comparison, reference), shown)
        means = {
            **vars(summary),
            **(summary.measures or {}),
            "completion_time_s": summary.mean_time_s,
        }
        is_placed = argument in _PLACEMENTS and len(values) > 1
        return Point(
            summary,
            means.get(shown.field or shown.name),
            centre_of(episodes, shown),
            expected[label] - len(episodes),
            ratios_of(episodes, other, shown),
            paired_ratio(episodes, episodes_of(start, label), shown) if is_placed else None,
        )

    def aggregate(label: str) -> Ratios:
        pairs = [(episodes_of(one, label), episodes_of(one, reference)) for one in first.values()]
        runs = sorted({episode.run for own, _ in pairs for episode in own})
        apart = (
            [([e for e in own if e.run == run], other) for own, other in pairs] for run in runs
        )
        return Ratios(
            aggregate_ratio(pairs, shown),
            [aggregate_ratio(one, shown) for one in apart]
            if runs[1:] and label != reference
            else (),
            aggregate_ratio(pairs) if shown.name == "energy" else None,
        )

    points = {
        panel: {
            label: [point(one, row[values[0]], label) for one in row.values()] for label in expected
        }
        for panel, row in panels.items()
    }
    quantity, unit, size = quantity_of(argument)
    notes = [note for *_, one in places for note in one.notes]
    notes += [
        note.replace(" outlast", f" at {value} outlast", 1)
        for _, value, one in places
        for note in slow_decisions(one.episodes)
    ]
    is_numeric = not any(isinstance(value, str) for value in values)
    return Curves(
        name=name,
        axis_label=quantity + f" ({unit})" * bool(unit and is_numeric),
        values=values,
        shown_values=[value / size for value in values] if is_numeric and size != 1 else values,
        panels=points,
        reference=reference,
        is_suite=is_suite,
        measure=shown,
        aggregate={label: aggregate(label) for label in expected if is_suite and len(values) > 1},
        tuned=[
            [str(value) + f", R_th {panel}" * (panel is not None), run, options_text(options)]
            for panel, value, one in places
            for run, options in (one.tuned or {}).items()
        ],
        notes=list(dict.fromkeys(notes)),
        method=_method(argument, points, shown, places[0][2], len(values) > 1),
    )


def _method(
    argument: str, points: Any, measure: Measure, first: Comparison, has_several: bool
) -> str:
    every = [(label, p) for panel in points.values() for label, row in panel.items() for p in row]
    runs = {label: p.summary.runs for label, p in every if p}
    seeds = max((p.summary.episodes // p.summary.runs for _, p in every if p), default=0)
    parts = [measure.method(first.reference)]
    if argument != WHOLE_SCENARIO and first.scenario:
        name, changes = nearest_named(first.scenario)
        fixed = in_words(options_text({k: v for k, v in changes.items() if k != argument}))
        parts.append(f"The scenario is {name}{f' with {fixed}' * bool(fixed)}.")
        parts += [WITH_REQUESTS] * first.scenario.has_requests
    parts += [f"Each result has {seeds} episodes.", coverage(runs, seeds)]
    if argument in _PLACEMENTS and has_several:
        parts.append("Each value has its own network, and its paired ratio over the first.")
    if argument == WHOLE_SCENARIO and has_several:
        parts.append(f"The result for {AGGREGATE} is their geometric mean.")
    if any(p is None or p.failed or p.summary.unfinished for _, p in every):
        parts.append("Unfinished and failed episodes are counted, and left out of the times.")
        parts.append(f"A ratio with a star is {PARTIAL}.")
    return " ".join(parts) + " Options were tuned on other seeds." * (first.tuned is not None)
