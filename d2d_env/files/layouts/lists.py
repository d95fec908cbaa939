"""One number for each file, or for each device, with or without their names."""

import collections
from collections.abc import Callable

import numpy as np

from d2d_env.files.containers.cells import Row, is_value
from d2d_env.files.containers.columns import FileOptions, refuse_unused
from d2d_env.files.containers.sheet import MOST_IDS, Sheet
from d2d_env.files.containers.sources import Source, plain_values
from d2d_env.files.layouts.headers import FILES, RECEIVER, id_columns, words_of
from d2d_env.files.layouts.naming import named_columns, said_column
from d2d_env.files.layouts.tables import TOTAL
from d2d_env.files.reading import Reading, as_name, counts_up, listed
from d2d_env.runtime.limits import MAX_FILES

_WEIGHTS = {"popularity", "weight", "probability", "prob", "share", "frequency", "freq", "count"}
_WEIGHTS |= {"view", "request", "hit", "download", "play"}


def read_popularity(source: Source) -> Reading:
    """One row, with a weight for each file."""
    reading, heading, _ = read_list(source, "weight", _says_weights, MAX_FILES)
    weights = reading.values
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise ValueError(f"{source.label}: the weights must be finite, from 0, and not all 0")
    if "rank" in words_of(heading):
        reading.warn("ranks are no weights, since the highest number is requested most")
    return Reading(source.label, weights[None], file_names=next(iter(reading.namings), ()))


def _says_weights(name: str) -> bool:
    words = {word.removesuffix("s") for word in words_of(name)}
    return bool(words & _WEIGHTS) and not words & {"id", "rank", "cumulative", "time", "date"}


def read_list(
    source: Source, quantity: str, says_so: Callable[[str], bool], most: int
) -> tuple[Reading, str, str]:
    """The numbers with any names, and the headers of those two columns."""
    refuse_unused(source.label, source.options, *["id", "value", "skip"] * bool(source.sheet))
    values, names, headings = plain_values(source), source.names, (source.title, "")
    if (sheet := source.sheet) is not None:
        header, value, ids = _layout(sheet, source.options, quantity, says_so)
        wanted = dict.fromkeys(range(len(header.cells)) if value is None else [value], False)
        columns = sheet.columns(header, wanted | dict.fromkeys(ids, True))
        values = sheet.numbers(columns[: len(wanted)], "give a number", grouped=True)
        if value is None:
            names = tuple(map(as_name, filter(None, header.cells)))
        else:
            names = columns[1].names() if ids else ()
            headings = header.cells[value], "".join(header.cells[index] for index in ids)
    if values.size not in values.shape or not 1 <= values.size <= most:
        raise ValueError(f"{source.label} has shape {values.shape}; give 1 to {most} numbers")
    if totals := list(filter(TOTAL.fullmatch, names)):
        raise ValueError(f"{source.label}: {totals[0]} sums up the other rows; remove it")
    if odd := [name for name, count in collections.Counter(names).items() if count > 1 or not name]:
        raise ValueError(
            f"{source.label} names {listed(odd) or 'nothing'} twice, or leaves one out"
        )
    return Reading(source.label, values.ravel().astype(float), [names] * bool(names)), *headings


def _layout(
    sheet: Sheet, options: FileOptions, quantity: str, says_so: Callable[[str], bool]
) -> tuple[Row, int | None, list[int]]:
    """The header, the column of the numbers (None if they are one row), and that of any names."""
    header, rows = _header_and_rows(sheet, says_so)
    columns = list(zip(*(row.cells[-len(header.cells) :] for row in rows), strict=False))
    numbers = [index for index, column in enumerate(columns) if is_value(column[0])]
    named = named_columns(sheet, options, ("id", "value"))[1] if "value" in options else {}
    is_pair = len(columns) == 2 and any(header.cells)
    if len(rows) == 1 < len(columns) == len(numbers) and not (named or is_pair):
        return header, None, []
    is_index = len(columns) > 1 and not header.cells[0] and counts_up(columns[0])
    others = [index for index in range(is_index, len(columns)) if index != named.get("value")]
    among = [index for index in others if index in numbers]
    value = named["value"] if named else said_column(sheet, header, among, quantity, says_so)
    if "id" in options:
        return (
            header,
            value,
            [named_columns(sheet, {**options, "value": str(value + 1)}, ["id"])[1]["id"]],
        )
    others = [index for index in others if index != value and any(columns[index])]
    ids = [index for index in others if _heads_names(header.cells[index])]
    ids = ids or [index for index in others if index not in numbers or not header.cells[index]]
    if ids[1:] or (others and not ids):
        shown = listed(header.cells[index] or f"column {index + 1}" for index in ids or others)
        sheet.refuse(header.line, f"no header says which of {shown} has the names; add :id=COLUMN")
    return header, value, ids or [0] * is_index


def _header_and_rows(sheet: Sheet, says_so: Callable[[str], bool]) -> tuple[Row, list[Row]]:
    """The header is blank where there is none. Pandas heads a Series that has no name with 0."""
    rows = [row for row in sheet.head if any(map(is_value, filter(None, row.cells)))]
    if not rows or len(rows[0].cells) > MOST_IDS:
        sheet.refuse(1, f"give 1 to {MOST_IDS} rows, each with a number")
    first, *cells = rows[0].cells
    if rows[1:] and cells[-1:] == ["0"] and (not first or _heads_names(first)):
        return rows[0]._replace(cells=[*rows[0].cells[:-1], ""]), rows[1:]
    width = len(rows[0].cells)
    above = [row for row in sheet.possible_headers() if row.line < rows[0].line]
    above = [row for row in above if len(row.cells) == width or len(row.cells) == width - 1 > 1]
    if not above:
        return Row(rows[0].line - 1, [""] * width, ""), rows
    # A first row whose number is damaged is no header.
    return max(
        above, key=lambda row: (all(row.cells[1:]) and any(map(says_so, row.cells)), row.line)
    ), rows


def _heads_names(cell: str) -> bool:
    words = set(words_of(cell))
    is_naming = words & (FILES - {"f"} | RECEIVER | {"id", "item", "title", "video"})
    return bool(is_naming or id_columns([cell])) and not words & {"size", "length", "bytes"}
