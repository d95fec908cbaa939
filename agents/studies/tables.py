"""Summary tables in Markdown, LaTeX and CSV. A user's names stay text in each."""

from collections.abc import Iterator, Sequence
from typing import Any

from agents.comparison.reports.latex import booktabs
from agents.comparison.reports.markup import escape_markdown, markdown_rows
from agents.comparison.reports.records import csv_text
from agents.comparison.reports.table import each_run_text, interval, number
from agents.comparison.running import tuning
from agents.comparison.running.measures import TIME
from agents.comparison.statistics.ratios import Ratios
from agents.studies.curves import AGGREGATE, Curves, Point
from agents.studies.store import FORMAT_VERSION
from d2d_env.runtime.text import printable


def _notes(studies: Sequence[Curves]) -> list[str]:
    return list(dict.fromkeys(note for curves in studies for note in curves.notes))


def markdown_tables(studies: Sequence[Curves]) -> str:
    lines = [escape_markdown(" ".join(dict.fromkeys(curves.method for curves in studies)))]
    for title, table in _tables(studies):
        named = 1 + table[0].index("Policy")  # The columns up to this one hold users' text.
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
            name += f" {index + 1}" * (len(curves.panels) > 1)
            caption = f"{title}. " * (len(curves.panels) > 1) + curves.caption
            floats.append(booktabs(table, caption, name, curves.notes, 2 - curves.is_suite))
    return "\n".join(floats)


def plain_tables(curves: Curves) -> str:
    """The tables as aligned text, for a terminal."""
    lines = []
    for _, table in _tables([curves]):
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["  ".join(map(str.ljust, map(printable, row), widths)).rstrip() for row in table]
    return "\n".join([*lines, *map(printable, (curves.method, *curves.notes))])


def _tables(
    studies: Sequence[Curves], has_means: bool = True
) -> Iterator[tuple[str, list[list[str]]]]:
    for curves in studies:
        if curves.is_suite:
            yield "Ratios by scenario", suite_table(curves)
            continue
        names = [f"{v:g}" if isinstance(v, float) else str(v) for v in curves.shown_values]
        centres = [curves.measure.heading(one) for one in ("Mean", "Median")]
        heading = [curves.axis_label, "Policy", *centres, "Ratio", "Left out"]
        heading += [f"Over {names[0]}", "Time ratio", "Each run"]
        left_out = 3 if curves.measure.by_means else None if has_means else 2
        for threshold, by_policy in curves.panels.items():
            rows = [
                [name, label, *_cells(points[index]), *_further_cells(points[index])]
                for index, name in enumerate(names)
                for label, points in by_policy.items()
            ]
            kept = [at for at in range(len(heading)) if at != left_out and any(r[at] for r in rows)]
            panel = "" if threshold is None else f", rate threshold {threshold:g} bit/s/Hz"
            yield curves.axis_label + panel, [[row[at] for at in kept] for row in (heading, *rows)]


def _further_cells(point: Point | None) -> list[str]:
    if point is None:
        return [""] * 3
    _, runs, time = point.ratios
    return [
        interval(point.to_first) * bool(point.to_first),
        number(time.value) if time else "",
        each_run_text(runs),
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

    rows = [["Policy", *curves.values, *[AGGREGATE] * bool(curves.aggregate)]]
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
                "policy": label,
            }
            | _columns(point, curves.measure.name)
            for curves in studies
            for threshold, by_policy in curves.panels.items()
            for label, points in by_policy.items()
            for value, point in zip(curves.values, points, strict=True)
            if point is not None
        ],
        _notes(studies),
    )


def _columns(point: Point, measure: str) -> dict[str, Any]:
    columns: dict[str, Any] = vars(point.summary) | {"failed": point.failed}
    for name in ("decision_time_s", "ratio_to_optimum", "ratio_to_bound"):
        del columns[name]
    later = {name: columns.pop(name) for name in ("decoding_delay_s", "runs")}
    later |= {"measure": measure} | {
        f"mean_{k}": v for k, v in (columns.pop("measures") or {}).items()
    }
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
