"""Putting the devices of several readings in one order: by their names, where they have any."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from d2d_env.files.layouts.caches import turned
from d2d_env.files.reading import (
    Names,
    Reading,
    as_name,
    counts_up,
    listed,
    naturally_sorted,
    numbers_in,
)
from d2d_env.runtime.arrays import Ints


def checked_names(argument: str, given: Any) -> Names | int | None:
    """A list of names or, for ``devices``, a count. Text is split at commas."""
    if argument == "devices" and not isinstance(given, bool):
        is_whole = isinstance(given, numbers.Real) and given % 1 == 0
        if is_whole or (isinstance(given, str) and given.strip().isdigit()):
            if int(given) < 2:
                raise ValueError(f"devices must be a count from 2, or a list of names; got {given}")
            return int(given)
    if given is None:
        return None
    if not isinstance(given, str | list | tuple | range | np.ndarray):
        raise ValueError(f"{argument} must be a list of names; got {given!r}")
    names = tuple(map(as_name, given.split(",") if isinstance(given, str) else given))
    fewest, word = (1, "one") if argument == "file_names" else (2, "two")
    if len(set(names)) < max(len(names), fewest) or not all(names):
        raise ValueError(f"{argument} must be {word} or more different names; got {listed(names)}")
    return names


def match(
    readings: dict[str, Reading], given_names: Names | None, devices: Names | int | None
) -> Names | None:
    """Reorder and cut the readings in place. Return the names, unless they are 0, 1, 2, ..."""
    order = given_names or _usual_order(readings)
    if order is None and devices is None:
        return None
    order = order or tuple(map(str, range(max(one.num_devices for one in readings.values()))))
    if isinstance(devices, int) and devices > len(order):
        raise ValueError(f"devices asks for {devices}, and there are {len(order)}")
    kept = order[:devices] if isinstance(devices, int) else devices or order
    for argument, reading in readings.items():
        own = _naming(reading, order, kept, may_have_more=devices is not None)
        place_of = {name: place for place, name in enumerate(own)}
        _take(argument, reading, np.array([place_of[name] for name in kept]))
    return None if kept == tuple(map(str, range(len(kept)))) else kept


def turn_by_names(readings: dict[str, Reading], given_names: Names | None) -> None:
    """Turn a cache or wants whose columns, and not its rows, have the other readings' devices."""
    for argument in ("cache", "wants"):
        if (own := readings.get(argument)) is None:
            continue
        rest = {name: one for name, one in readings.items() if one is not own}
        others = [set(naming) for one in rest.values() for naming in one.namings]
        others.append(set(given_names or ()))
        is_by_columns = set(own.file_names) in others and not counts_up(own.file_names)
        if not (own.file_names and is_by_columns) or any(set(one) in others for one in own.namings):
            continue
        if own.has_device_rows:
            raise ValueError(
                f"{own.label} says that its rows are devices, but its columns have the names of "
                "the other matrices' devices; one of them is turned, so write file in its corner"
            )
        if rest.keys() == {"wants"} and not (given_names or rest["wants"].has_device_rows):
            own.warn(
                f"nothing says whether its rows or those of wants are the devices, so they are "
                f"taken to be {listed(own.namings[0] if own.namings else ['its rows'], 3)}; "
                "write device or file in the corner"
            )
            continue
        readings[argument] = turned(own)


def _usual_order(readings: Mapping[str, Reading]) -> Names | None:
    """The order of the first file with names. Names that are 0, 1, 2, ... go in rising order."""
    named = sorted(
        (one for one in readings.values() if one.namings), key=lambda one: not one.is_ordered
    )
    if not named:
        return None
    shared = [
        own for own in named[0].namings if all(set(own) in map(set, o.namings) for o in named)
    ]
    order = (shared or named[0].namings)[0]
    if counts_up(in_order := naturally_sorted(order)):
        return in_order
    is_settled = named[0].is_ordered and all(
        order in o.namings for o in named if o.is_ordered and shared
    )
    for reading in readings.values():
        if not reading.namings and not is_settled and reading.num_devices == len(order):
            reading.warn(f"it names no devices, and is taken in the order {listed(order)}")
    return order


def _naming(reading: Reading, order: Names, kept: Names, may_have_more: bool) -> Names:
    """The names of the reading's devices, in its own order."""
    count = reading.num_devices
    for own in reading.namings:
        if len(set(own)) < len(own):
            twice = naturally_sorted({name for name in own if own.count(name) > 1})
            raise ValueError(f"{reading.label} names {listed(twice)} twice")
        if set(own) >= set(kept) and (may_have_more or len(own) == len(kept)):
            return own
    own = reading.namings[0] if reading.namings else ()
    is_array = reading.is_trajectory and own == tuple(map(str, range(count)))
    if not own or is_array or (count == len(order) and _are_row_numbers(reading, own, order)):
        if count not in (len(order), len(kept)):
            raise ValueError(
                f"the number of devices disagrees: {reading.label} gives {count}, "
                f"and the names are {len(order)}"
            )
        own = order if count == len(order) else kept
        if set(own) >= set(kept):
            return own
    lacking = [name for name in kept if name not in own]
    extra = [] if may_have_more else [name for name in own if name not in kept]
    raise ValueError(
        f"{reading.label} {other_devices(lacking, extra)}; "
        "mend the names, or pick those to keep with devices"
    )


def other_devices(lacking: Collection[str], extra: Collection[str]) -> str:
    found = {"it lacks": lacking, "only it has": extra}
    odd = ", and ".join(f"{words} {listed(names)}" for words, names in found.items() if names)
    return f"does not name the same devices as the rest: {odd}"


def _are_row_numbers(reading: Reading, own: Names, order: Names) -> bool:
    """Whether the names differ only as ``UE 1``, ``dev0`` and a plain count of the rows do."""
    numbers = numbers_in(own), numbers_in(order)
    if all(map(counts_up, numbers)) and all(numbers) and numbers[0] == numbers[1]:
        return True
    both_count = all(numbers) and all(map(counts_up, numbers)) and reading.is_ordered
    one_counts = any(counts_up(a) and not numbers_in(b) for a, b in ((own, order), (order, own)))
    if both_count or (one_counts and reading.is_ordered):
        reading.warn(
            f"its devices {listed(own, 3)} are taken to be {listed(order, 3)}, in that order"
        )
        return True
    return False


def _take(argument: str, reading: Reading, places: Ints) -> None:
    values = reading.values
    if np.array_equal(places, np.arange(reading.num_devices)):
        return
    if reading.is_trajectory:
        new_number = np.full(reading.num_devices, -1)
        new_number[places] = np.arange(len(places))
        values[:, 1] = new_number[values[:, 1].astype(int)]
        values = values[values[:, 1] >= 0]
        reading.values = values[np.argsort(values[:, 1], kind="stable")]
    elif argument in ("links", "snr_db", "erasure_probability"):
        reading.values = values[..., places[:, None], places]
    else:
        reading.values = values[places]
