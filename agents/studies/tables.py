"""The tables of a sweep or a suite: for reading, and as records for a CSV file."""

from collections.abc import Iterator, Sequence

from agents.comparison.reports.storage import PLAYED_AS
from agents.comparison.reports.table import Table
from agents.comparison.running.episode import IDNC_FIELD, REQUEST_FIELDS
from agents.comparison.running.measures import TIME, Measure
from agents.comparison.statistics.digits import each_run_text, interval, number
from agents.comparison.statistics.ratios import Ratios
from agents.comparison.statistics.summaries import mean_of
from agents.studies.curves import AGGREGATE, CurvePoint, Curves
from d2d_env.files.versions import Json

_FORMAT_VERSION = 1


def sweep_tables(curves: Curves, for_paper: bool) -> Iterator[Table]:
    """A table for each panel, with a row for each value and curve."""
    names, shown = curves.value_names, curves.measure
    further = [one for one in curves.further if not for_paper and one.name != shown.name]
    headings = [curves.axis_label, curves.curve_heading, *map(shown.heading, ("Mean", "Median"))]
    headings += ["Ratio", "Left out", f"Over {names[0]}", "Time ratio", "Each run"]
    headings += [one.heading(one.title if one.field else one.name) for one in further]
    left_out = 3 if shown.by_means else 2 if for_paper else None
    kept = [at for at in range(len(headings)) if at != left_out]
    for threshold, by_curve in curves.panels.items():
        rows = [
            [name, label, *_cells(points[index]), *_further_cells(points[index], further)]
            for index, name in enumerate(names)
            for label, points in by_curve.items()
            if (label, curves.values[index]) not in curves.not_played
        ]
        panel = "" if threshold is None else f", rate threshold {threshold:g} bit/s/Hz"
        head, *body = ([row[at] for at in kept] for row in (headings, *rows))
        yield Table(head, body, 2, curves.axis_label + panel).without_empty_columns(2, [""])


def _further_cells(point: CurvePoint | None, measures: Sequence[Measure]) -> list[str]:
    if point is None:
        return [""] * (3 + len(measures))
    _, runs, time = point.ratios
    return [
        interval(point.to_first) if point.to_first else "",
        number(time.value) if time else "",
        each_run_text(runs),
        *(number(mean_of(point.episodes, measure)) for measure in measures),
    ]


def suite_table(curves: Curves) -> Table:
    """A row per policy, and a column per scenario. The reference's row has its own median."""

    def text(ratios: Ratios) -> str:
        return interval(ratios.ratio) + (
            f" (time {number(ratios.time.value)})" if ratios.time else ""
        )

    def cell(label: str, point: CurvePoint | None) -> str:
        _, centre, shown, left_out = _cells(point)
        if point is not None:
            is_reference = label == curves.reference
            shown = (
                f"{centre} {curves.measure.unit}".strip() if is_reference else text(point.ratios)
            )
        return f"{shown} ({left_out})" if left_out else shown

    rows = [["Policy", *map(str, curves.values), *([AGGREGATE] if curves.aggregate else [])]]
    for label, points in curves.panels[None].items():
        overall = [curves.aggregate[label]] if curves.aggregate else []
        rows.append([label, *(cell(label, point) for point in points), *map(text, overall)])
        each = [point.ratios.runs if point else () for point in points] + [o.runs for o in overall]
        for run in range(max(map(len, each))):
            rows.append([f"{label}[{run}]", *(each_run_text(runs[run : run + 1]) for runs in each)])
    return Table(rows[0], rows[1:], title="Ratios by scenario")


def _cells(point: CurvePoint | None) -> list[str]:
    if point is None:
        return ["-", "-", "-", "all failed"]
    summary = point.summary
    counts = {"unfinished": summary.unfinished, "failed": point.failed}
    left_out = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    times = number(point.mean), number(point.median and point.median.value)
    return [*times, interval(summary.ratio), left_out]


def summary_table(studies: Sequence[Curves]) -> Table:
    return Table.of_records(
        [
            {"study": curves.name, "panel_rate_threshold": threshold, "value": value}
            | {"policy": curves.series[label].policy}
            | _columns(point, curves.measure.name)
            | ({"curve": curves.series[label].label} if curves.series[label].label else {})
            | ({PLAYED_AS: point.played_as} if point.played_as else {})
            for curves in studies
            for threshold, by_curve in curves.panels.items()
            for label, points in by_curve.items()
            for value, point in zip(curves.values, points, strict=True)
            if point is not None
        ]
    )


def _columns(point: CurvePoint, measure: str) -> Json:
    columns: Json = vars(point.summary) | {"failed": point.failed}
    for name in ("decision_time_s", "ratio_to_optimum", "ratio_to_bound"):
        del columns[name]
    later = {name: columns.pop(name) for name in ("decoding_delay_s", "runs")}
    of_requests = {name: columns.pop(name) for name in REQUEST_FIELDS}
    idnc_delay = {IDNC_FIELD: columns.pop(IDNC_FIELD)}
    own, later["measure"] = columns.pop("measures") or {}, measure
    for name, mean in own.items():
        column = f"mean_{name}"
        while column in columns or column in later:  # Such as ``mean_time_s``.
            column = f"own_{column}"
        later[column] = mean
    if point.summary.hit_ratio is not None:
        later |= of_requests
    if point.to_first:
        later |= dict(
            zip(("to_first", "to_first_low", "to_first_high"), point.to_first, strict=True)
        )
    median_s = point.median if measure == TIME else None
    _, columns["median_low_s"], columns["median_high_s"] = median_s or (None,) * 3
    columns["ratio"], columns["ratio_low"], columns["ratio_high"] = columns["ratio"] or (None,) * 3
    is_partial = point.summary.ratio is not None and point.summary.ratio.is_partial
    return (
        columns
        | {"format_version": _FORMAT_VERSION, "ratio_is_partial": is_partial}
        | later
        | idnc_delay
    )


def aggregate_table(curves: Curves) -> Table:
    return Table.of_records(
        [
            {"policy": label, "measure": curves.measure.name}
            | dict(zip(("ratio", "ratio_low", "ratio_high"), ratio or (None,) * 3, strict=True))
            | {"ratio_is_partial": bool(ratio and ratio.is_partial), "format_version": 3}
            | ({"time_ratio": time.value} if time else {})
            for label, (ratio, _, time) in curves.aggregate.items()
        ]
    )
