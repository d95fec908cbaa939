"""Putting the files of a cache, requests and weights in one order: by name, where they have any."""

import warnings
from collections.abc import Mapping

import numpy as np

from d2d_env.files.reading import Names, Reading, counts_up, listed, naturally_sorted, numbers_in
from d2d_env.files.sizes import BY_FILE


def match_files(readings: Mapping[str, Reading], given_names: Names | None) -> Names | None:
    """Reorder the readings' columns in place, and return the names of the files, if any.

    ``given_names`` are those of the readings that have none. If all have names, they set the
    order. Otherwise a cache with names does.
    """
    by_file = {name: readings[name] for name in BY_FILE if name in readings}
    owns = [sorted(reading.file_names) for reading in by_file.values()]
    is_ordered = given_names and all(owns) and owns[:1] == [sorted(given_names)]
    for reading in by_file.values():
        if given_names and reading.values.shape[1] == len(given_names):
            reading.file_names = reading.file_names or given_names
    if not (named := [reading for reading in by_file.values() if reading.file_names]):
        return given_names
    cache, order = by_file.get("cache"), named[0].file_names
    if given_names and (cache is None or is_ordered):
        order = given_names
    elif cache is not named[0]:
        if _are_places(in_order := naturally_sorted(order)):
            order = in_order
        if cache is not None and cache.values.shape[1] == len(order):
            warn_of_unnamed_files(cache.label, order)
    for reading in named:
        put_files_in_order(reading, order)
    is_whole = all(reading.values.shape[1] == len(order) for reading in by_file.values())
    return order if is_whole and all(order) and len(set(order)) == len(order) else None


def _are_places(names: Names) -> bool:
    """Whether they only number the files, as 0, 1, 2 and f1, f2, f3 do."""
    return bool(numbers_in(names)) and counts_up(numbers_in(names))


def warn_of_unnamed_files(label: str, names: Names) -> None:
    if not _are_places(names):
        warnings.warn(
            f"{label} names no files, so they are taken to be {listed(names, 3)}, in that order; "
            "give it a header, or give file_names",
            stacklevel=2,
        )


def put_files_in_order(reading: Reading, names: Names) -> None:
    """A file that the reading leaves out gets 0."""
    own = reading.file_names
    if own == names:
        return
    folded = {name.casefold() for name in names}
    if near := [name for name in own if name not in names and name.casefold() in folded]:
        raise ValueError(
            f"{reading.label}: {listed(near)} differ from the other files' names, "
            f"{listed(names)}, only in case; spell each one way"
        )
    if not set(own) & set(names) and len(own) == len(names):
        reading.warn(f"its files {listed(own, 3)} are taken to be {listed(names, 3)}, in order")
        return
    if odd := [name for name in own if names.count(name) != 1 or own.count(name) > 1]:
        raise ValueError(f"{reading.label}: it and the cache must each name {listed(odd)} once")
    values = np.zeros((len(reading.values), len(names)))
    values[:, [names.index(name) for name in own]] = reading.values
    reading.values, reading.file_names = values, names
