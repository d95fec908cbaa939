"""The argument ``erasure_probability``, where it is more than one number."""

import re

import numpy as np

from d2d_env.files.containers.cells import is_value
from d2d_env.files.containers.sheet import MOST_IDS
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts.headers import RECEIVER, SENDER, columns_for, says_losses
from d2d_env.files.layouts.link_units import ERASURE, WHOLES, check_shares, settle_unit
from d2d_env.files.layouts.links import read_links
from d2d_env.files.layouts.lists import read_list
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


def read_losses(source: Source) -> Reading:
    """N×N ``[from, to]``, from a value for each receiver, a matrix or an edge list."""
    if _is_by_receiver(source):
        reading, heading, named_by = read_list(source, "loss", says_losses, MOST_IDS)
        if columns_for([named_by], SENDER):
            raise ValueError(
                f"{source.label}: {named_by} names senders, and a list has a loss for each "
                "receiver; give a row for each link, or an N×N matrix"
            )
        titles = source.sheet.titles(source.sheet.head[-1].line)[:3] if source.sheet else []
        titles = [title for title in titles if not heading or heading not in title]
        reading.unit = settle_unit(reading, _ARGUMENT, ERASURE, heading, titles)
        check_shares(reading, reading.values, reading.unit)
        reading.values = np.tile(reading.values, (len(reading.values), 1))
    else:
        reading = read_links("links" if source.sheet else _ARGUMENT, source, ERASURE)
    if reading.values.ndim != 2:
        raise ValueError(f"{source.label} cannot be a trace; give N values, or an N×N matrix")
    reading.values /= WHOLES[str(reading.unit)]
    return reading


def _is_by_receiver(source: Source) -> bool:
    if source.sheet is None:
        return source.values.ndim < 2 or 1 in source.values.shape
    rows = [row.cells for row in source.sheet.head]
    ends = (all(columns_for(row, end) for end in (SENDER, RECEIVER)) for row in rows[:30])
    if "from" in source.options or any(ends):
        return False
    is_bare_square = len(rows) == 2 and all(len(row) == 2 and is_value(row[0]) for row in rows)
    is_narrow = len(rows) == 1 or (all(len(row) <= 2 for row in rows) and not is_bare_square)
    names_receivers = any(
        columns_for(row, RECEIVER) and any(map(says_losses, row)) for row in rows[:30]
    )
    return is_narrow or names_receivers or bool(source.options.keys() & {"id", "value"})
