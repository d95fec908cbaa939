"""Whole scenarios: by name, and as TOML or JSON files."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from d2d_env.arguments.mesh import is_mesh_law
from d2d_env.files.atomic import write_atomically
from d2d_env.files.layouts.link_units import DELIVERY_UNITS, GRAPH
from d2d_env.files.settings_files import read_settings, with_matrices
from d2d_env.files.sizes import BY_DEVICE, MATRICES, Arguments, is_table
from d2d_env.files.versions import Json
from d2d_env.scenario import FIRST_VERSIONS, Scenario, check_argument_names, named, overridden

MAX_INLINE_VALUES = 100_000

NAMED_SCENARIOS: dict[str, Json] = {
    "paper": {},
    "playground": {"num_devices": 10, "num_files": 8, "cell_radius_m": 100},
    "tiny": {"num_devices": 5, "num_files": 4, "cell_radius_m": 200, "fading": "static"},
    "hall": {"cell_radius_m": 50},
    # Each device caches a quarter of the files, and requests three others.
    "library": {
        "num_files": 60,
        "demand_ratio": 0.75,
        "requests": 3,
        "popularity": 0.8,
        "fading": "none",
    },
    "stale": {"csi_correlation": 0.7},
    "vehicles": {"speed_m_s": 60 / 3.6},
    # Walking at 3 km/h, with reports one LTE frame old at 2 GHz: ρ = J0(2π · 5.56 Hz · 10 ms).
    "realistic": {
        "csi_correlation": 0.97,
        "speed_m_s": 3 / 3.6,
        "rates": "lte",
        "slot_overhead_s": 0.01,
    },
    # Files of 1,500 bytes, so a packet lasts about 3 ms, and the channel holds for 76 ms.
    "pedestrian": {
        "fading": "jakes",
        "speed_m_s": 3 / 3.6,
        "report_age_s": 0.005,
        "file_size_bits": 12_000,
    },
    # The same files in one LTE resource block: about 25 ms a packet, against 0.6 ms.
    "highway": {
        "fading": "jakes",
        "speed_m_s": 120 / 3.6,
        "carrier_hz": 5.9e9,
        "report_age_s": 0.005,
        "file_size_bits": 12_000,
        "bandwidth_hz": 180e3,
    },
    # The usual model of IDNC research: all hear all, at 30 dB, and time counts slots.
    "lossy": {
        "num_devices": 10,
        "path_loss_db": 101.4,
        "path_loss_slope_db": 0,
        "shadowing_db": 0,
        "fading": "none",
        "rates": [1],
        "erasure_probability": "uniform(0, 0.6)",
    },
    # That of cooperative IDNC: a device hears its neighbours only, and two of them collide.
    "mesh": {
        "networks": "mesh(0.25)",
        "fading": "none",
        "rates": [1],
        "erasure_probability": "uniform(0.05, 0.25)",
    },
}

ScenarioSource = Scenario | Arguments | str | os.PathLike[str] | None


def load_scenario(source: ScenarioSource = None, /, **overrides: Any) -> Scenario:
    """Build a scenario from a name, a mapping or a file.

    Args:
        source: A name such as ``"hall"``, a TOML or JSON file, a mapping of arguments or a
            ``Scenario``. Paths inside a file are relative to it. None is the paper's.
        **overrides: Replace its arguments.

    Returns:
        The ``Scenario``.

    Raises:
        ValueError: For an unknown name, a damaged file or a bad argument.

    Example:
        >>> load_scenario("library", num_devices=10).requests
        3
    """
    if source is None:
        return Scenario(**overrides)
    if isinstance(source, Scenario):
        return source.replace(**overrides) if overrides else source
    if isinstance(source, Mapping) and "scenario" in source:  # As RLlib's ``env_config`` may.
        arguments = {name: value for name, value in source.items() if name != "scenario"}
        return load_scenario(source["scenario"], **overridden(arguments, overrides))
    if isinstance(source, Mapping):  # As Gymnasium's JSON form of an env spec holds one.
        return Scenario(**overridden(source, overrides))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"scenario must be a Scenario, a mapping, a name or a path; got {source!r}"
        )
    if source in NAMED_SCENARIOS:
        return named(Scenario(**overridden(NAMED_SCENARIOS[str(source)], overrides)), str(source))
    path = Path(source).expanduser()
    if path.suffix.lower() not in (".toml", ".json"):
        raise ValueError(
            f"unknown scenario {os.fspath(source)!r}; "
            f"give a .toml or .json file, or one of: {', '.join(NAMED_SCENARIOS)}"
        )
    check_argument_names(overrides)
    content = read_settings(path)
    try:
        return named(from_plain(content, path.parent, **overrides), path.name)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario file. A very large matrix goes beside it, as ``.npy``.

    Args:
        scenario: The one to save.
        path: A ``.toml`` or ``.json`` file.

    Raises:
        ValueError: For another suffix.
    """
    import tomli_w

    path = Path(path).expanduser()
    if path.suffix.lower() not in (".toml", ".json"):
        raise ValueError(f"{path}: a scenario is saved as .toml or .json")
    plain = to_plain(scenario, beside=path)
    content: Json = {"format_version": version_for(plain)} | plain
    is_toml = path.suffix.lower() == ".toml"
    write_atomically(path, tomli_w.dumps(content) if is_toml else json.dumps(content, indent=2))


