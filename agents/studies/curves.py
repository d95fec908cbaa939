"""A study's episodes, summed up per panel, policy and value."""

from typing import Any, NamedTuple

import numpy as np

from agents.comparison.labelled import REFERENCE
from agents.comparison.statistics import Estimate, Summary, estimate, summarise
from agents.studies.plan import WHOLE_SCENARIO
from agents.studies.store import Results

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
    "slot_overhead_s": ("Overhead of a slot (ms)", 1e-3),
}


class Point(NamedTuple):
    summary: Summary
    median_s: Estimate | None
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


def curves_of(name: str, settings: dict[str, Any], results: Results) -> Curves:
    study = settings["studies"][name]
    argument, values = study["argument"], study["values"]
    reference = settings.get("reference", REFERENCE)

    def point(panel: float | None, value: Any, label: str) -> Point | None:
        fixed = value if argument == "rate_threshold" else study["scenario"]["rate_threshold"]
        place = name, fixed if panel is None else panel, str(value)
        if not (episodes := results.get((*place, label))):
            return None
        times_s = [one.completion_time_s for one in episodes if one.completion_time_s is not None]
        summary = summarise(episodes, results.get((*place, reference), []))
        return Point(summary, estimate(times_s, np.median), settings["episodes"] - len(episodes))

    panels = {
        panel: {
            label: [point(panel, value, label) for value in values] for label in settings["labels"]
        }
        for panel in study["thresholds"] or [None]
    }
    axis_label, unit = _AXES.get(argument, (argument.replace("_", " ").capitalize(), 1))
    shown = values if unit == 1 else [value / unit for value in values]
    return Curves(name, axis_label, values, shown, panels, reference, argument == WHOLE_SCENARIO)
