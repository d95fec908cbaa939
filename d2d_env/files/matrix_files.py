"""A matrix from a user's file: delimited text, ``.npy``, ``.npz`` or ``.mat``. Never a pickle."""

import contextlib
import math
import os
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from d2d_env.files.delimited import read_delimited
from d2d_env.files.text import MAX_BINARY_BYTES, check_file
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_VALUES

_UNREAD = (".xlsx", ".xls", ".xlsm", ".ods", ".pkl", ".pickle", ".h5", ".hdf5", ".parquet", ".json")
_MATLAB_NUMBERS = re.compile(r"double|single|logical|sparse|u?int\d+")
Shape = tuple[int, ...]


class _RefusedError(ValueError):
    """Ours, as against a library's complaint about a damaged file."""


def read_matrix(source: str | os.PathLike[str], name: str) -> Array:
    """The array for the argument ``name``. ``file.npz:key`` or ``file.mat:key`` picks one."""
    picked = re.fullmatch(r"(.+\.(?:npz|mat)):([^/\\]+)", os.fspath(source), re.IGNORECASE)
    path, key = Path(picked[1] if picked else source).expanduser(), picked[2] if picked else None
    suffix = path.suffix.lower()
    if suffix in _UNREAD:
        raise ValueError(f"{path}: {suffix} is not read; export it as CSV, .npy, .npz or .mat")
    if suffix not in (".npy", ".npz", ".mat"):
        return read_delimited(path, name)
    check_file(path, MAX_BINARY_BYTES)
    with path.open("rb") as file, _naming(path):
        if suffix == ".npy":
            return _read_npy(file)
        return (_read_npz if suffix == ".npz" else _read_mat)(file, path, name, key)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except _RefusedError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:  # The parsers raise all kinds of errors on damaged bytes.
        raise ValueError(
            f"{path} is damaged, or is no {path.suffix.lower()} file ({error}); save it again"
        ) from None


def _npy_header(file: IO[bytes]) -> tuple[Shape, Any]:
    is_first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _read_npy(file: IO[bytes]) -> Array:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "biufc":
        raise _RefusedError(
            f"it holds {dtype}, not numbers, and pickles are never loaded; save a numeric array"
        )
    _check_size(shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_npz(file: IO[bytes], path: Path, name: str, key: str | None) -> Array:
    with zipfile.ZipFile(file) as archive:
        shapes = {}
        for member in (member for member in archive.namelist() if member.endswith(".npy")):
            with archive.open(member) as stored:
                shapes[member.removesuffix(".npy")] = _npy_header(stored)[0]
        with archive.open(f"{_pick(shapes, path, name, key)}.npy") as stored:
            return _read_npy(stored)


def _read_mat(file: IO[bytes], path: Path, name: str, key: str | None) -> Array:
    import scipy.io
    import scipy.sparse

    if file.read(10).startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created")):
        raise _RefusedError(
            "MATLAB 7.3 (HDF5) and Octave text files are not read; save it with save(..., '-v7')"
        )
    file.seek(0)
    variables = scipy.io.whosmat(file)
    shapes = {key: shape for key, shape, kind in variables if _MATLAB_NUMBERS.fullmatch(kind)}
    key = _pick(shapes, path, name, key)
    _check_size(shape := shapes[key])
    if name == "snr_db" and len(shape) == 3 and shape[0] == shape[1]:
        raise _RefusedError(
            f"{key} is {shape[0]}×{shape[0]}×{shape[2]}, but time must come first: save "
            f"permute({key}, [3 1 2])"
            + (", repeated twice in time, to show which axis it is" * (shape[1] == shape[2]))
        )
    file.seek(0)
    values = scipy.io.loadmat(file, variable_names=[key])[key]
    if not scipy.sparse.issparse(values):
        return np.asarray(values)
    if name == "snr_db":
        raise _RefusedError(
            f"{key} is sparse, so a gap could be 0 dB or no link; save it full, -Inf for no link"
        )
    return np.asarray(values.toarray())


def _pick(shapes: dict[str, Shape], path: Path, name: str, key: str | None) -> str:
    """The array asked for, or the one called like the argument, or the only matrix."""
    if key is not None:
        if key not in shapes:
            raise _RefusedError(f"it has no numeric array {key!r}; it has: {', '.join(shapes)}")
        return key
    matrices = [key for key, shape in shapes.items() if len(shape) > 1 and shape[-2] > 1]
    named = [key for key in matrices if key.lower() == name]
    if len(found := named or matrices) == 1:
        return found[0]
    if not found:
        raise _RefusedError(f"it has no numeric matrix; save one, outside any struct, as {name}")
    raise _RefusedError(
        f"several arrays could be {name}: {', '.join(found)}; "
        f"pick one, as in {path.name}:{found[0]}"
    )


def _check_size(shape: Shape) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise _RefusedError(f"its array has shape {shape}; the limit is {MAX_VALUES:,} values")
