"""A study's episodes, summed up per panel, policy and value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from agents.comparison.episode import Episode
from agents.comparison.measures import MEASURES, TIME
from agents.comparison.naming import options_text
from agents.comparison.result import Comparison
from agents.comparison.statistics import Estimate, Summary, aggregate_ratio, median_of, summarise
from agents.studies.plan import WHOLE_SCENARIO

# For each argument, what an axis calls it, and the size of the unit shown.
_AXES = {
    "num_devices": ("Devices", 1),
    "num_files": ("Files", 1),
    "file_size_bits": ("File size (Mbit)", 1e6),
    "bandwidth_hz": ("Bandwidth (MHz)", 1e6),
    "cell_radius_m": ("Cell radius (m)", 1),
    "min_distance_m": ("Minimum distance (m)", 1),
    "max_power_dbm_hz": ("Maximum power (dBm/Hz)", 1),
    "noise_dbm_hz": ("Noise (dBm/Hz)", 1),
    "path_loss_db": ("Path loss at 1 km (dB)", 1),
    "path_loss_slope_db": ("Path loss per decade (dB)", 1),
    "shadowing_db": ("Shadowing (dB)", 1),
    "rate_threshold": ("Rate threshold (bit/s/Hz)", 1),
    "csi_correlation": ("Correlation of the report with the true fading, ρ", 1),
    "speed_m_s": ("Speed (m/s)", 1),
    "carrier_hz": ("Carrier (GHz)", 1e9),
    "report_age_s": ("Age of the CSI (ms)", 1e-3),
    "slot_overhead_s": ("Overhead of a slot (ms)", 1e-3),
}


AGGREGATE = "all scenarios"
Panels = Mapping[
    float | None, Mapping[Any, Comparison]
]  # By R_th, if it has panels, then by value.


class Point(NamedTuple):
    summary: Summary
    mean: float | None  # These two are of the measure.
    median: Estimate | None
    failed: int  # Episodes on which the policy raised.


class Curves(NamedTuple):
    name: str
    axis_label: str
    values: list[Any]  # As given.
    shown_values: list[Any]  # In the unit of the axis.
    # By R_th (None if there is one panel), then by policy: a point per value, None if all failed.
    panels: dict[float | None, dict[str, list[Point | None]]]
    reference: str
    is_suite: bool
    measure: str
    aggregate: dict[str, Estimate | None]  # By policy. Empty unless it is a suite of several.
    tuned: list[list[str]]  # Rows of a place, a policy and its options.
    notes: list[str]


def episodes_of(comparison: Comparison, label: str) -> list[Episode]:
    return [episode for episode in comparison.episodes if episode.policy == label]


def curves_of(
    name: str, argument: str, panels: Panels, expected: Mapping[str, int], measure: str
) -> Curves:
    """``expected`` is each label's number of episodes at a point, had none failed."""
    first = next(iter(panels.values()))
    values, reference = list(first), next(iter(first.values())).reference

    def point(comparison: Comparison, label: str) -> Point | None:
        if not (episodes := episodes_of(comparison, label)):
            return None
        summary = summarise(episodes, episodes_of(comparison, reference), measure)
        mean = getattr(summary, "mean_time_s" if measure == TIME else MEASURES[measure].field)
        return Point(summary, mean, median_of(episodes, measure), expected[label] - len(episodes))

    def aggregate(label: str) -> Estimate | None:
        pairs = [(episodes_of(one, label), episodes_of(one, reference)) for one in first.values()]
        return aggregate_ratio(pairs, measure)

    axis_label, unit = _AXES.get(argument, (argument.replace("_", " ").capitalize(), 1))
    is_suite = argument == WHOLE_SCENARIO
    places = [(p, v, c) for p, row in panels.items() for v, c in row.items()]
    return Curves(
        name=name,
        axis_label=axis_label,
        values=values,
        shown_values=values if unit == 1 else [value / unit for value in values],
        panels={
            panel: {label: [point(one, label) for one in row.values()] for label in expected}
            for panel, row in panels.items()
        },
        reference=reference,
        is_suite=is_suite,
        measure=measure,
        aggregate={label: aggregate(label) for label in expected if is_suite and len(values) > 1},
        tuned=[
            [str(value) + f", R_th {panel}" * (panel is not None), run, options_text(options)]
            for panel, value, one in places
            for run, options in (one.tuned or {}).items()
        ],
        notes=list(dict.fromkeys(note for *_, one in places for note in one.notes)),
    )
