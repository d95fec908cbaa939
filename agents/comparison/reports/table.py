"""The one model of a table, as text, Markdown, LaTeX or CSV."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from agents.comparison.notes.record import Note
from agents.comparison.reports.csv_text import csv_text
from agents.comparison.reports.latex import booktabs
from agents.comparison.statistics.digits import MISSING
from d2d_env.runtime.text import printable


@dataclass(frozen=True)
class Table:
    """Headings and rows, in which a user's names stay text in each rendering.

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
        """The table without its empty columns, from the ``first`` on."""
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
        """The table for a terminal. Columns past the page go underneath."""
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

    def csv(self, notes: Sequence[Note] = ()) -> str:
        return csv_text(self.headings, self.rows, notes)


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))
