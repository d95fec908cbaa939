"""How many devices and files the parts of a network have, and whether they agree."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from d2d_env.runtime.arrays import Floats

# Some or all of a scenario's arguments by name, as a user may give them or as it holds them.
Arguments = Mapping[str, Any]

MATRICES = ("cache", "positions_m", "snr_db", "links", "trajectory", "wants")
# These have values for each device, or for each file. The last of each may also be one number.
BY_DEVICE = (*MATRICES, "erasure_probability")
BY_FILE = ("cache", "wants", "popularity")
_LISTS = ("device_names", "power_offsets_db")


def is_table(value: object) -> bool:
    """Whether an argument has many values, or names a file that does."""
    is_law = isinstance(value, str) and value.startswith(("uniform(", "mesh("))
    return not (value is None or is_law or isinstance(value, numbers.Number))


def count_devices(name: str, values: Floats) -> int:
    if name == "trajectory":  # Its rows are sorted by the device, in the second column.
        return int(values[-1, 1]) + 1
    return len(values) if name in _LISTS else values.shape[-2]


def device_counts(parts: Arguments) -> dict[str, int]:
    """The number of devices in each part that is given, by the part's name."""
    given = (name for name in (*BY_DEVICE, *_LISTS) if is_table(parts.get(name)))
    return {name: count_devices(name, parts[name]) for name in given}


def file_counts(parts: Arguments) -> dict[str, int]:
    given = [name for name in BY_FILE if is_table(parts.get(name))]
    counts = {name: np.shape(parts[name])[-1] for name in given}
    return counts | ({"file_names": len(parts["file_names"])} if parts.get("file_names") else {})


def agreed(counts: Mapping[str, int], kind: str = "devices") -> int | None:
    """The one number that all give, or None if there are none."""
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
        raise ValueError(f"the number of {kind} disagrees: {found}")
    return next(iter(counts.values()), None)
