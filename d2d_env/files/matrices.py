"""Checks on the user's own ``cache``, ``positions_m`` and ``snr_db``."""

import os
from typing import Any

import numpy as np

from d2d_env.files.matrix_files import read_matrix
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES, MAX_VALUES


def checked_matrix(name: str, given: Any) -> Array:
    """A validated, read-only copy of an array, or of the array in a file."""
    label = name
    if isinstance(given, str | os.PathLike):
        label, given = f"{name} in {os.fspath(given)}", read_matrix(given, name)
    try:
        values = np.asarray(given)
    except ValueError:
        raise ValueError(f"{label} has rows of different lengths") from None
    if values.dtype.kind == "c":
        raise ValueError(f"{label} is complex; give real numbers (for a gain h, 20*log10(abs(h)))")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{label} must be a matrix of numbers, or the path of a file with one")
    if values.size > MAX_VALUES:
        raise ValueError(f"{label} has {values.size:,} values; the limit is {MAX_VALUES:,}")
    check = {"cache": _checked_cache, "positions_m": _checked_positions, "snr_db": _checked_snr}
    matrix = check[name](label, values)
    matrix.flags.writeable = False
    return matrix


def _checked_cache(label: str, values: Array) -> Array:
    _require_shape(label, values, values.ndim == 2, "N×F, a row per device and a column per file")
    if not 1 <= values.shape[1] <= MAX_FILES:
        raise ValueError(f"{label} has {values.shape[1]} files; give 1 to {MAX_FILES}")
    _refuse_cells(label, values, (values != 0) & (values != 1), "only 0 and 1 are allowed")
    if (orphans := np.flatnonzero(~values.any(axis=0))).size:
        raise ValueError(f"{label}: nobody caches file {orphans[0]}; give it to some device")
    if values.all():
        raise ValueError(f"{label}: every device has every file, so nothing is left to send")
    return np.array(values, np.int8, order="C")


def _checked_positions(label: str, values: Array) -> Array:
    fits = values.ndim == 2 and values.shape[1] == 2
    _require_shape(label, values, fits, "N×2, a row of x and y in metres per device")
    positions_m = np.array(values, np.float64, order="C")
    _refuse_cells(label, values, ~(np.abs(positions_m) <= 1e9), "give finite metres, up to 1e9")
    return positions_m


def _checked_snr(label: str, values: Array) -> Array:
    fits = values.ndim in (2, 3) and values.shape[-1] == values.shape[-2] and values.size > 0
    _require_shape(label, values, fits, "N×N, or T×N×N with time first")
    if values.dtype.kind == "b":
        raise ValueError(f"{label} holds true and false; give decibels, and -inf for no link")
    snr_db = np.array(values, np.float64, order="C")
    devices = np.arange(snr_db.shape[-1])
    snr_db[..., devices, devices] = 0.0
    cure = "give a finite number of decibels, or -inf for a missing link"
    _refuse_cells(label, snr_db, ~(snr_db < np.inf), cure)
    return snr_db[0] if snr_db.ndim == 3 and len(snr_db) == 1 else snr_db


def _require_shape(label: str, values: Array, fits: bool, expected: str) -> None:
    if not fits:
        raise ValueError(f"{label} has shape {values.shape}; it must be {expected}")
    if not 2 <= values.shape[-2] <= MAX_DEVICES:
        raise ValueError(f"{label} has {values.shape[-2]} devices; give 2 to {MAX_DEVICES}")


def _refuse_cells(label: str, values: Array, wrong: Array, cure: str) -> None:
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise ValueError(f"{label} has {values[tuple(place)]} at {place}, counting from 0; {cure}")


def check_reachable(snr_db: Array, cache: Array | None) -> None:
    """Raise if missing links keep some file from some device for ever."""
    num_devices = snr_db.shape[-1]
    linked = np.isfinite(snr_db).reshape(-1, num_devices, num_devices).any(axis=0)
    if linked.all():
        return
    from scipy.sparse.csgraph import shortest_path

    reaches = np.isfinite(shortest_path(linked, unweighted=True))
    if cache is None:
        if not reaches.all():  # A drawn cache may put a file at any one device.
            sender, listener = np.argwhere(~reaches)[0]
            raise ValueError(
                f"snr_db: files can never reach device {listener} from device {sender}; "
                "add a link, or give a cache that does not need one"
            )
    elif (cut_off := np.argwhere(~(reaches.T @ cache.astype(bool)))).size:
        raise ValueError(
            f"snr_db and cache: file {cut_off[0, 1]} can never reach device {cut_off[0, 0]}; "
            "add a link, or cache the file on that side"
        )
