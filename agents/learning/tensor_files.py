"""Tensors on disk: safetensors with a version and a checksum, and never a pickle."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from d2d_env.files.atomic import write_atomically
from d2d_env.files.containers.text import MAX_BINARY_BYTES, check_file
from d2d_env.files.versions import check_version

FORMAT_VERSION = 1
_HEADER = "clnc-d2d"


def save_tensors(path: Path, tensors: Mapping[str, Tensor], notes: Any = None) -> None:
    """``notes`` is any JSON value to keep in the same file."""
    plain = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    header = {"format_version": FORMAT_VERSION, "sha256": _checksum(plain), "notes": notes}
    write_atomically(path, safetensors.torch.save(plain, {_HEADER: json.dumps(header)}))


def load_tensors(path: Path) -> tuple[dict[str, Tensor], Any]:
    check_file(path, 16 * MAX_BINARY_BYTES)
    # One read. ``safe_open`` opens the path twice, and a running training may replace it between.
    content = path.read_bytes()
    try:
        tensors = safetensors.torch.load(content)
        header = json.loads(_metadata(content).get(_HEADER, "null"))
    except (safetensors.SafetensorError, ValueError, KeyError) as error:
        raise ValueError(f"{path} is damaged, or is no safetensors file: {error}") from None
    if not isinstance(header, dict):
        raise ValueError(f"{path} was not written by clnc-d2d")
    check_version(path, header, FORMAT_VERSION)
    if header.get("sha256") != _checksum(tensors):
        raise ValueError(f"{path} is damaged: its checksum does not match")
    return tensors, header.get("notes")


def _metadata(content: bytes) -> dict[str, str]:
    """A safetensors file starts with eight bytes for the length of a JSON table, then the table."""
    table = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])
    return table.get("__metadata__") or {}


def _checksum(tensors: Mapping[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()
