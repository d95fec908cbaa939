"""The parts of one network that a user's model gives, read as a scenario's own matrices are."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from d2d_env.arguments.radio import check_radio, checked_offsets
from d2d_env.files.feasibility import check_demand, check_reachable, check_requests
from d2d_env.files.matching import checked_names
from d2d_env.files.matrices import MATRICES, read_network
from d2d_env.files.settings_files import SUFFIXES, read_settings, with_matrices
from d2d_env.files.sizes import agreed, device_counts, file_counts
from d2d_env.runtime.arrays import Array

Parts = dict[str, Any]
_NAMES = ("devices", "device_names")
_KEYS = (*MATRICES, "power_offsets_db", "link_unit", "position_unit", *_NAMES)
_ALIKE = {"links": "snr_db", "trajectory": "positions_m"}
# These follow from the matrices, or change no network.
_NOT_COMPARED = ("num_devices", "num_files", "action_mode", "max_slots")


def checked_parts(given: Any, settings: Mapping[str, Any]) -> Parts:
    """Links stay in their unit, so that they follow the scenario's power and noise."""
    if not isinstance(given, Mapping) or not given.keys() <= set(_KEYS):
        found = f"the keys {list(given)}" if isinstance(given, Mapping) else type(given).__name__
        raise ValueError(
            "a network is a mapping with any of cache, wants, positions_m, snr_db, links, "
            f"trajectory and power_offsets_db; got {found}"
        )
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() & {*MATRICES, "power_offsets_db"}:
        rivals = [one for one in _KEYS if _ALIKE.get(one, one) == _ALIKE.get(name, name)]
        if any(settings[one] is not None for one in rivals):
            raise ValueError(f"it gives {name}, and so does the scenario; drop one")
    names = {name: checked_names(name, given[name]) for name in given.keys() & _NAMES}
    unit = {} if "links" in given else {"link_unit": None}
    offsets = {key: checked_offsets(given[key]) for key in given.keys() & {"power_offsets_db"}}
    blank = dict.fromkeys([*MATRICES, "power_offsets_db"])
    parts = offsets | read_network({**settings, **blank, **unit, **given, **names, **offsets})
    parts = {name: value for name, value in parts.items() if value is not None}
    if (count := agreed(device_counts(parts))) is None:
        raise ValueError("it is empty")
    whole = {**settings, **parts}
    check_radio(whole)
    check_requests(whole | {"popularity": 0})
    check_demand(whole)
    is_whole = whole["snr_db"] is not None and len(whole["snr_db"].T) == count
    if is_whole and not settings["random_devices"]:
        check_reachable(whole)
    if "links" in parts:
        parts["link_unit"] = str(parts["link_unit"])
        del parts["snr_db"]
    return parts


def sizes_of(parts: Parts) -> tuple[int, int | None, int, float | None]:
    """The devices, the files, the slots of its trace, and the mean speed of its trajectory."""
    links: Any = parts.get("snr_db", parts.get("links", np.empty(0)))
    return (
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
    """In single precision, so that another processor's last bit does not count."""
    names = sorted(parts.keys() & {*MATRICES, "power_offsets_db"})
    sums = (zlib.crc32(np.ascontiguousarray(parts[name], np.float32).data) for name in names)
    return str(list(zip(names, sums, strict=True)))


def parts_in_folder(
    folder: Path, settings: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Parts]:
    """Each scenario file gives one network. All must share the scenario's other arguments."""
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
        for name, value in content.items():
            shared = settings.get(name, "unknown")
            shared = list(shared) if isinstance(shared, tuple) else shared
            if name not in (*_KEYS, *_NOT_COMPARED) and value not in (shared, defaults.get(name)):
                raise ValueError(
                    f"{file} sets {name} to {value!r:.40}, but a folder's files give only their "
                    f"matrices; set {name} for the whole scenario, or remove it from the file"
                )
        found[str(file)] = {name: value for name, value in content.items() if name in _KEYS}
    return found
