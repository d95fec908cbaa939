"""The format version that every file of ours carries."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any


def check_version(path: Path, content: Mapping[str, Any], newest: int) -> None:
    """Raise unless this release reads the ``format_version`` of the file."""
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{path}: format_version must be a whole number from 1; got {version!r}")
    if version > newest:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to {newest}; "
            "upgrade clnc-d2d"
        )
