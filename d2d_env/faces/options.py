"""``reset(options=...)``: scenario arguments that stay in force until they are changed again."""

from collections.abc import Callable, Mapping
from typing import Any

from d2d_env.scenario import Scenario
from d2d_env.scenario_files import load_scenario

READ_ONLY = "scenario cannot be assigned; pass the new arguments to reset(options={...})"
_FOREIGN = {"minari_autoseed", "options"}  # Minari and PettingZoo's checker pass these to any env.


def changed_scenario(
    scenario: Scenario, options: Mapping[str, Any] | None, spaces_of: Callable[[Scenario], Any]
) -> Scenario:
    """``options["scenario"]`` replaces the whole scenario, but for its action mode."""
    changes = {name: value for name, value in (options or {}).items() if name not in _FOREIGN}
    if not changes:
        return scenario
    source = changes.pop("scenario", scenario)
    changed = load_scenario(source, **{"action_mode": scenario.action_mode} | changes)
    if spaces_of(changed) != spaces_of(scenario):
        now, then = (
            f"{one.num_devices} devices, {one.num_files} files{' on request' * one.has_requests} "
            f"and mode {one.action_mode!r}"
            for one in (scenario, changed)
        )
        raise ValueError(
            f"the options would change the spaces, from {now} to {then}; make a new env for that"
        )
    return changed


def same_size(one: Scenario, other: Scenario) -> bool:
    return (one.num_devices, one.num_files) == (other.num_devices, other.num_files)
