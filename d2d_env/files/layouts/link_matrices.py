"""A matrix of links in a sheet, whose rows and columns may carry the devices' names."""

import itertools
import re
import warnings
from typing import NamedTuple

from d2d_env.files.containers.cells import Row, is_blank
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.grids import grid_values, namings_of
from d2d_env.files.layouts.tables import NOTES, Table, find_table, is_numeric
from d2d_env.files.reading import Names, Reading, as_name, counts_up, listed, numbers_in
from d2d_env.runtime.limits import MAX_DEVICES

_ROLES = "|".join(sorted(headers.SENDER | headers.RECEIVER))
_ROLE = re.compile(rf"(?i)({_ROLES})(?![a-z])[\W_]*(.+)")


class Square(NamedTuple):
    table: Table  # Its columns are in the order of its rows.
    corner: str
    names: Names


def read_grid(source: Source, sheet: Sheet, truths: bool = False) -> tuple[Reading, str, int]:
    """A matrix of links, its corner cell, and the line where the table starts."""
    rows, delimiter = sheet.grid(MAX_DEVICES, MAX_DEVICES)
    ends = [row.cells[:2] for row in rows]
    if len(rows) == 2 and len(rows[0].cells) == 3 and ends[0] == ends[1][::-1] != ends[1]:
        sheet.refuse(rows[0].line, "this looks like an edge list; give it as links")
    if found := find_square(sheet.path, rows, delimiter):
        (table, corner, names), is_turned = found
        reading = Reading(source.label, grid_values(table, delimiter, gaps=True, truths=truths))
        reading.namings = namings_of([(corner, names)])
    else:
        table = find_table(sheet.path, "snr_db", rows, delimiter)
        values = grid_values(table, delimiter, truths=truths)
        reading = Reading(source.label, values, namings_of(table.labels))
        corner, row_names = table.labels[-1] if table.labels else ("", ())
        columns = tuple(map(as_name, table.header.cells[-table.width :])) if table.header else ()
        first = [as_name(row.cells[0]) for row in table.rows]
        if (
            delimiter == " "
            and columns
            and not table.labels
            and len(first) > 2
            and counts_up(first)
        ):
            table.refuse(
                table.rows[0], "is the first column an index? If so write 0 on the diagonal"
            )
        is_turned = rows_are_receivers(corner, row_names, columns)
        if not reading.namings and len(set(columns)) == table.width and not is_turned:
            reading.namings = namings_of([("", columns)])
        elif sorted(row_names) == sorted(columns) != []:
            reading.values = reading.values[:, [columns.index(name) for name in row_names]]
    reading.note(f"a matrix whose rows are the {'receivers' if is_turned else 'senders'}")
    reading.values = reading.values.T if is_turned else reading.values
    return reading, corner, (table.header or table.rows[0]).line


def rows_are_receivers(corner: str, rows: Names, columns: Names) -> bool:
    def role(labels: Names) -> str | None:
        first = {word for label in labels for word in headers.words_of(label)[:1] or [""]}
        if not first:
            return None
        return (
            "sends" if first <= headers.SENDER else "hears" if first <= headers.RECEIVER else None
        )

    ends = [word for word in headers.words_of(corner) if word in headers.SENDER | headers.RECEIVER]
    if {"power", "level"} & set(headers.words_of(corner)):  # As in "rx power".
        ends = ends[1:]
    by_columns = {"sends": "hears", "hears": "sends"}.get(role(columns) or "")
    return (role(rows) or by_columns or role(tuple(ends[:1]))) == "hears"


def find_square(path: object, rows: list[Row], delimiter: str) -> tuple[Square, bool] | None:
    """The matrix, and whether its rows are the receivers; None if it lacks either labels."""
    for index, header in enumerate(rows[:12]):
        below = rows[index + 1 :]
        margin = min((_leading_blanks(row) for row in below[:2]), default=0)
        if len(below) < 2 or len(header.cells) < margin + 2:
            continue
        body = [row._replace(cells=row.cells[margin:]) for row in below if row.cells[margin:]]
        cells = header.cells[margin:]
        while NOTES.fullmatch(cells[-1]) and len(cells) > 1:
            cells = cells[:-1]
        has_notes = len(cells) < len(header.cells) - margin
        is_short = len(body[0].cells) == len(cells) + 1 and not has_notes  # R writes no corner.
        corner, labels = ("", cells) if is_short else (cells[0], cells[1:])
        columns = tuple(map(as_name, labels))
        while (
            len(body) > len(columns)
            and not any(map(is_numeric, body[-1].cells[1:]))
            and as_name(body[-1].cells[0]) not in columns
        ):
            body.pop()  # A footer.
        table = Table(path, "snr_db", body, header._replace(cells=labels), margin + 1)
        names = tuple(as_name(row.cells[0]) for row in body)
        keys = _matched(names, columns)
        if keys and _are_labels(table, corner, *keys):
            _put_in_order(table, *keys, delimiter, has_notes)
            return Square(table, corner, keys[0]), rows_are_receivers(corner, names, columns)
    return None


