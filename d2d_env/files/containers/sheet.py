"""Delimited text, read whole if it is a grid, and column by column if it is a long list."""

import array
import copy
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from d2d_env.files.containers import cells
from d2d_env.files.containers.cells import Row
from d2d_env.files.containers.columns import FileOptions
from d2d_env.files.containers.text import LIMITS
from d2d_env.files.reading import Names, as_name
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES
from d2d_env.runtime.text import printable

MOST_IDS = 4 * MAX_DEVICES  # ``devices`` may pick among these.
_MOST_LINES, _HEAD_CHARACTERS = 3_000_000, 2**16
_GRID_LIMIT = f"the limit is {MAX_DEVICES} devices and {MAX_FILES} files"


@dataclass
class Column:
    """Each distinct cell once, with the first line that has it, and each row's place among them."""

    index: int
    holds_ids: bool
    places: dict[str, int] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    codes: "array.array[int]" = field(default_factory=lambda: array.array("i"))

    def distinct(self) -> list[str]:
        return list(map(cells.unquoted, self.places))

    def spread(self, per_distinct: Sequence[object] | Array) -> Array:
        return np.asarray(per_distinct)[np.frombuffer(self.codes, np.intc)]

    def names(self) -> Names:
        """The name in each row."""
        distinct = list(map(as_name, self.distinct()))
        return tuple(distinct[code] for code in self.codes)


class UnclearColumnsError(ValueError):
    """Naming the columns would settle it."""


