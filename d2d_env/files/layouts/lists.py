"""One number for each file, or for each device, with or without their names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from d2d_env.files.containers.cells import is_value, read_numbers
from d2d_env.files.containers.columns import refuse_unused
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source, open_source, plain_values
from d2d_env.files.layouts.headers import DEVICES, FILES, RECEIVER, words_of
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
    while (
        len(rows) > 1
        and len(rows[0].cells) == 1 < len(rows[-1].cells)
        and not is_value(rows[0].cells[0])
    ):
        del rows[0]  # A title.
    header = rows.pop(0).cells if rows and _is_header(rows[0].cells) else []
    if not rows:
        sheet.refuse(1, f"there are no numbers; give a row for each {kind}")
    table = [row.cells for row in rows]
    if len(table) == 1 and all(map(is_value, table[0])) and len(header) != 2:
        table, rows = [[cell] for cell in table[0]], rows * len(table[0])
        names = tuple(map(as_name, header))
    else:
        if len(table[0]) == 3 and counts_up([cells[0] for cells in table]):  # pandas' index.
            table = [cells[1:] for cells in table]
        heads_names = bool(header) and _heads_names(header[-1])
        if len(table[0]) == 1 and (heads_names or len(header) > 1):
            sheet.refuse(rows[0].line, f"there are only names; give each {kind} a number")
        if heads_names:
            table = [cells[::-1] for cells in table]
        names = tuple(as_name(cells[0]) for cells in table) if len(table[0]) == 2 else ()
    numbers = read_numbers([cells[-1] for cells in table], True)
    for row, cells in zip(rows, table, strict=True):
        if len(cells) > 2 or len(cells) != len(table[0]):
            sheet.refuse(row.line, f"{len(cells)} cells; give a {kind}'s name and one number")
        if not np.isfinite(numbers.get(cells[-1], np.nan)):
            sheet.refuse(row.line, f"{cells[-1][:40]!r} is not a number; mend the line")
    if names and len(names) != len(table):
        sheet.refuse(rows[0].line, f"{len(table)} numbers for {len(names)} names; mend either")
    return np.array([numbers[cells[-1]] for cells in table]), names


def _is_header(cells: list[str]) -> bool:
    """pandas heads the values of a Series that has no name with 0."""
    return not is_value(cells[-1]) or (len(cells) == 2 and (not cells[0] or _heads_names(cells[0])))


def _heads_names(cell: str) -> bool:
    words = set(words_of(cell))
    return bool(words) and words <= FILES - {"f"} | DEVICES | RECEIVER | {"item", "id", "name"}
