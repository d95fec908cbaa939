"""Summary tables in Markdown, LaTeX and CSV. A user's names stay text in each."""

from collections.abc import Iterator, Sequence
from typing import Any

from agents.comparison.markup import (
    booktabs,
    escape_latex,
    escape_markdown,
    latex_rows,
    markdown_rows,
)
from agents.comparison.measures import MEASURES, TIME
from agents.comparison.records import csv_text
from agents.comparison.statistics import PARTIAL
from agents.comparison.table import coverage, interval, number
from agents.studies.curves import AGGREGATE, Curves, Point
from agents.studies.store import FORMAT_VERSION
from d2d_env.runtime.text import printable


def caption_of(curves: Curves) -> str:
    runs = {
        label: max((point.summary.runs for point in points if point), default=1)
        for panel in curves.panels.values()
        for label, points in panel.items()
    }
    parts = [
        f"{MEASURES[curves.measure].title}, as the geometric mean of per-seed ratios to "
        f"{curves.reference}.",
        coverage(runs),
    ]
    if curves.aggregate:
        parts.append(f"{AGGREGATE} is the geometric mean over the scenarios.")
    points = (p for panel in curves.panels.values() for row in panel.values() for p in row)
    if any(point is None or point.failed or point.summary.unfinished for point in points):
        parts.append("Unfinished and failed episodes are counted, and left out of the times.")
        parts.append(f"A ratio with a star is {PARTIAL}.")
    return " ".join(parts)


def markdown_tables(studies: Sequence[Curves]) -> str:
    lines = [escape_markdown(" ".join(dict.fromkeys(map(caption_of, studies))))]
    for title, table in _tables(studies):
        named = 1 + table[0].index("Policy")  # The columns up to this one hold users' text.
        lines += ["", f"## {escape_markdown(title)}", "", *markdown_rows(table, named)]
    for note in dict.fromkeys(note for curves in studies for note in curves.notes):
        lines += ["", escape_markdown(note)]
    if tuned := [row for curves in studies for row in curves.tuned]:
        table = [["Where", "Policy", "Options that differ from the defaults"], *tuned]
        lines += ["", "## Chosen on the tuning seeds", "", *markdown_rows(table, 3)]
    return "\n".join(lines) + "\n"


def latex_tables(studies: Sequence[Curves]) -> str:
    if studies[0].is_suite:
        return booktabs(suite_table(studies[0]), caption_of(studies[0]))
    lines = ["% Needs \\usepackage{booktabs,longtable}.", r"\begingroup\small"]
    for curves in studies:
        for title, table in _tables([curves]):
            lines += ["", r"\begin{longtable}{ll" + "r" * (len(table[0]) - 2) + "}"]
            lines += [rf"\caption{{{escape_latex(f'{title}. {caption_of(curves)}')}}} \\"]
            lines += [*latex_rows(table), r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup"]) + "\n"


def plain_tables(curves: Curves) -> str:
    """The tables as aligned text, for a terminal."""
    lines = []
    for _, table in _tables([curves]):
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["  ".join(map(str.ljust, map(printable, row), widths)).rstrip() for row in table]
    return "\n".join([*lines, *map(printable, (caption_of(curves), *curves.notes))])


def _tables(studies: Sequence[Curves]) -> Iterator[tuple[str, list[list[str]]]]:
    for curves in studies:
        if curves.is_suite:
            yield "Ratios by scenario", suite_table(curves)
            continue
        unit = MEASURES[curves.measure].unit
        for threshold, by_policy in curves.panels.items():
            rows = [
                [
                    f"{value:g}" if isinstance(value, float) else str(value),
                    label,
                    *_cells(points[index]),
                ]
                for index, value in enumerate(curves.shown_values)
                for label, points in by_policy.items()
            ]
            heading = [
                curves.axis_label,
                "Policy",
                f"Mean ({unit})",
                f"Median ({unit})",
                "Ratio",
                "Left out",
            ]
            width = len(heading) - (not any(row[-1] for row in rows))
            panel = "" if threshold is None else f", rate threshold {threshold:g} bit/s/Hz"
            yield curves.axis_label + panel, [row[:width] for row in (heading, *rows)]


def suite_table(curves: Curves) -> list[list[str]]:
    """A row per policy, and a column per scenario. The reference's row has its median time."""

    def cell(label: str, point: Point | None) -> str:
        _, median_s, ratio, left_out = _cells(point)
        shown = (
            f"{median_s} {MEASURES[curves.measure].unit}" if label == curves.reference else ratio
        )
        return f"{shown} ({left_out})" if left_out else shown

    rows = [
        [label, *(cell(label, p) for p in points)] for label, points in curves.panels[None].items()
    ]
    if curves.aggregate:
        for row in rows:
            row.append(interval(curves.aggregate[row[0]]))
    return [["Policy", *curves.values, *[AGGREGATE] * bool(curves.aggregate)], *rows]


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
            | _columns(point, curves.measure)
            for curves in studies
            for threshold, by_policy in curves.panels.items()
            for label, points in by_policy.items()
            for value, point in zip(curves.values, points, strict=True)
            if point is not None
        ]
    )


def _columns(point: Point, measure: str) -> dict[str, Any]:
    columns: dict[str, Any] = vars(point.summary) | {"failed": point.failed}
    for name in ("decision_time_s", "ratio_to_optimum", "ratio_to_bound"):
        del columns[name]
    later = {name: columns.pop(name) for name in ("decoding_delay_s", "runs")} | {
        "measure": measure
    }
    median_s = point.median if measure == TIME else None
    _, columns["median_low_s"], columns["median_high_s"] = median_s or (None,) * 3
    columns["ratio"], columns["ratio_low"], columns["ratio_high"] = columns["ratio"] or (None,) * 3
    is_partial = point.summary.ratio is not None and point.summary.ratio.is_partial
    return columns | {"format_version": FORMAT_VERSION, "ratio_is_partial": is_partial} | later


def aggregate_csv(curves: Curves) -> str:
    return csv_text(
        [
            {"policy": label, "measure": curves.measure}
            | dict(zip(("ratio", "ratio_low", "ratio_high"), ratio or (None,) * 3, strict=True))
            | {"ratio_is_partial": bool(ratio and ratio.is_partial), "format_version": 3}
            for label, ratio in curves.aggregate.items()
        ]
    )
