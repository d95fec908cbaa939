"""A scenario file as a mapping of arguments. Nothing that it names is ever imported."""

import json
import tomllib
from pathlib import Path

import numpy as np

from d2d_env.files.containers.text import read_text
from d2d_env.files.sizes import MATRICES, is_table
from d2d_env.files.versions import Json, check_version

NEWEST_VERSION = 7
_MAY_BE_PATHS = ("networks", "popularity", "erasure_probability")
SUFFIXES = (".toml", ".json")


def read_settings(path: Path) -> Json:
    content = _parse(path)
    check_version(path, {"format_version": NEWEST_VERSION} | content, NEWEST_VERSION)
    content.pop("format_version", None)
    return content


def with_matrices(plain: Json, folder: Path) -> Json:
    """Paths become relative to ``folder``, and ``"-inf"`` a number."""

    def matrix(value: object) -> object:
        if isinstance(value, str):
            return folder / Path(value.replace("\\", "/")).expanduser()
        return _with_infinities(value)

    return {
        name: matrix(value)
        if name in MATRICES
        or (name in _MAY_BE_PATHS and isinstance(value, str) and is_table(value))
        else value
        for name, value in plain.items()
    }


def _with_infinities(value: object) -> object:
    if isinstance(value, list):
        return [np.nan if cell is None else _with_infinities(cell) for cell in value]
    return float(value) if isinstance(value, str) and value.lower() in ("-inf", "inf") else value


def _parse(path: Path) -> Json:
    text = read_text(path)
    if not text.strip():
        raise ValueError(f"{path} is empty")
    try:
        if path.suffix.lower() == ".toml":
            return tomllib.loads(text)
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid {path.suffix[1:].upper()}: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f'{path} must hold one object, such as {{"num_devices": 10}}')
    return content


def _without_repeats(pairs: list[tuple[str, object]]) -> Json:
    content: Json = {}
    for name, value in pairs:
        if name in content:
            raise ValueError(f"{name!r} is given twice")
        content[name] = value
    return content
