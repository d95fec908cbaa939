"""One number for each file, or for each device, with or without their names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from d2d_env.files.containers.cells import is_value, read_numbers
from d2d_env.files.containers.columns import refuse_unused
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source, open_source, plain_values
from d2d_env.files.reading import Names, Reading, as_name, counts_up, listed
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.limits import MAX_FILES


def read_popularity(given: object) -> Reading:
    """One row, with a weight for each file."""
    source = open_list("popularity", given)
    weights, names = read_list(source, "file")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError(f"{source.label}: the weights must be finite, from 0, and not all 0")
    if len(weights) > MAX_FILES:
        raise ValueError(f"{source.label} has {len(weights)} files; give 1 to {MAX_FILES}")
    return Reading(source.label, weights[None], file_names=names)


def open_list(argument: str, given: Any) -> Source:
    """As ``open_source``, and also a mapping or a Series from names to numbers."""
    is_series = hasattr(given, "to_frame")
    if not (is_series or isinstance(given, Mapping)):
        return open_source(argument, given)
    names, values = [as_name(name) for name, _ in given.items()], [v for _, v in given.items()]
    is_counted = is_series and names == [str(place) for place in range(len(names))]
    return open_source(argument, values)._replace(names=() if is_counted else tuple(names))


def read_list(source: Source, kind: str) -> tuple[Floats, Names]:
    """The numbers, and the names if there are any. ``kind`` is what each stands for."""
    refuse_unused(source.label, source.options)
    if source.sheet is not None:
        values, names = _from_rows(source.sheet, kind)
    else:
        values, names = plain_values(source).astype(np.float64), source.names
    if not values.size or values.size not in values.shape:
        raise ValueError(f"{source.label} has shape {values.shape}; give one number a {kind}")
    if twice := {name for name in names if names.count(name) > 1}:
        raise ValueError(
            f"{source.label} names {listed(sorted(twice))} twice; give one row a {kind}"
        )
    return values.ravel(), names


def _from_rows(sheet: Sheet, kind: str) -> tuple[Floats, Names]:
    rows, _ = sheet.grid(MAX_FILES, MAX_FILES)
    if rows and not is_value(rows[0].cells[-1]):
        rows = rows[1:]  # The header.
    if not rows:
        sheet.refuse(1, f"there are no numbers; give a row for each {kind}")
    table = [row.cells for row in rows]
    if len(table) == 1 and all(map(is_value, table[0])):
        table, rows = [[cell] for cell in table[0]], rows * len(table[0])
    if len(table[0]) == 3 and counts_up([cells[0] for cells in table]):  # pandas' index.
        table = [cells[1:] for cells in table]
    numbers = read_numbers([cells[-1] for cells in table], True)
    for row, cells in zip(rows, table, strict=True):
        if len(cells) > 2 or len(cells) != len(table[0]):
            sheet.refuse(row.line, f"{len(cells)} cells; give a {kind}'s name and one number")
        if not np.isfinite(numbers.get(cells[-1], np.nan)):
            sheet.refuse(row.line, f"{cells[-1][:40]!r} is not a number; mend the line")
    names = tuple(as_name(cells[0]) for cells in table) if len(table[0]) == 2 else ()
    return np.array([numbers[cells[-1]] for cells in table]), names
