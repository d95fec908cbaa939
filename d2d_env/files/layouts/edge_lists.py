"""Links as rows of a sender, a receiver and a value, among any other columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from d2d_env.files.containers.cells import Row, is_value
from d2d_env.files.containers.columns import FileOptions
from d2d_env.files.containers.long_lists import is_reading
from d2d_env.files.containers.sheet import MOST_IDS, Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.link_units import ERASURE, WHOLES, decibels, from_decibels, no_link
from d2d_env.files.layouts.naming import named_columns, said_column
from d2d_env.files.reading import Names, Reading, as_name, listed, naturally_sorted
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_DEVICES

PAIRS = [("u", "v"), ("i", "j"), ("node 1", "node 2"), ("node a", "node b"), ("id 1", "id 2")]
_NO_STRENGTH = {"pdr", "prr", "per", "lqi", "etx", "distance", "dist", "delay", "capacity", "rate"}
_NO_STRENGTH |= {"throughput", "count", "power", "mw", "w", "loss", "quality", "noise", "raw"}


class Layout(NamedTuple):
    header: Row
    sender: int
    receiver: int
    value: int
    noise: int | None = None


def given_layout(sheet: Sheet, options: FileOptions) -> Layout | None:
    if not options.keys() & {"from", "to"}:
        return None
    if not options.keys() >= {"from", "to", "value"}:
        sheet.ask(1, "from, to and value must all be named")
    header, found = named_columns(sheet, options, ("from", "to", "value", "noise"))
    return Layout(header, *found.values())


def named_layout(sheet: Sheet, unit: str | None, options: FileOptions) -> Layout | None:
    for header in sheet.possible_headers():
        names = header.cells
        ends = [headers.columns_for(names, role) for role in (headers.SENDER, headers.RECEIVER)]
        plain = [" ".join(headers.words_of(name)) for name in names]
        for pair in PAIRS:
            if not any(ends) and set(pair) <= set(plain) and not _may_be_square(sheet, header):
                ends = [[plain.index(end)] for end in pair]
        if all(ends) and len(names) > 2:
            others = [index for index in range(len(names)) if index not in ends[0] + ends[1]]
            picked = {
                role: options[key]
                for role, key in (("value", ""), ("value", "value"), ("noise", "noise"))
                if key in options
            }
            found = (
                named_columns(
                    sheet, picked | {"from": names[ends[0][0]]}, ("from", "value", "noise")
                )[1]
                if picked
                else {}
            )
            value = found["value"] if "value" in found else _value(sheet, header, others, unit)
            return Layout(header, ends[0][0], ends[1][0], value, found.get("noise"))
    return None


def _may_be_square(sheet: Sheet, header: Row) -> bool:
    """Whether this could head a matrix, whose columns may be ``node 1`` and ``node 2`` too."""
    fits = len(header.cells) > 16 or len(header.cells) - len(sheet.rows_of_values(header)) in (0, 1)
    return fits and not any(map(headers.link_units_in, header.cells[1:]))


def _value(sheet: Sheet, header: Row, others: list[int], unit: str | None) -> int:
    names, words = header.cells, [set(headers.words_of(name)) for name in header.cells]
    found = [index for index in others if headers.link_units_in(names[index])]
    if unit == ERASURE:
        return said_column(sheet, header, others, "loss", headers.says_losses)
    if unit in WHOLES and not found:  # Then the unit's check names the cause.
        found = [index for index in others if headers.says_losses(names[index])]
    found = (
        [index for index in found if unit in headers.link_units_in(names[index])]
        or [index for index in found if headers.strength_units_in(names[index])]
        or found
    )
    found = (
        [index for index in found if words[index] & {"mean", "avg", "average"}]
        if len({headers.link_units_in(names[i]) for i in found}) == 1 < len(found)
        else found
    )
    if not found:
        ruled_out = headers.BESIDE_A_LINK | (
            _NO_STRENGTH - {"quality"} if unit in WHOLES else _NO_STRENGTH
        )
        found = [index for index in others if names[index] and not words[index] & ruled_out]
        found = [index for index in found if words[index] & {"value", "weight"}] or found
    if len(found) != 1:
        choices = listed(names[index] for index in found or others)
        wanted = "share of packets" if unit in WHOLES else "SNR, gain, loss or RSSI"
        sheet.ask(header.line, f"which of {choices} is the link's {wanted}?")
    return found[0]


def unnamed_layout(sheet: Sheet, unit: str | None) -> Layout | None:
    """Two columns of ids side by side, and the one other column that can hold the values."""
    rows = [row for row in sheet.head if any(map(is_value, filter(None, row.cells[2:])))]
    if not rows or not 3 <= (width := max(len(row.cells) for row in rows[-9:])) <= 16:
        return None
    rows = [row for row in rows if len(row.cells) == width]
    if width > 3 and all(map(str.isdigit, rows[0].cells[1:3])):
        for row in (row for row in rows if is_reading(row.cells[2])):
            sheet.ask(row.line, f"{row.cells[2]} is no id, so this row is of another kind")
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
        sheet.ask(rows[0].line, "which columns are the sender, the receiver and the value?")
    above = [row for row in sheet.head if row.line < rows[0].line and len(row.cells) == width]
    header = above[-1] if above else Row(rows[0].line - 1, [""] * width, "")
    value = 2 if width == 3 else values[0]
    if unit == ERASURE:
        said_column(sheet, header, [value], "loss", headers.says_losses)
    return Layout(header, pairs[0], pairs[0] + 1, value)


class Averages:
    """The mean of each pair's rows.

    Shares are averaged as they are, and strengths in dB, over the rows that heard anything.
    """

    def __init__(self, unit: str) -> None:
        self.unit, self.rows, self.silent_rows = unit, 0, 0
        self._number_of: dict[str, int] = {}
        self._sums, self._counts = np.zeros((2, 0, 0))
        self._samples: list[Array] = []

    def add(self, ends: Sequence[tuple[list[str], Array]], values: Array) -> None:
        """Add a piece of the list.

        ``ends`` are the distinct senders with each row's among them, and the receivers so.
        """
        number_of = self._number_of
        sender, receiver = (
            np.array([number_of.setdefault(name, len(number_of)) for name in names], int)[rows]
            for names, rows in ends
        )
        if (count := len(number_of)) > MOST_IDS:
            raise ValueError(
                f"the links have over {MOST_IDS:,} ids; the limit is {MAX_DEVICES} devices"
            )
        self.rows, is_link = self.rows + len(values), sender != receiver
        values, cells = values[is_link], (sender * count + receiver)[is_link]
        known = values[~np.isnan(values)]
        # Enough to judge the unit by: a share of them, the extremes, and what may be markers.
        wholes = np.unique(known[np.rint(known) == known])[:1000]
        self._samples += (
            [known]
            if len(known) < 20_000
            else [known[:: len(known) // 10_000], wholes, np.r_[known.min(), known.max()]]
        )
        with np.errstate(invalid="ignore"):
            levels = values if self.unit in WHOLES else decibels(values, self.unit)
        is_heard, more = np.isfinite(levels), (0, count - len(self._counts))
        self.silent_rows += int((~is_heard).sum())
        self._sums, self._counts = (
            np.pad(so_far, more)
            + np.bincount(cells[is_heard], weights, count**2).reshape(count, count)
            for so_far, weights in ((self._sums, levels[is_heard]), (self._counts, None))
        )

    @property
    def sample(self) -> Array:
        return np.concatenate(self._samples)

    def matrix(self, reading: Reading, mirrors: bool) -> tuple[Names, Array]:
        """The names, and N×N ``[from, to]``. ``mirrors`` fills a gap from the other direction."""
        names = naturally_sorted(self._number_of)
        order = np.ix_(*[[self._number_of[name] for name in names]] * 2)
        rows, sums = self._counts[order], self._sums[order]
        if (repeated := int((rows > 1).sum())) > 0:
            how = "" if self.unit in WHOLES else " in dB"
            reading.note(f"repeated rows were averaged{how}, for {repeated:,} of the links")
        if self.silent_rows:
            reading.note(f"{self.silent_rows:,} rows without a signal were left out")
        is_short = (rows > 0) & (rows < rows.max(axis=1, keepdims=True, initial=0))
        for sender, receiver in np.argwhere(is_short)[: self.unit in WHOLES]:
            reading.warn(
                f"{names[sender]} to {names[receiver]} has fewer rows than {names[sender]} to "
                f"{names[rows[sender].argmax()]}. If a missing row means a total loss, add it, "
                "since only the rows that are there are averaged"
            )
        if mirrors:
            rows, sums = np.where(rows > 0, rows, rows.T), np.where(rows > 0, sums, sums.T)
        means = sums / rows.clip(min=1)
        if self.unit in WHOLES:
            return names, np.where(rows > 0, means, no_link(self.unit))
        return names, from_decibels(np.where(rows > 0, means, -np.inf), self.unit)
