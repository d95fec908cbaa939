"""The cells of a matrix as numbers. Errors name the line and the column, counting from 1."""

import numpy as np

from d2d_env.files.containers.cells import (
    TRUTHS,
    AmbiguousNumberError,
    is_blank,
    is_complex,
    read_numbers,
)
from d2d_env.files.layouts.headers import id_columns
from d2d_env.files.layouts.tables import Table
from d2d_env.files.reading import Names, counts_up
from d2d_env.runtime.arrays import Array

CURES = {
    "cache": "caches and wants hold 0 and 1, or TRUE and FALSE",
    "positions_m": "give a finite number of metres, without a unit",
    "snr_db": "give a number without a unit, or -Inf for a missing link",
}


def grid_values(table: Table, delimiter: str, gaps: bool = False, truths: bool = False) -> Array:
    """The numbers of a table. ``gaps`` lets links be blank, and ``truths`` true or false."""
    cells = [cell for row in table.rows for cell in row.cells]
    # Between commas, only a quoted cell can have a thousands separator.
    may_be_grouped = table.name == "positions_m" and (delimiter != "," or "," in "".join(cells))
    try:
        numbers = read_numbers(cells, may_be_grouped)
    except AmbiguousNumberError as error:
        row, column = divmod(cells.index(error.cell), table.width)
        table.refuse(table.rows[row], f"{error.cell!r} {error}", column)
    if table.name != "cache" and not truths:
        numbers = {cell: value for cell, value in numbers.items() if cell.lower() not in TRUTHS}
    values = np.array([numbers.get(cell, np.nan) for cell in cells]).reshape(-1, table.width)

    if table.name == "cache":
        wrong = (values != 0) & (values != 1)
    elif table.name == "positions_m":
        wrong = ~np.isfinite(values)
    elif len(values) == table.width:
        is_gap = np.reshape([gaps and is_blank(cell) for cell in cells], values.shape)
        wrong = np.isnan(values) & ~is_gap & ~np.eye(len(values), dtype=bool)
    else:
        raise ValueError(
            f"{table.path}, lines {table.rows[0].line} to {table.rows[-1].line}: "
            f"{len(values)} rows of {table.width} values; a matrix of links must be N×N, with NaN "
            "for a blank diagonal, and an edge list needs a header such as src,dst,snr_db. "
            "Save a T×N×N trace as .npy"
        )
    if wrong.any():
        row, column = np.argwhere(wrong)[0].tolist()
        cell = table.rows[row].cells[column]
        found = f"{cell[:40]!r} is " + ("complex" if is_complex(cell) else "not allowed")
        problem = found if cell else "the cell is empty"
        if not cell and table.name == "cache":
            problem += f" ({cells.count('')} in all), so write 0 if that is meant"
        table.refuse(table.rows[row], f"{problem}; {CURES[table.name]}", column)
    return values


def namings_of(labels: list[tuple[str, Names]]) -> list[Names]:
    """The labels that may name the devices, with the innermost index first.

    An unnamed one that counts up is only the number of the row. One that repeats is a kind of
    device, unless it is headed as an id.
    """
    return [
        names
        for corner, names in reversed(labels)
        if not (counts_up(names) and corner.lower() in ("", "unnamed: 0", "index", "#", "row"))
        and (len(set(names)) == len(names) or id_columns([corner]))
    ]
