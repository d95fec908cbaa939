"""The checked matrices of a scenario, made from the user's ``cache``, positions and links."""

import dataclasses
import itertools
import warnings
import weakref
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.files.containers.sheet import MOST_IDS
from d2d_env.files.containers.sources import open_source
from d2d_env.files.feasibility import check_demand
from d2d_env.files.file_matching import match_files
from d2d_env.files.layouts.link_units import DELIVERY_UNITS, WHOLES, as_snr_db
from d2d_env.files.layouts.losses import checked_law
from d2d_env.files.matching import match, other_devices, turn_by_names
from d2d_env.files.plausibility import (
    warn_of_late_starts,
    warn_of_rssi,
    warn_of_speeds,
    warn_of_spread,
)
from d2d_env.files.reading import Names, Reading, listed
from d2d_env.files.refusals import read_source
from d2d_env.files.sizes import BY_DEVICE, MATRICES, Arguments, is_table
from d2d_env.runtime.arrays import Array, Flags, Floats
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

_PLACES = ("positions_m", "trajectory")
_RADIO = ("max_power_dbm_hz", "noise_dbm_hz", "bandwidth_hz")
# The matrices that scenarios hold. A changed scenario need not read them, or warn of them, again.
_CHECKED: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
_OF_LISTS: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()  # Some of those.


class UnitOfHeader(str):
    """A ``link_unit`` that the user did not give. It goes when other links come."""


def read_network(given: Arguments) -> dict[str, Any]:
    """The scenario's arguments that change when its matrices are read."""
    if given["positions_m"] is not None and given["trajectory"] is not None:
        raise ValueError("give positions_m or a trajectory, not both")
    names = [name for name in BY_DEVICE if is_table(given[name])]
    readings = {
        name: _read(name, given) for name in names if name != "snr_db" or "links" not in names
    }
    if given["position_unit"] and given["networks"] is None and not readings.keys() & _PLACES:
        warnings.warn("position_unit has no effect without positions", stacklevel=2)
    turn_by_names(readings, given["device_names"])
    found: dict[str, Any] = _match_by_file(readings, given)
    if isinstance(law := given["erasure_probability"], str) and not is_table(law):
        found["erasure_probability"] = checked_law(law)
    if not readings:
        if given["devices"] is not None:
            raise ValueError("devices picks among those of your own matrices; else set num_devices")
        return found | _offsets(given, given["device_names"], given["device_names"] or ())
    found |= dict.fromkeys(MATRICES)
    every = {name for one in readings.values() for naming in one.namings for name in naming}
    found["device_names"] = match(readings, given["device_names"], given["devices"])
    count = next(iter(readings.values())).num_devices
    found |= _offsets(given, found["device_names"], {*every, *(given["device_names"] or ())}, count)
    for argument, reading in readings.items():
        name = "trajectory" if reading.is_trajectory else argument
        devices = found["device_names"] or tuple(map(str, range(reading.num_devices)))
        if name in _PLACES:
            _refuse_gaps(reading, devices)
            found["position_unit"] = None  # They are metres now.
        _check_count(reading, MOST_IDS if given["random_devices"] else MAX_DEVICES)
        found[name] = _frozen(_CHECKS[name](reading), reading.values)
        if name in ("links", "snr_db") and not reading.is_ordered:
            _OF_LISTS[id(found[name])] = found[name]
        if not _is_checked(given[argument]):
            _warn_of(name, reading, devices, given)
    if given["networks"] is None and (cache := readings.get("cache") or readings.get("wants")):
        check_demand({**given, **found}, cache.label, warns=not _is_checked(given["cache"]))
    if "links" in readings:
        found |= _from_links(readings["links"], {**given, **found}, given["snr_db"])
    return found


def _match_by_file(readings: dict[str, Reading], given: Arguments) -> dict[str, object]:
    if not is_table(given["popularity"]):
        return {"file_names": match_files(readings, given["file_names"])}
    weights = _read("popularity", given)
    names = match_files(readings | {"popularity": weights}, given["file_names"])
    return {"file_names": names, "popularity": tuple(weights.values[0].tolist())}


def _warn_of(name: str, reading: Reading, devices: Names, given: Arguments) -> None:
    if name in _PLACES and given["links"] is None and given["snr_db"] is None:
        warn_of_spread(reading, given["min_distance_m"])
    if name == "trajectory":
        warn_of_late_starts(reading, devices)
        warn_of_speeds(reading)
    if name == "links":
        warn_of_rssi(reading, given["noise_dbm_hz"], given["rates"] is not None)


def _from_links(
    reading: Reading, held: Arguments, given_snr_db: ArrayLike | None
) -> dict[str, object]:
    """The unit, the SNRs and, for delivery ratios, the losses."""
    links, unit = held["links"], str(reading.unit)
    snr_db = as_snr_db(links, unit, *(held[name] for name in _RADIO))
    snr_db = _frozen(_checked_links(dataclasses.replace(reading, values=snr_db)))
    if given_snr_db is not None and not np.array_equal(given_snr_db, snr_db):
        raise ValueError("give links or snr_db, not both; to change a scenario, use its replace")
    found = {
        "link_unit": held["link_unit"] if unit == held["link_unit"] else UnitOfHeader(unit),
        "snr_db": snr_db,
    }
    if unit not in DELIVERY_UNITS:
        return found
    if links.ndim == 3:
        raise ValueError(f"{reading.label}: delivery ratios cannot be a trace; give their mean")
    losses = _frozen(_checked_links(dataclasses.replace(reading, values=1 - links / WHOLES[unit])))
    own = held["erasure_probability"]
    if (is_table(own) or own) and not np.array_equal(own, losses):
        raise ValueError(
            f"links in {unit} set each link's loss; drop erasure_probability, or set it to 0"
        )
    return found | {"erasure_probability": losses}


