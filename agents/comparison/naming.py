"""A scenario in a few words."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from d2d_env import Scenario
from d2d_env.scenario_files import NAMED_SCENARIOS

# These change no network, or show in another argument.
_LEFT_OUT = (
    "action_mode",
    "max_slots",
    "links",
    "link_unit",
    "position_unit",
    "devices",
    "device_names",
)


def differences(scenario: Scenario, other: Scenario) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(Scenario) if field.name not in _LEFT_OUT]
    pairs = {name: (getattr(scenario, name), getattr(other, name)) for name in names}
    return {name: own for name, (own, theirs) in pairs.items() if not np.array_equal(own, theirs)}


@functools.cache
def _named() -> dict[str, Scenario]:
    return {name: Scenario(**arguments) for name, arguments in NAMED_SCENARIOS.items()}


def scenario_name(scenario: Scenario) -> str:
    """The nearest named scenario, and how this one differs from it."""
    found = {name: differences(scenario, named) for name, named in _named().items()}
    name = min(found, key=lambda name: len(found[name]))
    return f"{name} with {options_text(found[name])}" if found[name] else name


def options_text(options: Mapping[str, Any]) -> str:
    def text(name: str, value: Any) -> str:
        if isinstance(value, np.ndarray) or len(str(value)) > 40:
            return f"own {name}"
        return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"

    return ", ".join(text(*pair) for pair in options.items())
