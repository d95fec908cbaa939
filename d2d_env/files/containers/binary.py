"""An array from a user's ``.npy``, ``.npz`` or ``.mat``. Never a pickle."""

import contextlib
import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from d2d_env.files.containers.text import MAX_BINARY_BYTES, check_file
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_VALUES

_MATLAB_NUMBERS = re.compile(r"double|single|logical|sparse|u?int\d+")
Shape = tuple[int, ...]


class RefusedError(ValueError):
    """Ours, as against a library's complaint about a damaged file."""


def read_binary(path: Path, name: str, key: str | None) -> tuple[str, object]:
    """The variable for the argument ``name``: what it is called, and its array.

    That may be a masked or a sparse one.
    """
    check_file(path, MAX_BINARY_BYTES)
    with path.open("rb") as file, naming(path):
        if (suffix := path.suffix.lower()) == ".npy":
            return "", _read_npy(file)
        return (_read_npz if suffix == ".npz" else _read_mat)(file, path, name, key)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:  # The parsers raise all kinds of errors on damaged bytes.
        raise ValueError(
            f"{path} is damaged, or is no {path.suffix.lower()} file ({error}); save it again"
        ) from None


def _npy_header(file: IO[bytes]) -> tuple[Shape, np.dtype]:
    is_first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _read_npy(file: IO[bytes]) -> Array:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "biufc":
        raise RefusedError(
            f"it holds {dtype}, not numbers, and pickles are never loaded; save a numeric array"
        )
    _check_size(shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_npz(file: IO[bytes], path: Path, name: str, key: str | None) -> tuple[str, object]:
    with zipfile.ZipFile(file) as archive:
        shapes = {}
        for member in (member for member in archive.namelist() if member.endswith(".npy")):
            with archive.open(member) as stored:
                shapes[member.removesuffix(".npy")] = _npy_header(stored)[0]

        def read(member: str) -> Array:
            with archive.open(f"{member}.npy") as stored:
                return _read_npy(stored)

        if {"format", "shape", "data"} <= shapes.keys():
            return "", _read_sparse(file, tuple(read("shape").tolist()), shapes)
        if shapes.keys() - {"fill_value"} == {"data", "mask"} and key is None:  # NumPy's own words.
            return "", np.ma.masked_array(read("data"), read("mask"))
        key = _pick(shapes, path, name, key)
        return key, read(key)


def _read_sparse(file: IO[bytes], shape: Shape, parts: dict[str, Shape]) -> object:
    import scipy.sparse

    for size in (shape, *parts.values()):
        _check_size(size)
    file.seek(0)
    matrix = scipy.sparse.load_npz(file)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # Wrong indices would be followed without a check.
    return matrix


def _read_mat(file: IO[bytes], path: Path, name: str, key: str | None) -> tuple[str, object]:
    import scipy.io

    if file.read(10).startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created")):
        raise RefusedError(
            "MATLAB 7.3 (HDF5) and Octave text files are not read; save it with save(..., '-v7')"
        )
    file.seek(0)
    variables = scipy.io.whosmat(file)
    shapes = {key: shape for key, shape, kind in variables if _MATLAB_NUMBERS.fullmatch(kind)}
    key = _pick(shapes, path, name, key)
    _check_size(shape := shapes[key])
    if name in ("snr_db", "links") and len(shape) == 3 and shape[0] == shape[1]:
        raise RefusedError(
            f"{key} is {shape[0]}×{shape[0]}×{shape[2]}, but time must come first: save "
            f"permute({key}, [3 1 2])"
            + (", repeated twice in time, to show which axis it is" if shape[1] == shape[2] else "")
        )
    file.seek(0)
    values = scipy.io.loadmat(file, variable_names=[key])[key]
    is_logical = any(found == key and kind == "logical" for found, _, kind in variables)
    return key, values.astype(bool) if is_logical else values


def _pick(shapes: dict[str, Shape], path: Path, name: str, key: str | None) -> str:
    """The array asked for, or the one called like the argument, or the only matrix."""
    if key is not None:
        if key not in shapes:
            raise RefusedError(f"it has no numeric array {key!r}; it has: {', '.join(shapes)}")
        return key
    matrices = [key for key, shape in shapes.items() if len(shape) > 1 and shape[-2] > 1]
    named = [key for key in matrices if key.lower() == name]
    masks = [key for key in matrices if "mask" in key.lower()]
    if len(named) == 1 and any(shapes[mask] == shapes[named[0]] for mask in masks):
        raise RefusedError(
            f"{masks[0]} may mark the valid or the invalid values of {named[0]}; save them as data "
            f"and mask (true for no link), or ignore the mask with {path.name}:{named[0]}"
        )
    if len(found := named or matrices) == 1:
        return found[0]
    if not found:
        raise RefusedError(f"it has no numeric matrix; save one, outside any struct, as {name}")
    raise RefusedError(
        f"several arrays could be {name}: {', '.join(found)}; "
        f"pick one, as in {path.name}:{found[0]}"
    )


def _check_size(shape: Shape) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise RefusedError(f"its array has shape {shape}; the limit is {MAX_VALUES:,} values")
