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
from d2d_env.files.containers.text import read_text
from d2d_env.files.versions import check_version
from d2d_env.scenario import LATER_ARGUMENTS, MATRICES, Scenario, check_argument_names, overridden

NEWEST_VERSION = 2
MAX_INLINE_VALUES = 100_000

NAMED_SCENARIOS: dict[str, dict[str, Any]] = {
    "paper": {},
    "playground": {"num_devices": 10, "num_files": 8, "cell_radius_m": 100},
    "tiny": {"num_devices": 5, "num_files": 4, "cell_radius_m": 200, "fading": "static"},
    "hall": {"cell_radius_m": 50},
    "stale": {"csi_correlation": 0.7},
    "vehicles": {"speed_m_s": 60 / 3.6},
    # Walking at 3 km/h, with reports one LTE frame old at 2 GHz: ρ = J0(2π · 5.56 Hz · 10 ms).
    "realistic": {
        "csi_correlation": 0.97,
        "speed_m_s": 3 / 3.6,
        "rates": "lte",
        "slot_overhead_s": 0.01,
    },
}

ScenarioSource = Scenario | str | os.PathLike[str] | None


def load_scenario(source: ScenarioSource = None, /, **overrides: Any) -> Scenario:
    """A scenario from a name, such as ``tiny`` or ``stale``, or from a TOML or JSON file.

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
    check_version(path, {"format_version": NEWEST_VERSION} | content, NEWEST_VERSION)
    content.pop("format_version", None)
    try:
        return from_plain(content, path.parent, **overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a TOML or JSON file. A very large matrix goes beside it, as ``.npy``."""
    import tomli_w

    path = Path(path).expanduser()
    if path.suffix.lower() not in (".toml", ".json"):
        raise ValueError(f"{path}: a scenario is saved as .toml or .json")
    plain = to_plain(scenario, beside=path)
    content: dict[str, Any] = {"format_version": version_for(plain)} | plain
    is_toml = path.suffix.lower() == ".toml"
    write_atomically(path, tomli_w.dumps(content) if is_toml else json.dumps(content, indent=2))


def version_for(*plain_scenarios: dict[str, Any]) -> int:
    """Version 2 adds arguments, heights, and side files beside results and runs.

    What needs none of these is written as version 1, which any release reads.
    """
    for plain in plain_scenarios:
        has_side_file = any(isinstance(plain.get(name), str) for name in MATRICES)
        has_heights = np.shape(plain.get("positions_m", []))[1:] == (3,)
        if plain.keys() & LATER_ARGUMENTS or has_side_file or has_heights:
            return 2
    return 1


def to_plain(scenario: Scenario, beside: Path | None = None) -> dict[str, Any]:
    """The arguments as JSON values. JSON has no infinity, so a missing link is ``"-inf"``.

    A very large matrix is named by its content, and written as ``.npy`` if ``beside`` says where.
    """
    plain = scenario.arguments()
    plain |= {name: list(value) for name, value in plain.items() if isinstance(value, tuple)}
    for name in plain.keys() & MATRICES:
        if plain[name].size <= MAX_INLINE_VALUES:
            cells = plain[name].astype(object)
            cells[np.isneginf(plain[name])], cells[np.isposinf(plain[name])] = "-inf", "inf"
            plain[name] = cells.tolist()
            continue
        np.save(buffer := io.BytesIO(), plain[name])
        # By its content, so that an earlier scenario never meets a later matrix.
        plain[name] = f"{name}.{hashlib.sha256(buffer.getbuffer()).hexdigest()[:12]}.npy"
        if beside is not None:
            plain[name] = f"{beside.name}.{plain[name]}"
            write_atomically(beside.with_name(plain[name]), buffer.getvalue())
    return plain


def results_depend_on(plain: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A stored scenario in one form, whichever release wrote it: to tell if two are alike."""
    inline = (plain[name] for name in plain.keys() & MATRICES if isinstance(plain[name], list))
    if any(np.size(matrix) > MAX_INLINE_VALUES for matrix in inline):
        plain = to_plain(from_plain(plain, folder))
    return {name: value for name, value in plain.items() if name != "device_names"}


def from_plain(plain: dict[str, Any], folder: Path, /, **overrides: Any) -> Scenario:
    """The inverse of ``to_plain``. Paths are relative to ``folder``."""

    def matrix(value: Any) -> Any:
        if isinstance(value, str):
            return folder / Path(value.replace("\\", "/")).expanduser()
        return _with_infinities(value)

    arguments = {
        name: matrix(value) if name in MATRICES else value for name, value in plain.items()
    }
    return Scenario(**overridden(arguments, overrides))


def _with_infinities(value: Any) -> Any:
    if isinstance(value, list):
        return [np.nan if cell is None else _with_infinities(cell) for cell in value]
    return float(value) if isinstance(value, str) and value.lower() in ("-inf", "inf") else value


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