class Sheet:
    def __init__(self, path: object, text: str, options: FileOptions | None = None) -> None:
        skipped = min(int((options or {}).get("skip", 0)), text.count("\n"))
        text = "\n" * skipped + text.split("\n", skipped)[-1]
        self.path = path
        self._text = cells.with_plain_signs(text)
        self.only = (options or {}).get("only")
        self.most_ids, self.lines_before = MOST_IDS, 0
        # Gives all pieces of a long file, of which this is the first.
        self.pieces: Callable[[], Iterator[tuple[str, int]]] | None = None
        self.is_understood = False  # Its columns are known.
        if text.count("\n") > _MOST_LINES:
            raise ValueError(f"{path} is too large a table: the limit is {_MOST_LINES:,} lines")
        head = self._text[:_HEAD_CHARACTERS]
        self.is_short = len(head) == len(self._text)
        whole_lines = head if self.is_short else head.rpartition("\n")[0]
        self.head, self.comments, self.delimiter = cells.split_rows(whole_lines)

    def refuse(self, line: int, problem: str, column: int | None = None) -> NoReturn:
        place = "" if column is None else f", column {column + 1}"
        raise ValueError(f"{self.path}, line {self.lines_before + line}{place}: {problem}")

    def ask(self, line: int, problem: str) -> NoReturn:
        raise UnclearColumnsError(f"{self.path}, line {line}: {problem}")

    def piece(self, text: str, lines_before: int) -> "Sheet":
        """A later part of a long file, to be split in the same way."""
        piece = copy.copy(self)
        piece._text, piece.lines_before = cells.with_plain_signs(text), lines_before
        return piece

    def first_part(self, options: FileOptions) -> "Sheet":
        """The start of the sheet, which is enough to try out another naming of the columns."""
        text = self._text[: self._text.find("\n", 2**20) + 1 or None]
        trial = Sheet(self.path, text, options)
        trial.most_ids = self.most_ids
        return trial

    def without(self, pattern: re.Pattern[str]) -> "Sheet":
        """A copy of the sheet, split anew after all matches of a pattern have been taken out."""
        return Sheet(self.path, pattern.sub("", self._text))

    def preview(self) -> str:
        def shown(row: Row) -> str:
            first = " | ".join(cell[:24] for cell in row.cells[:10])
            return f"{first} | …" if len(row.cells) > 10 else first

        return printable(" ".join(f"[{shown(row)}]" for row in self.head[:3])) or "nothing"

    def possible_headers(self) -> list[Row]:
        """The first rows, then the comments above the numbers, where NumPy writes its header."""
        is_data = (any(map(cells.is_value, filter(None, row.cells))) for row in self.head)
        first_line = next((row.line for row in itertools.compress(self.head, is_data)), 0)
        remarks = [row for row in reversed(self.comments) if row.line < first_line]
        return [self._with_units_joined(row) for row in self.head[:30] + remarks[:3]]

    def _with_units_joined(self, row: Row) -> Row:
        """The row with each unit joined to its name. Between spaces, ``x (m)`` is two cells."""
        names: list[str] = []
        for cell in row.cells:
            if names and cell.startswith(("(", "[")):
                names[-1] += f" {cell}"
            else:
                names.append(cell)
        return row._replace(cells=names)

    def rows_of_values(self, header: Row) -> list[Row]:
        """The rows of the head that hold values and lie under ``header``."""
        below = (row for row in self.head if row.line > header.line)
        return [row for row in below if any(map(cells.is_value, filter(None, row.cells)))]

    def titles(self, line: int) -> list[str]:
        """The text above this line."""
        return [row.text for row in self.head + self.comments if row.line < line]

    def grid(self, most_rows: int, most_columns: int) -> tuple[list[Row], str]:
        """All rows, and the delimiter. The limits leave room for labels, titles and footers."""
        lines = (line for line in io.StringIO(self._text) if line.strip(' \t,;"\n'))
        rows = (line for line in lines if not cells.COMMENT.match(line))
        lengths = [len(line) for line in itertools.islice(rows, most_rows + 65)]
        width = max((len(row.cells) for row in self.head), default=0)
        is_past = len(lengths) > most_rows + 64 or width > most_columns + 64
        is_past |= min(len(lengths), width) > MAX_DEVICES + 64
        if self.pieces:
            raise ValueError(f"{self.path} is too large for anything but an edge list; {LIMITS}")
        if is_past and 2 < width <= 16:
            self.ask(
                self.head[0].line, "this is a long list, and nothing says what its columns are"
            )
        if is_past or max(lengths, default=0) > 64 * MAX_FILES or self._text.count("\n") > 10**5:
            raise ValueError(f"{self.path} is too large a table: {_GRID_LIMIT}")
        found, _, delimiter = cells.split_rows(self._text)
        return found, delimiter

    def columns(
        self,
        header: Row,
        wanted: Mapping[int, bool],
        by_device: bool = False,
        after_line: int | None = None,
    ) -> list[Column]:
        """The cells under ``header`` in the wanted columns, of which some hold ids.

        With ``by_device``, each row is another device.
        """
        width, shift = len(header.cells), self.shift(header)
        columns = [Column(index + shift, holds_ids) for index, holds_ids in wanted.items()]
        width, needed = width + shift, max(column.index for column in columns) + 1
        least = width if self.delimiter == " " else needed
        footer: tuple[int, int] | None = None
        last_line = header.line
        for line, record in self.records(header.line if after_line is None else after_line):
            # Logs that were joined repeat the header.
            if record == header.cells or self.only not in (None, record[0].strip()):
                continue
            if len(record) < least and self.delimiter == "\t" and len(record) == needed - 1 > 1:
                record.append("")  # Editors strip a trailing tab.
            is_ragged = len(record) < least or (len(record) > width and any(record[width:]))
            is_word = self.delimiter == " " and record[0].isalpha() and record[-1].isalpha()
            if is_ragged or footer or is_word or not record[needed - 1]:
                filled = [cell.strip() for cell in record if cell.strip()]
                is_text = not any(map(cells.is_value, filled))
                # A lone name in a full row, straight after the others, is a device without values.
                is_device = by_device and not is_ragged and line == last_line + 1
                is_device = is_device and any(
                    c.holds_ids and re.fullmatch(r"[^\s:]+", record[c.index]) for c in columns
                )
                if (is_text and len(filled) == 1 and not is_device) or (
                    is_text and self.delimiter == " "
                ):
                    footer = footer or (line, len(filled))
                    continue
                if is_ragged or footer:
                    line, count = footer or (line, len(record))
                    self.refuse(line, f"{count} cells, where the header has {width}; mend the line")
            self._keep(record, last_line := line, columns)
            if by_device and len(columns[0].codes) > MOST_IDS:
                if columns[-1].holds_ids:  # They repeat, which the caller will tell.
                    break
                self._refuse_crowd(line)
        if not columns[0].codes and after_line is None:
            self.refuse(header.line, "there are no rows of numbers under this header")
        return columns

    def shift(self, header: Row) -> int:
        """1 if the rows have a first column that the header lacks, as R and pandas write; or 0."""
        below = self.rows_of_values(header)[:20]
        is_wider = bool(below) and all(len(row.cells) == len(header.cells) + 1 for row in below)
        return int(is_wider and len({row.cells[0] for row in below}) == len(below))

    def _keep(self, record: list[str], line: int, columns: list[Column]) -> None:
        for column in columns:
            cell = record[column.index]
            if (code := column.places.get(cell)) is None:
                code = column.places[cell] = len(column.lines)
                column.lines.append(line)
                is_past = column.holds_ids and code >= self.most_ids
                if is_past and len(set(map(as_name, column.distinct()))) > self.most_ids:
                    self._refuse_crowd(line)
            column.codes.append(code)

    def _refuse_crowd(self, line: int) -> NoReturn:
        cure = f"the limit is {MAX_DEVICES}, which devices may pick among {MOST_IDS:,}"
        self.refuse(line, f"there are over {self.most_ids:,} devices; {cure}")

    def records(self, after_line: int) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each later line that has content."""
        number = 0

        def lines() -> Iterator[str]:
            nonlocal number
            for number, line in enumerate(io.StringIO(self._text), start=1):
                if number > after_line and line.strip(' \t,;"\n'):
                    if "#" not in line and "%" not in line and "//" not in line:
                        yield line
                    elif not cells.COMMENT.match(line):
                        yield cells.TRAILING_COMMENT.sub("", line.rstrip("\n"))

        if self.delimiter == " ":
            for line in lines():
                is_plain = '"' not in line and ";" not in line
                yield number, line.split() if is_plain else cells.split_line(line.rstrip(), " ")
            return
        last = after_line
        try:
            for record in csv.reader(
                lines(), delimiter=self.delimiter, skipinitialspace=True, strict=False
            ):
                if number > last + 1 and any(
                    "\n" in cell.rstrip() and cell.count(self.delimiter) > 1 for cell in record
                ):
                    raise csv.Error("a quote is never closed, or swallows the rows after it")
                last = number
                yield number, record
        except csv.Error as error:
            self.refuse(number, f"{error}; mend the line")

    def numbers(
        self, columns: Sequence[Column], cure: str, *, grouped: bool = False, gaps: bool = False
    ) -> Array:
        """Rows × columns. With ``gaps``, blank cells are NaN and infinities pass."""
        distinct = [column.distinct() for column in columns]
        every = list(itertools.chain(*distinct))
        may_be_grouped = grouped and (self.delimiter != "," or "," in "".join(every))
        try:
            numbers = cells.read_numbers(every, may_be_grouped)
        except cells.AmbiguousNumberError as error:
            column, own = next(
                (c, d) for c, d in zip(columns, distinct, strict=True) if error.cell in d
            )
            self.refuse(
                column.lines[own.index(error.cell)], f"{error.cell!r} {error}", column.index
            )
        values = []
        for column, own in zip(columns, distinct, strict=True):
            known = np.array([numbers.get(cell, np.nan) for cell in own])
            for place in np.flatnonzero(~np.isfinite(known) | (known == 0) | (known == 1)):
                cell = own[place]
                is_gap = gaps and (cells.is_blank(cell) or np.isinf(known[place]))
                if cell.lower() in cells.TRUTHS or not (is_gap or np.isfinite(known[place])):
                    problem = f"{cell[:40]!r} is not allowed" if cell else "the cell is empty"
                    self.refuse(column.lines[place], f"{problem}; {cure}", column.index)
            values.append(column.spread(known))
        return np.column_stack(values)
