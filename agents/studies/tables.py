"""Summary tables in Markdown, LaTeX and CSV. A user's names stay text in each."""

from collections.abc import Iterator, Sequence

from agents.comparison.reports.captions import caption_with
from agents.comparison.reports.latex import booktabs
from agents.comparison.reports.markup import Table, escape_markdown, markdown_rows
from agents.comparison.reports.means_table import means_method, means_table
from agents.comparison.reports.records import csv_text
from agents.comparison.reports.table import each_run_text, interval, number
from agents.comparison.running import tuning
from agents.comparison.running.episode import REQUEST_FIELDS
from agents.comparison.running.measures import TIME, Measure
from agents.comparison.statistics.ratios import Ratios
from agents.comparison.statistics.summaries import mean_of
from agents.studies.curves import AGGREGATE, Curves, Point
from agents.studies.store import FORMAT_VERSION
from d2d_env.files.versions import Json
from d2d_env.runtime.text import printable


def _notes(studies: Sequence[Curves]) -> list[str]:
    return list(dict.fromkeys(note for curves in studies for note in curves.notes))


def markdown_tables(studies: Sequence[Curves]) -> str:
    lines = [escape_markdown(" ".join(dict.fromkeys(curves.method for curves in studies)))]
    for title, table in _tables(studies):
        named = 1 if studies[0].is_suite else 2  # These columns hold users' text.
        lines += ["", f"## {escape_markdown(title)}", "", *markdown_rows(table, named)]
    for note in _notes(studies):
        lines += ["", escape_markdown(note)]
    if tuned := [row for curves in studies for row in curves.tuned]:
        table = [["Where", "Policy", "Options that differ from the defaults"], *tuned]
        lines += ["", "## Chosen on the tuning seeds", "", *markdown_rows(table, 3)]
        lines += ["", tuning.LIMIT]
    return "\n".join(lines) + "\n"


def latex_tables(studies: Sequence[Curves], label: str | None = None) -> str:
    floats = []
    for curves in studies:
        for index, (title, table) in enumerate(_tables([curves], has_means=False)):
            name = label or f"{curves.name} {curves.measure.name}"
            caption = curves.caption
            if len(curves.panels) > 1:
                name, caption = f"{name} {index + 1}", f"{title}. {caption}"
            floats.append(booktabs(table, caption, name, curves.notes, 2 - curves.is_suite))
    return "\n".join(floats)


def latex_means(curves: Curves, measures: Sequence[Measure], label: str | None) -> str:
    """A row for each value and curve, with the mean of each measure."""
    rows = {
        (name, curve): point.episodes if (point := points[index]) else ()
        for index, name in enumerate(_value_names(curves))
        for curve, points in curves.panels[None].items()
    }
    caption = caption_with(curves.describe(means_method(measures), False), curves.notes)
    headings, label = [curves.axis_label, curves.curve_heading], label or f"{curves.name} means"
    return means_table(headings, rows.items(), measures, caption, label, curves.notes)


def _value_names(curves: Curves) -> list[str]:
    return [
        f"{value:g}" if isinstance(value, float) else str(value) for value in curves.shown_values
    ]


def plain_tables(curves: Curves) -> str:
    """The tables as aligned text, for a terminal."""
    lines = [line for _, table in _tables([curves]) for line in _aligned(table)]
    if curves.is_suite and curves.further:
        lines += ["", *_aligned(_suite_means(curves))]
    return "\n".join([*lines, *map(printable, (curves.method, *curves.notes))])


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, map(printable, row), widths)).rstrip() for row in table]


def _suite_means(curves: Curves) -> Table:
    rows = [["Scenario", "Policy", *(one.name for one in curves.further)]]
    for index, name in enumerate(_value_names(curves)):
        for label, points in curves.panels[None].items():
            episodes = point.episodes if (point := points[index]) else ()
            rows.append([name, label, *(number(mean_of(episodes, one)) for one in curves.further)])
    return rows


