"""The one model of a table, as text, Markdown, LaTeX or CSV; and the figures in its cells."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from agents.comparison.reports.latex import booktabs
from agents.comparison.reports.records import csv_text
from agents.comparison.statistics.estimates import Estimate
from d2d_env.runtime.text import printable

MISSING = "-"


def number(value: float | None) -> str:
    """Three significant digits, written out unless the number is extreme."""
    if value is None:
        return MISSING
    if value == 0 or not 1e-3 <= abs(value) < 1e7:
        return f"{value:.3g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(float(f'{value:.3g}')))))}f}"


def starred(text: str, is_partial: bool) -> str:
    return f"{text}*" if is_partial else text


def interval(estimate: Estimate | None, show: Callable[[float], str] = number) -> str:
    if estimate is None:
        return MISSING
    value = starred(show(estimate.value), estimate.is_partial)
    if math.isnan(estimate.low) or estimate.low == estimate.high:
        return value
    return f"{value} [{show(estimate.low)}, {show(estimate.high)}]"


def each_run_text(ratios: Sequence[Estimate | None]) -> str:
    return ", ".join(number(ratio.value) if ratio else MISSING for ratio in ratios)


@dataclass(frozen=True)
class Table:
    """A user's names stay text in each rendering.

    Attributes:
        headings: One may have a second line, which only a terminal keeps apart.
        rows: Text; or, for CSV, also numbers, and None for an empty cell.
        named: So many of the first columns hold names, and the rest figures.
        fits_a_column: Whether LaTeX is to squeeze it into one.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    named: int = 1
    title: str = ""
    fits_a_column: bool = False

    @classmethod
    def of_records(cls, records: Sequence[Mapping[str, object]]) -> Self:
        headings = list(dict.fromkeys(name for record in records for name in record))
        return cls(headings, [list(map(record.get, headings)) for record in records])

    def without_empty_columns(self, first: int = 0, empty: Collection[str] = ("", MISSING)) -> Self:
        """Among those from the ``first`` on."""
        kept = [
            at
            for at in range(len(self.headings))
            if at < first or any(row[at] not in empty for row in self.rows)
        ]
        rows = [[row[at] for at in kept] for row in self.rows]
        return replace(self, headings=[self.headings[at] for at in kept], rows=rows)

    def _lines(self) -> list[list[str]]:
        headings = [heading.replace("\n", " ").strip() for heading in self.headings]
        return [headings, *([str(cell) for cell in row] for row in self.rows)]

    def text(self, page_width: int) -> str:
        """Columns past the page go underneath."""
        is_tall, columns = any("\n" in heading for heading in self.headings), []
        for at, heading in enumerate(self.headings):
            top = heading.partition("\n")[::2] if is_tall else [heading]
            cells = [printable(str(cell)) for cell in (*top, *(row[at] for row in self.rows))]
            width = max(map(len, cells))
            cells[2:2] = ["-" * width] if is_tall else []
            columns.append([c.ljust(width) if at < self.named else c.rjust(width) for c in cells])
        blocks = [columns[: self.named + 1]]
        for column in columns[self.named + 1 :]:
            if sum(len(shown[0]) + 2 for shown in blocks[-1]) + len(column[0]) > page_width:
                blocks.append(columns[: self.named])
            blocks[-1].append(column)
        return "\n\n".join(
            "\n".join("  ".join(row).rstrip() for row in zip(*block, strict=True))
            for block in blocks
        )

    def markdown(self) -> str:
        (headings, *rows), named = self._lines(), self.named
        lines = [
            list(map(escape_markdown, headings)),
            ["---"] * named + ["---:"] * (len(headings) - named),
            *([*map(escape_markdown, row[:named]), *row[named:]] for row in rows),
        ]
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)

    def latex(self, caption: str, label: str, comments: Iterable[str]) -> str:
        return booktabs(self._lines(), caption, label, comments, self.named, self.fits_a_column)

    def csv(self, notes: Sequence[str] = ()) -> str:
        return csv_text(self.headings, self.rows, notes)


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))
