"""The argument ``erasure_probability``, where it is more than one number."""

import re

import numpy as np

from d2d_env.files.containers.cells import is_value
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts.link_units import ERASURE, check_shares
from d2d_env.files.layouts.links import read_links
from d2d_env.files.layouts.lists import open_list, read_list
from d2d_env.files.reading import Reading

_ARGUMENT = "erasure_probability"
_LAW = re.compile(r"uniform\(\s*(\d*\.?\d+)\s*,\s*(\d*\.?\d+)\s*\)")


def uniform_range(losses: object) -> tuple[float, float] | None:
    """The ends of a law such as ``uniform(0, 0.6)``; None for anything else."""
    found = _LAW.fullmatch(losses) if isinstance(losses, str) else None
    return (float(found[1]), float(found[2])) if found else None


def checked_law(text: str) -> str:
    ends = uniform_range(text)
    if ends is None or not ends[0] <= ends[1] <= 0.999:
        raise ValueError(
            f"{_ARGUMENT} must be like uniform(0, 0.6), with rising ends up to 0.999; got {text!r}"
        )
    return "uniform({}, {})".format(*(np.format_float_positional(end, trim="-") for end in ends))


def read_losses(given: object, most_ids: int) -> Reading:
    """N×N ``[from, to]``, from a value for each receiver, a matrix or an edge list."""
    source = open_list(_ARGUMENT, given)
    if _is_by_receiver(source):
        values, names = read_list(source, "receiver")
        reading = Reading(source.label, np.tile(values, (len(values), 1)), [names] if names else [])
        check_shares(reading, values, ERASURE)
        return reading
    if source.sheet is not None:
        source.sheet.most_ids = most_ids
    reading = read_links("links" if source.sheet else _ARGUMENT, source, ERASURE)
    if reading.values.ndim != 2:
        raise ValueError(f"{source.label} cannot be a trace; give N values, or an N×N matrix")
    return reading


def _is_by_receiver(source: Source) -> bool:
    if source.sheet is None:
        return source.values.ndim < 2 or 1 in source.values.shape
    rows = [row.cells for row in source.sheet.head]
    is_bare_square = len(rows) == 2 and all(len(row) == 2 and is_value(row[0]) for row in rows)
    return len(rows) == 1 or (all(len(row) <= 2 for row in rows) and not is_bare_square)
