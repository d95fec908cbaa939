"""Tensors on disk: safetensors with a version and a checksum, and never a pickle."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from d2d_env.files.atomic import write_atomically
from d2d_env.files.containers.text import MAX_BINARY_BYTES, check_file
from d2d_env.files.versions import Json, check_version
from d2d_env.runtime.arrays import Array

FORMAT_VERSION = 1
_HEADER = "clnc-d2d"


def save_tensors(path: Path, tensors: Mapping[str, Any], notes: object = None) -> None:
    """Write tensors to a file, with notes.

    ``tensors`` are torch's, and ``notes`` is any JSON value to keep in the same file.
    """
    plain = {name: tensor.detach().cpu().numpy().copy() for name, tensor in tensors.items()}
    header = {"format_version": FORMAT_VERSION, "sha256": _checksum(plain), "notes": notes}
    write_atomically(path, safetensors.numpy.save(plain, {_HEADER: json.dumps(header)}))


def load_tensors(path: Path) -> tuple[dict[str, Any], Json]:
    """Read a file's arrays as torch's tensors, together with its notes."""
    import torch

    arrays, notes = load_arrays(path)
    return {name: torch.from_numpy(array.copy()) for name, array in arrays.items()}, notes


def load_arrays(path: Path) -> tuple[dict[str, Array], Any]:
    check_file(path, 16 * MAX_BINARY_BYTES)
    # One read. ``safe_open`` opens the path twice, and a running training may replace it between.
    content = path.read_bytes()
    try:
        arrays = safetensors.numpy.load(content)
        header = json.loads(_metadata(content).get(_HEADER, "null"))
    except (safetensors.SafetensorError, ValueError, KeyError) as error:
        raise ValueError(f"{path} is damaged, or is no safetensors file: {error}") from None
    if not isinstance(header, dict):
        raise ValueError(f"{path} was not written by clnc-d2d")
    check_version(path, header, FORMAT_VERSION)
    if header.get("sha256") != _checksum(arrays):
        raise ValueError(f"{path} is damaged: its checksum does not match")
    return arrays, header.get("notes")


def _metadata(content: bytes) -> dict[str, str]:
    """A safetensors file starts with eight bytes for the length of a JSON table, then the table."""
    table = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])
    return table.get("__metadata__") or {}


def _checksum(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + np.asarray(arrays[name]).tobytes())
    return digest.hexdigest()
