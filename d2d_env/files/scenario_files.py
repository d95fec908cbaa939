"""Whole scenarios: by name, and as TOML or JSON files."""

import hashlib
import io
import json
import os
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from d2d_env.files.atomic import write_atomically
from d2d_env.files.text import read_text
from d2d_env.files.versions import check_version
from d2d_env.scenario import Scenario, check_argument_names

FORMAT_VERSION = 1
MATRICES = ("cache", "positions_m", "snr_db")
MAX_INLINE_VALUES = 100_000

NAMED_SCENARIOS: dict[str, dict[str, Any]] = {
    "paper": {},
    "playground": {"num_devices": 10, "num_files": 8, "cell_radius_m": 100},
    "tiny": {"num_devices": 5, "num_files": 4, "cell_radius_m": 200, "fading": "static"},
}

ScenarioSource = Scenario | str | os.PathLike[str] | None


def load_scenario(source: ScenarioSource = None, /, **overrides: Any) -> Scenario:
    """A scenario from a name (``paper``, ``playground``, ``tiny``) or a TOML or JSON file.

    Paths inside a file are relative to it. ``overrides`` replace its arguments.
    """
    if source is None:
        return Scenario(**overrides)
    if isinstance(source, Scenario):
        return source.replace(**overrides) if overrides else source
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"scenario must be a Scenario, a name or a path; got {source!r}")
    if source in NAMED_SCENARIOS:
        return Scenario(**NAMED_SCENARIOS[str(source)] | overrides)
    path = Path(source).expanduser()
    if path.suffix.lower() not in (".toml", ".json"):
        raise ValueError(
            f"unknown scenario {os.fspath(source)!r}; "
            f"give a .toml or .json file, or one of: {', '.join(NAMED_SCENARIOS)}"
        )
    check_argument_names(overrides)
    content = _parse(path)
    check_version(path, {"format_version": FORMAT_VERSION} | content, FORMAT_VERSION)
    content.pop("format_version", None)
    for name in MATRICES:
        if isinstance(written := content.get(name), str):
            content[name] = path.parent / Path(written.replace("\\", "/")).expanduser()
    try:
        return from_plain(content, **overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a TOML or JSON file. A very large matrix goes beside it, as ``.npy``."""
    import tomli_w

    path = Path(path)
    if path.suffix.lower() not in (".toml", ".json"):
        raise ValueError(f"{path}: a scenario is saved as .toml or .json")
    content: dict[str, Any] = {"format_version": FORMAT_VERSION} | to_plain(scenario)
    for name in MATRICES:
        if (matrix := getattr(scenario, name)) is not None and matrix.size > MAX_INLINE_VALUES:
            np.save(buffer := io.BytesIO(), matrix)
            # Named by its content, so that an earlier scenario never meets a later matrix.
            checksum = hashlib.sha256(buffer.getbuffer()).hexdigest()[:12]
            content[name] = f"{path.name}.{name}.{checksum}.npy"
            write_atomically(path.with_name(content[name]), buffer.getvalue())
    is_toml = path.suffix.lower() == ".toml"
    write_atomically(path, tomli_w.dumps(content) if is_toml else json.dumps(content, indent=2))


def to_plain(scenario: Scenario) -> dict[str, Any]:
    """The arguments as JSON values. JSON has no infinity, so a missing link is ``"-inf"``."""
    plain = scenario.arguments()
    for name in plain.keys() & MATRICES:
        cells = plain[name].astype(object)
        cells[np.isneginf(plain[name])] = "-inf"
        plain[name] = cells.tolist()
    return plain


def from_plain(plain: dict[str, Any], **overrides: Any) -> Scenario:
    """The inverse of ``to_plain``."""
    arguments = {
        name: _with_infinities(value) if name in MATRICES else value
        for name, value in plain.items()
    }
    return Scenario(**arguments | overrides)


def _with_infinities(value: Any) -> Any:
    if isinstance(value, list):
        return [np.nan if cell is None else _with_infinities(cell) for cell in value]
    return -np.inf if isinstance(value, str) and value.lower() == "-inf" else value


def _parse(path: Path) -> dict[str, Any]:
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise ValueError(f"{name!r} is given twice")
        content[name] = value
    return content