def _tables(
    studies: Sequence[Curves], has_means: bool = True
) -> Iterator[tuple[str, list[list[str]]]]:
    for curves in studies:
        if curves.is_suite:
            yield "Ratios by scenario", suite_table(curves)
            continue
        names = _value_names(curves)
        further = [one for one in curves.further if has_means and one.name != curves.measure.name]
        centres = [curves.measure.heading(one) for one in ("Mean", "Median")]
        heading = [curves.axis_label, curves.curve_heading, *centres, "Ratio", "Left out"]
        heading += [f"Over {names[0]}", "Time ratio", "Each run"]
        heading += [one.heading(one.title if one.field else one.name) for one in further]
        left_out = 3 if curves.measure.by_means else None if has_means else 2
        for threshold, by_policy in curves.panels.items():
            rows = [
                [name, label, *_cells(points[index]), *_further_cells(points[index], further)]
                for index, name in enumerate(names)
                for label, points in by_policy.items()
            ]
            kept = [at for at in range(len(heading)) if at != left_out and any(r[at] for r in rows)]
            panel = "" if threshold is None else f", rate threshold {threshold:g} bit/s/Hz"
            yield curves.axis_label + panel, [[row[at] for at in kept] for row in (heading, *rows)]


def _further_cells(point: Point | None, measures: Sequence[Measure]) -> list[str]:
    if point is None:
        return [""] * (3 + len(measures))
    _, runs, time = point.ratios
    return [
        interval(point.to_first) if point.to_first else "",
        number(time.value) if time else "",
        each_run_text(runs),
        *(number(mean_of(point.episodes, measure)) for measure in measures),
    ]


def suite_table(curves: Curves) -> list[list[str]]:
    """A row per policy, and a column per scenario. The reference's row has its own median."""

    def text(ratios: Ratios) -> str:
        return interval(ratios.ratio) + (
            f" (time {number(ratios.time.value)})" if ratios.time else ""
        )

    def cell(label: str, point: Point | None) -> str:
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
    return rows


def _cells(point: Point | None) -> list[str]:
    if point is None:
        return ["-", "-", "-", "all failed"]
    summary = point.summary
    counts = {"unfinished": summary.unfinished, "failed": point.failed}
    left_out = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    times = number(point.mean), number(point.median and point.median.value)
    return [*times, interval(summary.ratio), left_out]


def summary_csv(studies: Sequence[Curves]) -> str:
    return csv_text(
        [
            {
                "study": curves.name,
                "panel_rate_threshold": threshold,
                "value": value,
                "policy": curves.series[label].policy,
            }
            | _columns(point, curves.measure.name)
            | ({"curve": curves.series[label].label} if curves.series[label].label else {})
            for curves in studies
            for threshold, by_policy in curves.panels.items()
            for label, points in by_policy.items()
            for value, point in zip(curves.values, points, strict=True)
            if point is not None
        ],
        _notes(studies),
    )


def _columns(point: Point, measure: str) -> Json:
    columns: Json = vars(point.summary) | {"failed": point.failed}
    for name in ("decision_time_s", "ratio_to_optimum", "ratio_to_bound"):
        del columns[name]
    later = {name: columns.pop(name) for name in ("decoding_delay_s", "runs")}
    of_requests = {name: columns.pop(name) for name in REQUEST_FIELDS}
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
    return columns | {"format_version": FORMAT_VERSION, "ratio_is_partial": is_partial} | later


def aggregate_csv(curves: Curves) -> str:
    return csv_text(
        [
            {"policy": label, "measure": curves.measure.name}
            | dict(zip(("ratio", "ratio_low", "ratio_high"), ratio or (None,) * 3, strict=True))
            | {"ratio_is_partial": bool(ratio and ratio.is_partial), "format_version": 3}
            | ({"time_ratio": time.value} if time else {})
            for label, (ratio, _, time) in curves.aggregate.items()
        ],
        curves.notes,
    )
