"""Links as rows of a sender, a receiver and a value, among any other columns."""

from typing import NamedTuple

import numpy as np

from d2d_env.files.containers.cells import Row, is_blank, is_value
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.link_units import decibels, from_decibels
from d2d_env.files.reading import Names, Reading, as_name, listed, naturally_sorted
from d2d_env.runtime.arrays import Array

_PAIRS = [("u", "v"), ("i", "j"), ("node 1", "node 2"), ("node a", "node b"), ("id 1", "id 2")]
_BESIDES = {
    "time",
    "timestamp",
    "t",
    "date",
    "datetime",
    "channel",
    "ch",
    "freq",
    "frequency",
    "seq",
}
_NO_STRENGTH = {"pdr", "prr", "per", "lqi", "etx", "distance", "dist", "delay", "capacity", "rate"}
_NO_STRENGTH |= {"throughput", "count", "power", "mw", "w", "loss", "quality", "noise", "raw"}


class Layout(NamedTuple):
    header: Row
    sender: int
    receiver: int
    value: int


def named_layout(sheet: Sheet, unit: str | None, picked: str | None) -> Layout | None:
    for header in sheet.possible_headers():
        names = header.cells
        ends = [headers.columns_for(names, role) for role in (headers.SENDER, headers.RECEIVER)]
        plain = [" ".join(headers.words_of(name)) for name in names]
        for pair in _PAIRS:
            if not any(ends) and set(pair) <= set(plain) and not _may_be_square(sheet, header):
                ends = [[plain.index(end)] for end in pair]
        if all(ends) and len(names) > 2:
            others = [index for index in range(len(names)) if index not in ends[0] + ends[1]]
            return Layout(
                header, ends[0][0], ends[1][0], _value(sheet, header, others, unit, picked)
            )
    return None


def _may_be_square(sheet: Sheet, header: Row) -> bool:
    """Names such as ``node 1`` and ``node 2`` head the columns of a matrix too."""
    fits = len(header.cells) > 16 or len(header.cells) - len(sheet.rows_of_values(header)) in (0, 1)
    return fits and not any(map(headers.link_units_in, header.cells[1:]))


def _value(
    sheet: Sheet, header: Row, others: list[int], unit: str | None, picked: str | None
) -> int:
    names, words = header.cells, [set(headers.words_of(name)) for name in header.cells]
    found = [index for index in others if headers.link_units_in(names[index])]
    found = [index for index in found if unit in headers.link_units_in(names[index])] or found
    found = (
        [index for index in found if words[index] & {"mean", "avg", "average"}]
        if len({headers.link_units_in(names[i]) for i in found}) == 1 < len(found)
        else found
    )
    if not found:
        found = [i for i in others if names[i] and not words[i] & (_BESIDES | _NO_STRENGTH)]
        found = [index for index in found if words[index] & {"value", "weight"}] or found
    if picked is not None:
        found = [index for index in others if names[index] == picked]
    if len(found) != 1:
        choices = [names[index] for index in found or others]
        sheet.refuse(
            header.line,
            f"which of {listed(choices)} is the link's SNR, gain, loss or RSSI? Give link_unit, "
            f"or pick it as in FILE:{[*choices, 'rssi'][0]}",
        )
    return found[0]


def unnamed_layout(sheet: Sheet, unit: str | None) -> Layout | None:
    """Two columns of ids side by side, and the one other column that can hold the values."""
    rows = [row for row in sheet.head if any(map(is_value, filter(None, row.cells[2:])))]
    if not rows or not 3 <= (width := max(len(row.cells) for row in rows[-9:])) <= 16:
        return None
    rows = [row for row in rows if len(row.cells) == width]
    columns = list(zip(*(row.cells for row in rows), strict=True))
    are_ids = [all(as_name(c).isdigit() or not is_value(c) for c in column) for column in columns]
    pairs = [
        first
        for first in range(width - 1)
        if are_ids[first]
        and are_ids[first + 1]
        and (width == 3 or not sheet.is_short or set(columns[first]) & set(columns[first + 1]))
        and np.mean(np.equal(columns[first], columns[first + 1])) <= 0.5
    ][: 1 if width == 3 else None]
    if not pairs or (width == 3 and pairs != [0]):
        return None
    values = [
        i for i in range(width) if i - pairs[0] not in (0, 1) and all(map(is_value, columns[i]))
    ]
    if len(values) > 1 and unit in ("rssi-dbm", "gain-db"):
        values = [index for index in values if columns[index][0].startswith("-")]
    if width > 3 and (len(pairs) > 1 or len(values) != 1):
        sheet.refuse(
            rows[0].line,
            "which columns are the sender, the receiver and the value? "
            "Put a line of names first, such as time,src,dst,rssi",
        )
    above = [row for row in sheet.head if row.line < rows[0].line and len(row.cells) == width]
    header = above[-1] if above else Row(rows[0].line - 1, [""] * width, "")
    return Layout(header, pairs[0], pairs[0] + 1, 2 if width == 3 else values[0])


def read_edges(sheet: Sheet, layout: Layout) -> tuple[Names, Array, Array]:
    """The devices, each row's sender and receiver among them, and its value or NaN."""
    wanted = {layout.sender: True, layout.receiver: True, layout.value: False}
    *ends, value = sheet.columns(layout.header, wanted)
    ids = [list(map(as_name, column.distinct())) for column in ends]
    for column, own in zip(ends, ids, strict=True):
        for name, line in zip(own, column.lines, strict=True):
            if is_blank(name):
                sheet.refuse(
                    line, "the id is missing; fill it in, or remove the line", column.index
                )
    names = naturally_sorted({*ids[0], *ids[1]})
    number_of = {name: number for number, name in enumerate(names)}
    pairs = [
        end.spread([number_of[name] for name in own]) for end, own in zip(ends, ids, strict=True)
    ]
    values = sheet.numbers([value], "give a number without a unit", gaps=True)[:, 0]
    return names, np.stack(pairs), values


def averaged(reading: Reading, count: int, pairs: Array, values: Array, unit: str) -> Array:
    """N×N ``[from, to]``. Rows of one pair are averaged in dB, over those that heard anything."""
    levels_db = decibels(values, unit)
    is_heard = np.isfinite(levels_db)
    cells = pairs[0, is_heard] * count + pairs[1, is_heard]
    rows = np.bincount(cells, minlength=count**2).reshape(count, count)
    sums_db = np.bincount(cells, levels_db[is_heard], count**2).reshape(count, count)
    if (repeated := int((rows > 1).sum())) > 0:
        reading.note(f"repeated rows were averaged in dB, for {repeated:,} of the links")
    if not is_heard.all():
        reading.note(f"{int((~is_heard).sum()):,} rows without a signal were left out")
    if rows.any() and not (rows * rows.T).any():
        reading.note("no pair is listed both ways, so every link is one-way")
    return from_decibels(np.where(rows > 0, sums_db / rows.clip(min=1), -np.inf), unit)
