"""A matrix from delimited text. Errors name the line and the column, counting from 1."""

import re
from pathlib import Path

import numpy as np

from d2d_env.files.cells import (
    TRUTHS,
    AmbiguousNumberError,
    Row,
    is_complex,
    read_numbers,
    split_rows,
)
from d2d_env.files.tables import Table, find_table
from d2d_env.files.text import read_text
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

_MOST_LINES, _LONGEST_LINE = 20 * MAX_DEVICES, 64 * MAX_FILES
_DEGREES = re.compile(r"(?<![a-z])(lat|latitude|lon|long|lng|longitude|deg|degrees)(?![a-z])|°")
_OTHER_UNIT = re.compile(r"(?<![a-z])(km|cm|mm|ft|feet|mi|miles|kilomet(re|er)s?)(?![a-z])")
_CURES = {
    "cache": "a cache holds 0 and 1, or TRUE and FALSE",
    "positions_m": "give a finite number of metres, without a unit",
    "snr_db": "give decibels without a unit, or -Inf for a missing link",
}


def read_delimited(path: Path, name: str) -> Array:
    text = read_text(path)
    if text.count("\n") > _MOST_LINES or max(map(len, text.split("\n"))) > _LONGEST_LINE:
        raise ValueError(
            f"{path} is too large a table: the limit is {MAX_DEVICES} devices and {MAX_FILES} files"
        )
    rows, comments, delimiter = split_rows(text)
    above = [Row(row.line, list(row.cells), row.text) for row in rows[:8]]
    table = find_table(path, name, rows, delimiter)
    if name == "positions_m":
        _refuse_other_units(table, [*above, *comments])
    values = _values(table, delimiter)
    if name == "positions_m" and table.header and table.width == 2:
        axes = [label[:1].lower() for label in table.header.cells]
        return values[:, ::-1] if axes == ["y", "x"] else values
    return values


def _refuse_other_units(table: Table, rows: list[Row]) -> None:
    """Look at the column names, also where they stand in a comment, as NumPy writes them."""
    for row in rows:
        names = [cell.lower() for cell in row.cells] if row.line < table.rows[0].line else []
        if len(names) <= 6 and sum(bool(_DEGREES.search(name)) for name in names) >= 2:
            table.refuse(row, "these are latitude and longitude; project them to x and y in metres")
        if len(names) <= 6 and sum(bool(_OTHER_UNIT.search(name)) for name in names) >= 2:
            table.refuse(row, "the columns are not in metres; convert them")


def _values(table: Table, delimiter: str) -> Array:
    cells = [cell for row in table.rows for cell in row.cells]
    # Between commas, only a quoted cell can have a thousands separator.
    may_be_grouped = table.name == "positions_m" and (delimiter != "," or "," in "".join(cells))
    try:
        numbers = read_numbers(cells, may_be_grouped)
    except AmbiguousNumberError as error:
        row, column = divmod(cells.index(error.cell), table.width)
        table.refuse(table.rows[row], f"{error.cell!r} {error}", column)
    if table.name != "cache":
        numbers = {cell: value for cell, value in numbers.items() if cell.lower() not in TRUTHS}
    values = np.array([numbers.get(cell, np.nan) for cell in cells]).reshape(-1, table.width)

    if table.name == "cache":
        wrong = (values != 0) & (values != 1)
    elif table.name == "positions_m":
        wrong = ~np.isfinite(values)
    elif len(values) == table.width:
        wrong = ~(values < np.inf) & ~np.eye(len(values), dtype=bool)
    else:
        raise ValueError(
            f"{table.path}, lines {table.rows[0].line} to {table.rows[-1].line}: "
            f"{len(values)} rows of {table.width} values; snr_db must be N×N, with NaN for a blank "
            "diagonal. Save a T×N×N trace as .npy"
        )
    if wrong.any():
        row, column = np.argwhere(wrong)[0].tolist()
        cell = table.rows[row].cells[column]
        found = f"{cell[:40]!r} is " + ("complex" if is_complex(cell) else "not allowed")
        problem = found if cell else "the cell is empty"
        table.refuse(table.rows[row], f"{problem}; {_CURES[table.name]}", column)
    return values
