"""The format version that every file of ours carries, and the packages' versions."""

import contextlib
import json
import platform
from pathlib import Path
from typing import Any

from d2d_env.files.atomic import write_atomically

Json = dict[str, Any]  # An object as a file holds it, which may have been edited.
_PACKAGES = ("clnc-d2d", "gymnasium", "numpy", "numba", "torch", "stable-baselines3")


def check_version(path: Path, content: Json, newest: int) -> None:
    """Raise unless this release reads the ``format_version`` of the file."""
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path}: format_version must be a whole number from 1; got {version!r}")
    if version > newest:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to {newest}; "
            "upgrade clnc-d2d"
        )


def json_text(version: int, content: Json) -> str:
    return json.dumps({"format_version": version, **content}, indent=2, allow_nan=False) + "\n"


def write_json(path: Path, version: int, content: Json) -> None:
    write_atomically(path, json_text(version, content))


def read_json(path: Path, newest: int, *required: str) -> Json:
    """A file from ``write_json``, which must have the ``required`` keys."""
    if not path.is_file():
        raise ValueError(f"{path.parent} has no {path.name}")
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} was not written by clnc-d2d")
    check_version(path, content, newest)
    if missing := [key for key in required if key not in content]:
        raise ValueError(f"{path} is damaged or foreign: it has no {missing[0]!r}")
    return content


def installed_versions() -> dict[str, str]:
    from importlib import metadata

    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