def _offsets(
    given: Arguments, names: Names | None, known: Collection[str], count: int = 0
) -> dict[str, object]:
    """``power_offsets_db`` in the devices' order.

    ``known`` may also name the devices that were left out.
    """
    if not isinstance(offsets := given["power_offsets_db"], dict):
        if offsets is not None and names and not given["device_names"] and len(set(offsets)) > 1:
            warnings.warn(
                f"power_offsets_db names no devices, and is taken in the order {listed(names)}; "
                "give a mapping from their names",
                stacklevel=2,
            )
        return {}
    numbers = tuple(map(str, range(count or len(offsets))))
    if not (names or count or offsets.keys() == set(numbers)):  # Then these are the only names.
        return {"power_offsets_db": tuple(offsets.values()), "device_names": tuple(offsets)}
    order = names or numbers
    lacking = [name for name in order if name not in offsets]
    extra = offsets.keys() - {*order, *known}
    if lacking or extra:
        raise ValueError(
            f"power_offsets_db {other_devices(lacking, extra)}; "
            "mend the names, or give device_names"
        )
    return {"power_offsets_db": tuple(offsets[name] for name in order)}


def _refuse_gaps(reading: Reading, devices: Names) -> None:
    has_gap = np.asarray(np.isnan(reading.values).any(axis=1))
    if reading.is_trajectory:
        has_gap = np.bincount(reading.values[:, 1].astype(int), has_gap) > 0
    if has_gap.any():
        others = listed(itertools.compress(devices, ~has_gap), 30, ",")
        raise ValueError(
            f"{reading.label}: a cell is empty for {listed(itertools.compress(devices, has_gap))}; "
            f"fill it in, or keep the others with devices={others}"
        )


def is_from_list(links: object) -> bool:
    """Whether a scenario's matrix of links was read from an edge list."""
    return links is not None and _OF_LISTS.get(id(links)) is links


def _is_checked(values: object) -> bool:
    return values is not None and _CHECKED.get(id(values)) is values


def _read(name: str, given: Arguments) -> Reading:
    unit = "snr-db" if name == "snr_db" else given["link_unit"]
    if name == "snr_db" and given["link_unit"] not in (None, unit):
        raise ValueError(f"snr_db is in snr-db; give values in {given['link_unit']} as links")
    values = given[name]
    most_ids = MOST_IDS if given["devices"] or given["random_devices"] else MAX_DEVICES
    most_ids = MAX_FILES if name == "popularity" else most_ids
    if name == "erasure_probability" and _is_checked(values):
        return Reading(name, values)
    if (
        name in ("links", "snr_db")
        and unit
        and _is_checked(values)
        and values.shape[-1] == values.shape[-2]
    ):
        return Reading(name, values, unit=unit)
    return read_source(name, open_source(name, values), unit, given["position_unit"], most_ids)


def _frozen(values: Floats, known: Floats | None = None) -> Floats:
    """Read-only, and the very array that an earlier scenario holds if it is the same."""
    if (
        known is not None
        and _is_checked(known)
        and known.dtype == values.dtype
        and np.array_equal(known, values)
    ):
        return known
    values.flags.writeable = False
    _CHECKED[id(values)] = values
    return values


def _check_count(reading: Reading, most: int) -> None:
    if not 2 <= (count := reading.num_devices) <= most:
        cure = ", or pick some with devices or random_devices" if count > MAX_DEVICES else ""
        raise ValueError(f"{reading.label} has {count} devices; give 2 to {MAX_DEVICES}{cure}")


def _checked_cache(reading: Reading) -> Array:
    label, values = reading.label, reading.values
    if not 1 <= values.shape[1] <= MAX_FILES:
        raise ValueError(f"{label} has {values.shape[1]} files; give 1 to {MAX_FILES}")
    _refuse_cells(label, values, (values != 0) & (values != 1), "only 0 and 1 are allowed")
    return np.array(values, np.int8, order="C")


def _checked_places(reading: Reading) -> Floats:
    values = np.array(reading.values, np.float64, order="C")
    _refuse_cells(reading.label, values, ~(np.abs(values) <= 1e9), "give finite metres, up to 1e9")
    return values


def _checked_links(reading: Reading) -> Array:
    values = np.array(reading.values, np.float64, order="C")
    devices = np.arange(values.shape[-1])
    values[..., devices, devices] = 0.0
    return values[0] if values.ndim == 3 and len(values) == 1 else values


_CHECKS = dict.fromkeys(("cache", "wants"), _checked_cache)
_CHECKS |= dict.fromkeys(("links", "snr_db", "erasure_probability"), _checked_links)
_CHECKS |= {"positions_m": _checked_places, "trajectory": _checked_places}


def _refuse_cells(label: str, values: Floats, wrong: Flags, cure: str) -> None:
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise ValueError(f"{label} has {values[tuple(place)]} at {place}, counting from 0; {cure}")
