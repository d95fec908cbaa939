"""A scenario in a few words."""

import dataclasses
import functools
import re
from collections.abc import Mapping

import numpy as np

from d2d_env import Scenario
from d2d_env.scenario import DESCRIPTIVE, FIRST_VERSIONS, is_same
from d2d_env.scenario_files import NAMED_SCENARIOS

# These change no network, or show in another argument.
_LEFT_OUT = ("action_mode", "num_candidates", "max_slots", *DESCRIPTIVE)
_GEOMETRY = (
    "cell_radius_m",
    "min_distance_m",
    "path_loss_db",
    "path_loss_slope_db",
    "shadowing_db",
)
_SIZES = ("num_devices", "num_files")
_QUANTITIES: dict[str, tuple[str, str, float]] = {
    "num_devices": ("Devices", "", 1),
    "num_files": ("Files", "", 1),
    "file_size_bits": ("File size", "Mbit", 1e6),
    "bandwidth_hz": ("Bandwidth", "MHz", 1e6),
    "cell_radius_m": ("Cell radius", "m", 1),
    "min_distance_m": ("Minimum distance", "m", 1),
    "max_power_dbm_hz": ("Maximum power", "dBm/Hz", 1),
    "noise_dbm_hz": ("Noise", "dBm/Hz", 1),
    "path_loss_db": ("Path loss at 1 km", "dB", 1),
    "path_loss_slope_db": ("Path loss per decade", "dB", 1),
    "shadowing_db": ("Shadowing", "dB", 1),
    "rate_threshold": ("Rate threshold", "bit/s/Hz", 1),
    "csi_correlation": ("CSI correlation", "", 1),
    "speed_m_s": ("Speed", "m/s", 1),
    "carrier_hz": ("Carrier", "GHz", 1e9),
    "report_age_s": ("Age of the CSI", "ms", 1e-3),
    "popularity": ("Zipf exponent", "", 1),
    "requests": ("Requests per device", "", 1),
    "fallback_s": ("Time for a miss", "s", 1),
    "erasure_burst_slots": ("Mean burst", "slots", 1),
    "slot_overhead_s": ("Overhead of a slot", "ms", 1e-3),
}
# In a sentence, these read better than a quantity and its value.
_PHRASES = {
    "num_devices": "{} devices",
    "num_files": "{} files",
    "num_candidates": "{} candidates",
    "requests": "{} requests per device",
    "requests=1": "one request per device",
    "requests_from=library": "requests from the whole library",
    "requests_from=lacking": "requests for lacking files",
    "fallback_s": "{} s for each miss",
}


def differences(scenario: Scenario, other: Scenario) -> dict[str, object]:
    names = [field.name for field in dataclasses.fields(Scenario) if field.name not in _LEFT_OUT]
    pairs = {name: (getattr(scenario, name), getattr(other, name)) for name in names}
    return {name: own for name, (own, theirs) in pairs.items() if not is_same(own, theirs)}


@functools.cache
def _named() -> dict[str, Scenario]:
    return {name: Scenario(**arguments) for name, arguments in NAMED_SCENARIOS.items()}


def _without_effect(scenario: Scenario) -> set[str]:
    """The arguments that the user's own matrices have replaced."""
    draws_caches = scenario.networks is not None and scenario.networks.num_files is not None
    names = {"demand_ratio"} if scenario.cache is not None or draws_caches else set()
    return names | set(_GEOMETRY if scenario.snr_db is not None else ())


def nearest_named(scenario: Scenario, *others: Scenario) -> tuple[str, dict[str, object]]:
    """The nearest named scenario, and how this one differs from it.

    With ``others``, only what holds for all is told. A name is not used if one of the arguments
    that define it is undone.
    """
    varied = {name for other in others for name in differences(scenario, other)}
    idle = set().union(*map(_without_effect, (scenario, *others)))
    as_in_paper = FIRST_VERSIONS.keys() - differences(scenario, _named()["paper"]) - varied
    undone = (idle | as_in_paper) - set(_SIZES)
    found = {
        name: {k: v for k, v in differences(scenario, named).items() if k not in varied | idle}
        for name, named in _named().items()
        if not undone & NAMED_SCENARIOS[name].keys()
    }
    return min(found.items(), key=lambda entry: len(entry[1]))


def in_words(text: str) -> str:
    """For a caption: ``num_devices=12`` becomes "12 devices", and so on."""

    def words(found: re.Match[str]) -> str:
        name, value = found.groups()
        if phrase := _PHRASES.get(found[0]) or _PHRASES.get(name):
            return phrase.format(value)
        quantity, unit, size = quantity_of(name)
        value = f"{float(value) / size:g}" if size != 1 else value
        quantity = (
            quantity if quantity.startswith(("CSI", "Zipf")) else quantity[0].lower() + quantity[1:]
        )
        return f"no {quantity}" if value.lower() == "none" else f"{quantity} {value} {unit}".strip()

    names = "|".join(field.name for field in dataclasses.fields(Scenario))
    text = re.sub(rf"\bown ({names})\b", lambda found: f"own {found[1].split('_')[0]}", text)
    return re.sub(rf"\b({names})=(\w*\([^)]*\)|[\w.+-]*\w)", words, text)


def quantity_of(argument: str) -> tuple[str, str, float]:
    """What a reader calls it, the unit to show, and that unit's size in the argument's."""
    return _QUANTITIES.get(argument, (argument.replace("_", " ").capitalize(), "", 1))


def scenario_name(scenario: Scenario) -> str:
    name, changes = nearest_named(scenario)
    return f"{name} with {options_text(changes)}" if changes else name


def options_text(options: Mapping[str, object]) -> str:
    def text(name: str, value: object) -> str:
        if isinstance(value, np.ndarray) or len(str(value)) > 40:
            return f"own {name}"
        return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"

    return ", ".join(text(*pair) for pair in options.items())
