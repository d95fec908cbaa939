"""The parts of one network that a user's model gives, read as a scenario's own matrices are."""

import numbers
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2d_env.arguments.doubts import (
    WANTS_AND_REQUESTS,
    capped_requests,
    check_range,
    doubts_of_links,
)
from d2d_env.arguments.losses import check_bursts, highest_loss
from d2d_env.arguments.radio import check_radio, checked_offsets
from d2d_env.files.feasibility import check_demand, check_reachable
from d2d_env.files.file_matching import put_files_in_order, warn_of_unnamed_files
from d2d_env.files.matching import checked_names
from d2d_env.files.matrices import read_network
from d2d_env.files.reading import Reading
from d2d_env.files.settings_files import SUFFIXES, read_settings, with_matrices
from d2d_env.files.sizes import (
    BY_DEVICE,
    BY_FILE,
    Arguments,
    agreed,
    device_counts,
    file_counts,
    is_table,
)
from d2d_env.runtime.arrays import Array

Parts = dict[str, Any]
_NAMES = ("devices", "device_names", "file_names")
_VALUES = (*BY_DEVICE, "power_offsets_db")
_KEYS = (*_VALUES, "link_unit", "position_unit", *_NAMES)
_BLANK = dict.fromkeys(_VALUES) | {"erasure_probability": 0.0, "popularity": 0.0}
_ALIKE = {"links": "snr_db", "trajectory": "positions_m"}
# These follow from the matrices, or change no network.
_NOT_COMPARED = ("num_devices", "num_files", "action_mode", "num_candidates", "max_slots")


def checked_parts(given: object, settings: Arguments) -> Parts:
    """Read and check one network. Its links keep their unit, to follow the power and the noise."""
    if not isinstance(given, Mapping) or not given.keys() <= set(_KEYS):
        found = f"the keys {list(given)}" if isinstance(given, Mapping) else type(given).__name__
        raise ValueError(
            "a network is a mapping with any of cache, wants, positions_m, snr_db, links, "
            f"trajectory, power_offsets_db and erasure_probability; got {found}"
        )
    given = {name: value for name, value in given.items() if value is not None}
    names = {name: checked_names(name, given[name]) for name in given.keys() & _NAMES}
    unit = {} if "links" in given else {"link_unit": None}
    offsets = {key: checked_offsets(given[key]) for key in given.keys() & {"power_offsets_db"}}
    _refuse_doubles(given, settings)
    parts = offsets | read_network({**settings, **_BLANK, **unit, **given, **names, **offsets})
    parts = {name: value for name, value in parts.items() if value is not None}
    _refuse_doubles(parts, settings)  # Delivery ratios have become losses.
    if isinstance(loss := given.get("erasure_probability"), numbers.Real):
        if not 0 <= float(loss) < 1:
            raise ValueError(f"erasure_probability must be from 0 to under 1; got {loss}")
        parts.setdefault("erasure_probability", float(loss))
    parts = in_file_order_of(settings, parts)
    if (count := agreed(device_counts(parts))) is None:
        raise ValueError("it is empty")
    whole = {**settings, **parts}
    check_radio(whole)
    check_range(whole)
    if whole["requests"] and whole["wants"] is not None:
        raise ValueError(WANTS_AND_REQUESTS)
    if "erasure_probability" in parts and (highest := highest_loss(whole["erasure_probability"])):
        check_bursts(settings["erasure_burst_slots"], whole["erasure_probability"], highest)
    check_demand(whole, is_one_of_many=True)
    for doubt in doubts_of_links(whole) if "snr_db" in parts else ():
        warnings.warn(str(doubt), stacklevel=2)
    if "cache" in parts and (capped := capped_requests(whole)):
        warnings.warn(str(capped), stacklevel=2)
    if set(device_counts(whole).values()) == {count} and not settings["random_devices"]:
        check_reachable(whole)
    if "links" in parts:
        parts["link_unit"] = str(parts["link_unit"])
        del parts["snr_db"]
    return parts


