"""How many devices and files the parts of a network have, and whether they agree."""

from collections.abc import Mapping
from typing import Any

_PER_DEVICE = ("cache", "positions_m", "snr_db", "links", "trajectory", "wants")
_LISTS = ("device_names", "power_offsets_db")


def count_devices(name: str, values: Any) -> int:
    if name == "trajectory":  # Its rows are sorted by the device, in the second column.
        return int(values[-1, 1]) + 1
    return len(values) if name in _LISTS else values.shape[-2]


def device_counts(parts: Mapping[str, Any]) -> dict[str, int]:
    """By the name of each part that is given."""
    given = (name for name in (*_PER_DEVICE, *_LISTS) if parts.get(name) is not None)
    return {name: count_devices(name, parts[name]) for name in given}


def file_counts(parts: Mapping[str, Any]) -> dict[str, int]:
    given = (name for name in ("cache", "wants") if parts.get(name) is not None)
    return {name: parts[name].shape[1] for name in given}


def agreed(counts: Mapping[str, int], kind: str = "devices") -> int | None:
    """The one number that all give, or None if there are none."""
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
        raise ValueError(f"the number of {kind} disagrees: {found}")
    return next(iter(counts.values()), None)
