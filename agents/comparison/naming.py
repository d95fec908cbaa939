"""A scenario in a few words."""

import dataclasses
import functools
from collections.abc import Callable, Mapping

import numpy as np

from d2d_env import Scenario
from d2d_env.arguments.radio import idle_beside_links
from d2d_env.files.layouts.link_units import GRAPH
from d2d_env.scenario import DESCRIPTIVE, given_name, is_same
from d2d_env.scenario_files import NAMED_SCENARIOS

# These change no network, or show in another argument.
_LEFT_OUT = ("action_mode", "num_candidates", "max_slots", *DESCRIPTIVE)
PAPER = "paper"  # The name of the defaults.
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
    "d2d_range_m": ("D2D range", "m", 1),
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
def _named(name: str) -> Scenario:
    return Scenario(**NAMED_SCENARIOS[name])


def _without_effect(scenario: Scenario) -> set[str]:
    """The arguments that the user's own matrices have replaced."""
    draws_caches = scenario.networks is not None and scenario.networks.num_files is not None
    names = {"demand_ratio"} if scenario.cache is not None or draws_caches else set()
    return names | set(idle_beside_links(vars(scenario)))


def origin_of(scenario: Scenario, *others: Scenario) -> tuple[str | None, dict[str, object]]:
    """The name that the user gave, if any, and the arguments that were changed beside it.

    With ``others``, only what holds for all is told.
    """
    varied = {name for other in others for name in differences(scenario, other)}
    idle = set().union(*map(_without_effect, (scenario, *others)))
    name = given_name(scenario)
    changes = differences(scenario, _named(name if name in NAMED_SCENARIOS else PAPER))
    name = name or (None if changes or varied else PAPER)
    changes = {key: value for key, value in changes.items() if key not in varied | idle}
    if scenario.link_unit == GRAPH and "snr_db" in changes:  # It brings its rate, and no fading.
        usual = {"rates": (1.0,), "fading": "none", "networks": None, "snr_db": scenario.snr_db}
        changes = {k: v for k, v in changes.items() if not (k in usual and is_same(v, usual[k]))}
        changes["graph"] = scenario.links
    return name, changes


def in_words(arguments: Mapping[str, object]) -> str:
    """Arguments in the words of a caption, in which ``num_devices=12`` is "12 devices"."""

    def words(name: str, value: object) -> str:
        if _is_long(value):
            return f"own {name.partition('_')[0]}"
        if phrase := _PHRASES.get(f"{name}={value}") or _PHRASES.get(name):
            return phrase.format(_short(value))
        quantity, unit, size = quantity_of(name)
        quantity = (
            quantity
            if quantity.startswith(("CSI", "D2D", "Zipf"))
            else quantity[0].lower() + quantity[1:]
        )
        if value in (None, "none"):
            return f"no {quantity}"
        return f"{quantity} {_short(value / size if isinstance(value, float) else value)} {unit}"

    return ", ".join(words(*pair).strip() for pair in arguments.items())


def quantity_of(argument: str) -> tuple[str, str, float]:
    """What a reader calls an argument, the unit to show, and that unit's size in the argument's."""
    return _QUANTITIES.get(argument, (argument.replace("_", " ").capitalize(), "", 1))


def scenario_name(
    scenario: Scenario, worded: Callable[[Mapping[str, object]], str] | None = None
) -> str:
    name, changes = origin_of(scenario)
    name = name or "the default scenario"
    return f"{name} with {(worded or options_text)(changes)}" if changes else name


def options_text(options: Mapping[str, object]) -> str:
    return ", ".join(
        f"own {name}" if _is_long(value) else f"{name}={_short(value)}"
        for name, value in options.items()
    )


def _is_long(value: object) -> bool:
    return isinstance(value, np.ndarray) or len(str(value)) > 40


def _short(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