def _refuse_doubles(parts: Arguments, settings: Arguments) -> None:
    for name in parts.keys() & _VALUES:
        rivals = (one for one in _VALUES if _ALIKE.get(one, one) == _ALIKE.get(name, name))
        if any(is_table(settings[one]) or settings[one] for one in rivals):
            raise ValueError(f"it gives {name}, and so does the scenario; drop one")


def in_file_order_of(settings: Arguments, parts: Parts, warns: bool = True) -> Parts:
    """The scenario's own cache, wants or weights set the order of the files for every network."""
    parts, order = dict(parts), settings["file_names"]
    own = parts.pop("file_names", ()) if order else parts.get("file_names", ())
    for name in parts.keys() & BY_FILE if own else ():
        reading = Reading(name, parts[name], file_names=own)
        if order:
            put_files_in_order(reading, order)
            parts[name] = np.ascontiguousarray(reading.values, np.int8)
        elif warns and (unnamed := [one for one in BY_FILE if is_table(settings[one])]):
            warn_of_unnamed_files(unnamed[0], own)
    return parts


class Sizes(NamedTuple):
    devices: int
    files: int | None
    trace_slots: int
    speed_m_s: float | None  # The mean of its trajectory.


def sizes_of(parts: Parts) -> Sizes:
    links = np.asarray(parts.get("snr_db", parts.get("links", ())))
    return Sizes(
        max(device_counts(parts).values()),
        next(iter(file_counts(parts).values()), None),
        len(links) if links.ndim == 3 else 1,
        mean_speed_m_s(parts["trajectory"]) if "trajectory" in parts else None,
    )


def mean_speed_m_s(trajectory: Array) -> float:
    steps = np.diff(trajectory, axis=0)
    steps = steps[steps[:, 1] == 0]  # Those within one device.
    return float(np.hypot(steps[:, 2], steps[:, 3]).sum() / max(steps[:, 0].sum(), 1e-300))


def digest(parts: Parts) -> str:
    """A checksum of a network, in single precision, so that a processor's last bit is no change."""
    sums = {
        name: parts[name]
        if isinstance(parts[name], str)
        else zlib.crc32(np.ascontiguousarray(parts[name], np.float32).data)
        for name in parts.keys() & _VALUES
    }
    return str(sorted(sums.items()))


def settings_key(settings: Arguments) -> str:
    """A text that is the same for two scenarios only if their networks are checked alike."""
    values = {
        name: (value.shape, zlib.crc32(value.tobytes())) if isinstance(value, np.ndarray) else value
        for name, value in settings.items()
        if name not in (*_NOT_COMPARED, "networks")
    }
    return repr(values)


def parts_in_folder(folder: Path, settings: Arguments, defaults: Arguments) -> dict[str, Parts]:
    """Read the networks of a folder.

    Each scenario file gives one network. All must share the scenario's other arguments.
    """
    folder = folder.expanduser()
    entries = folder.iterdir() if folder.is_dir() else ()
    files = sorted(f for f in entries if f.suffix.lower() in SUFFIXES and f.name[0] != ".")
    if not files:
        raise ValueError(
            f"networks: {folder} is no folder with .toml or .json files. A function is given as "
            "itself in Python, or as --networks module:name, and never in a scenario file"
        )
    found = {}
    for file in files:
        content = with_matrices(read_settings(file), folder)
        own = [name for name in _KEYS if name not in _BLANK or is_table(content.get(name))]
        for name, value in content.items():
            shared = settings.get(name, "unknown")
            shared = list(shared) if isinstance(shared, tuple) else shared
            if name not in (*own, *_NOT_COMPARED) and value not in (shared, defaults.get(name)):
                raise ValueError(
                    f"{file} sets {name} to {value!r:.40}, but a folder's files give only their "
                    f"matrices; set {name} for the whole scenario, or remove it from the file"
                )
        found[str(file)] = {name: value for name, value in content.items() if name in own}
    return found