def version_for(*plain_scenarios: Json) -> int:
    """The oldest format version that holds them, so that earlier releases read what they can."""
    return max(map(_version_for, plain_scenarios), default=1)


def _version_for(plain: Json) -> int:
    """The version of a scenario's latest argument, or of a later form of an earlier one."""
    drawn = plain["networks"] if isinstance(plain.get("networks"), dict) else {}
    losses = plain.get("erasure_probability")
    later_forms = [
        (2, any(isinstance(plain.get(name), str) for name in MATRICES)),  # A side file.
        (2, np.shape(plain.get("positions_m", []))[1:] == (3,)),  # Heights.
        (3, plain.get("fading") == "jakes"),
        (4, "has_wants" in drawn),
        (5, "highest_loss" in drawn or isinstance(losses, str | list)),
        (5, any("file_names" in item for item in drawn.get("items", ()))),
        (5, is_table(plain.get("popularity"))),
        (5, plain.get("action_mode") == "ranked" or plain.get("link_unit") in DELIVERY_UNITS),
        (6, is_mesh_law(plain.get("networks"))),
        (7, any(one.get("link_unit") == GRAPH for one in (plain, *drawn.get("items", ())))),
    ]
    versions = [version for version, is_used in later_forms if is_used]
    return max([1, *versions, *(FIRST_VERSIONS[name] for name in plain)])


def to_plain(scenario: Scenario, beside: Path | None = None) -> Json:
    """The arguments as JSON values. JSON has no infinity, so a missing link is ``"-inf"``.

    A very large matrix is named by its content, and written as ``.npy`` if ``beside`` says where.
    """
    plain = _plain_values(scenario.arguments(), beside)
    if (networks := scenario.networks) is not None and not networks.is_mesh:
        plain["networks"] = networks.record()
        if beside is not None and isinstance(networks.source, tuple):
            plain["networks"]["items"] = [_plain_values(item, beside) for item in networks.source]
    return plain


def _plain_values(arguments: Arguments, beside: Path | None) -> Json:
    plain: Json = {name: list(v) if isinstance(v, tuple) else v for name, v in arguments.items()}
    for name in [name for name, value in plain.items() if isinstance(value, np.ndarray)]:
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


def results_depend_on(plain: Json, folder: Path) -> Json:
    """A stored scenario in one form, whichever release wrote it: to tell if two are alike."""
    inline = (plain[name] for name in plain.keys() & MATRICES if isinstance(plain[name], list))
    if any(np.size(matrix) > MAX_INLINE_VALUES for matrix in inline):
        plain = to_plain(from_plain(plain, folder))
    return {
        name: value for name, value in plain.items() if name not in ("device_names", "file_names")
    }


def from_plain(plain: Json, folder: Path, /, **overrides: object) -> Scenario:
    """The inverse of ``to_plain``. Paths are relative to ``folder``."""

    arguments = with_matrices(plain, folder)
    if isinstance(stored := arguments.get("networks"), dict) and "items" in stored:
        arguments["networks"] = stored | {
            "items": [with_matrices(i, folder) for i in stored["items"]]
        }
    elif isinstance(stored, list):
        arguments["networks"] = [with_matrices(item, folder) for item in stored]
    return Scenario(**overridden(arguments, overrides))


def without_arrays(arguments: Arguments) -> Json:
    """An env's arguments with lists in place of small arrays, also within a ``Scenario``."""

    def plain(value: Any) -> object:
        if isinstance(value, Scenario) and any(is_table(getattr(value, m)) for m in BY_DEVICE):
            return without_arrays(value.arguments())
        is_small = type(value) is np.ndarray and value.size <= MAX_INLINE_VALUES
        if is_small or isinstance(value, np.generic):
            return value.tolist()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return {name: plain(value) for name, value in arguments.items()}