def _leading_blanks(row: Row) -> int:
    return len(list(itertools.takewhile(lambda cell: not cell, row.cells)))


def _without_roles(labels: Names) -> Names:
    found = [_ROLE.fullmatch(label) for label in labels]
    return labels if None in found else tuple(match[2] for match in found if match)


def _matched(rows: Names, columns: Names) -> tuple[Names, Names] | None:
    """Turn the labels of rows and columns into names of one kind, if they can match at all."""
    if min(len(rows), len(columns)) < 2 or not all(rows + columns):
        return None
    rows, columns = _without_roles(rows), _without_roles(columns)
    if counts_up(rows) and counts_up(columns) and len(rows) == len(columns):
        return rows, rows
    if 2 * len(set(rows) & set(columns)) >= max(len(rows), len(columns)):
        return rows, columns
    numbers = numbers_in(rows), numbers_in(columns)
    if len(rows) != len(columns) or any(map(is_numeric, columns)):
        return None
    if all(numbers) and sorted(numbers[0]) == sorted(numbers[1]):
        name_of = dict(zip(numbers[0], rows, strict=True))
        keys = rows, tuple(name_of[number] for number in numbers[1])
        return (columns, columns) if counts_up(rows) and keys[1] == rows else keys
    if counts_up(rows):
        return columns, columns
    if any(map(is_numeric, rows)):
        return None
    return (rows, columns) if set(rows) & set(columns) else (rows, rows)


def _are_labels(table: Table, corner: str, rows: Names, columns: Names) -> bool:
    """Whether the first row and column are labels, and not the links of one more device."""
    assert table.header is not None
    if not (is_numeric(corner) and all(map(is_numeric, table.header.cells))):
        return True
    if not all(name.isdigit() for name in rows + columns) or len(set(rows)) < len(rows):
        return False
    inner = [[*row.cells[1:], *[""] * len(rows)][: len(rows)] for row in table.rows]
    diagonal = {inner[index][index] for index in range(len(rows))}
    if is_blank(corner) and not all(map(is_blank, diagonal)):
        return True
    if rows != columns or list(rows) != sorted(rows, key=int):
        return False
    if counts_up(rows):
        return not corner
    is_unlike = inner != [list(row) for row in zip(*inner, strict=True)]
    is_unlike |= any("." in cell or "," in cell or cell[:1] == "-" for row in inner for cell in row)
    if len(rows) > 2 and is_blank(corner) and is_unlike:
        return True
    if len(rows) > 2:
        warnings.warn(
            f"{table.path}, line {table.header.line}: read as a device, though this row and the "
            "first column could be ids; if they are, write id in the corner",
            stacklevel=2,
        )
    return False


def _put_in_order(
    table: Table, rows: Names, columns: Names, delimiter: str, has_notes: bool
) -> None:
    assert table.header is not None
    if sorted(rows) != sorted(columns) or len(set(rows)) < len(rows):
        only = [
            [name for name in one if name not in other]
            for one, other in ((rows, columns), (columns, rows))
        ]
        twice = sorted(
            {name for names in (rows, columns) for name in names if names.count(name) > 1}
        )
        found = zip(("only in rows", "only in columns", "twice"), (*only, twice), strict=True)
        odd = "; ".join(f"{where}: {listed(names)}" for where, names in found if names)
        table.skipped_columns = 0
        table.refuse(table.header, f"rows and columns must name the same devices ({odd})")
    order = [columns.index(name) for name in rows]
    for index, row in enumerate(table.rows):
        cells = row.cells[1 : 1 + len(rows) if has_notes else None]
        written = row.text.count(delimiter) + 1 - table.skipped_columns
        is_cut = len(cells) < len(rows) and (delimiter == " " or written < len(rows))
        is_diagonal = len(cells) == len(rows) - 1 == order[index]
        if len(cells) > len(rows) or (is_cut and delimiter != "\t" and not is_diagonal):
            table.refuse(row, f"{len(cells)} values for {len(rows)} devices; mend the line")
        cells += [""] * (len(rows) - len(cells))
        row.cells[:] = [cells[column] for column in order]
