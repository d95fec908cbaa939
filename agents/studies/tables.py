"""Summary tables in Markdown, LaTeX and CSV. A user's names stay text in each."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from agents.comparison.records import csv_text
from agents.comparison.statistics import PARTIAL
from agents.comparison.table import interval, number
from agents.studies.curves import Curves, Point
from agents.studies.store import FORMAT_VERSION
from d2d_env.files.reading import printable

_NOTE = (
    "The ratio is the geometric mean of per-seed ratios to {}, with a bootstrap 95% interval. "
    "Unfinished and failed episodes are counted, and left out of the times. "
    f"A ratio with a star is {PARTIAL}."
)
_LATEX_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
}


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))


def escape_latex(text: str) -> str:
    return printable(text).translate(str.maketrans(_LATEX_SIGNS))


def markdown_tables(studies: Sequence[Curves]) -> str:
    lines = [_NOTE.format(escape_markdown(studies[0].reference))]
    for title, (heading, *rows) in _tables(studies):
        named = 1 + heading.index("Policy")  # The columns up to this one hold users' text.
        lines += ["", f"## {escape_markdown(title)}", "", _markdown_row(heading, named)]
        lines += ["|" + " --- |" * named + " ---: |" * (len(heading) - named)]
        lines += [_markdown_row(row, named) for row in rows]
    return "\n".join(lines) + "\n"


def _markdown_row(cells: Sequence[str], named: int) -> str:
    return f"| {' | '.join([*map(escape_markdown, cells[:named]), *cells[named:]])} |"


def latex_tables(studies: Sequence[Curves]) -> str:
    note = _NOTE.format(studies[0].reference)
    lines = ["% Needs \\usepackage{booktabs,longtable}.", r"\begingroup\small"]
    for title, table in _tables(studies):
        heading, *rows = (" & ".join(map(escape_latex, row)) + r" \\" for row in table)
        lines += ["", r"\begin{longtable}{ll" + "r" * (len(table[0]) - 2) + "}"]
        lines += [rf"\caption{{{escape_latex(f'{title}. {note}')}}} \\"]
        lines += [r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup"]) + "\n"


def _tables(studies: Sequence[Curves]) -> Iterator[tuple[str, list[list[str]]]]:
    for curves in studies:
        if curves.is_suite:
            yield "Ratios by scenario", _suite_table(curves)
            continue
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
            heading = [curves.axis_label, "Policy", "Mean (s)", "Median (s)", "Ratio", "Left out"]
            width = len(heading) - (not any(row[-1] for row in rows))
            panel = "" if threshold is None else f", rate threshold {threshold:g} bit/s/Hz"
            yield curves.axis_label + panel, [row[:width] for row in (heading, *rows)]


def _suite_table(curves: Curves) -> list[list[str]]:
    """A row per policy, and a column per scenario. The reference's row has its median time."""

    def cell(label: str, point: Point | None) -> str:
        _, median_s, ratio, left_out = _cells(point)
        shown = f"{median_s} s" if label == curves.reference else ratio
        return f"{shown} ({left_out})" if left_out else shown

    rows = [
        [label, *(cell(label, p) for p in points)] for label, points in curves.panels[None].items()
    ]
    return [["Policy", *curves.values], *rows]


def _cells(point: Point | None) -> list[str]:
    if point is None:
        return ["-", "-", "-", "all failed"]
    summary = point.summary
    counts = {"unfinished": summary.unfinished, "failed": point.failed}
    left_out = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    times = number(summary.mean_time_s), number(summary.median_time_s)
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
            | _columns(point)
            for curves in studies
            for threshold, by_policy in curves.panels.items()
            for label, points in by_policy.items()
            for value, point in zip(curves.values, points, strict=True)
            if point is not None
        ]
    )


def _columns(point: Point) -> dict[str, Any]:
    columns: dict[str, Any] = vars(point.summary) | {"failed": point.failed}
    for name in ("decision_time_s", "ratio_to_optimum", "ratio_to_bound"):
        del columns[name]
    _, columns["median_low_s"], columns["median_high_s"] = point.median_s or (None,) * 3
    columns["ratio"], columns["ratio_low"], columns["ratio_high"] = columns["ratio"] or (None,) * 3
    is_partial = point.summary.ratio is not None and point.summary.ratio.is_partial
    return columns | {"format_version": FORMAT_VERSION, "ratio_is_partial": is_partial}
