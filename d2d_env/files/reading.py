"""What was read for one argument: the numbers, and what their labels say."""

import logging
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from d2d_env.files.sizes import count_devices
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.text import printable

NOTES = logging.getLogger("d2d_env.files")  # Says, at level INFO, how each file was read.
Names = tuple[str, ...]


@dataclass
class Reading:
    label: str  # The argument, and its file if any.
    values: Array
    namings: list[Names] = field(default_factory=list)  # Each column of ids, the likeliest first.
    file_names: Names = ()  # Of a cache's columns.
    unit: str | None = None
    is_ordered: bool = True  # False if we had to put the devices in an order.
    is_trajectory: bool = False
    has_device_rows: bool = False  # Its labels say so.
    value_name: str = ""  # The header of the links' values, if any.

    @property
    def num_devices(self) -> int:
        return count_devices("trajectory" if self.is_trajectory else "matrix", self.values)

    def note(self, text: str) -> None:
        NOTES.info("%s", printable(f"{self.label}: {text}"))

    def warn(self, text: str) -> None:
        warnings.warn(printable(f"{self.label}: {text}"), stacklevel=2)


def as_name(cell: object) -> str:
    """A cell as a name. A program that keeps ids as floats writes 7 as 7.0 or 7.000000e+00."""
    text = str(cell).strip()
    if re.fullmatch(r"[0-9]+\.0+", text):
        return text.partition(".")[0]
    if re.fullmatch(r"[0-9]\.[0-9]{6,}e\+[0-9]{2}", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def naturally_sorted(names: Iterable[str]) -> Names:
    """The names in order, with n2 before n10."""

    def key(name: str) -> tuple[list[str], str]:
        parts = re.split(r"([0-9]+)", name)
        return [part.zfill(40) if index % 2 else part for index, part in enumerate(parts)], name

    return tuple(sorted(names, key=key))


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(cells) == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def numbers_in(names: Sequence[str]) -> Names:
    """The numbers of names such as ``UE 1`` and ``UE 2``; nothing unless all share the rest."""
    parts = [re.fullmatch(r"([^0-9]*)0*([0-9]+)([^0-9]*)", name) for name in names]
    if None in parts or len({(part[1], part[3]) for part in parts if part}) != 1:
        return ()
    return tuple(part[2] for part in parts if part)


def listed(names: Iterable[str], most: int = 8, between: str = ", ") -> str:
    every = list(map(printable, names))
    shown = between.join(every[:most])
    return f"{shown} and {len(every) - most} more" if len(every) > most else shown
