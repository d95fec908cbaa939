"""``reset(options=...)``: scenario arguments that stay in force until they are changed again."""

from collections.abc import Callable

from d2d_env.files.sizes import Arguments
from d2d_env.scenario import Scenario
from d2d_env.scenario_files import load_scenario
from d2d_env.spaces import Space

READ_ONLY = "scenario cannot be assigned; pass the new arguments to reset(options={...})"
_FOREIGN = {"minari_autoseed", "options"}  # Minari and PettingZoo's checker pass these to any env.


def changed_scenario(
    scenario: Scenario,
    options: Arguments | None,
    spaces_of: Callable[[Scenario], tuple[Space, Space]],
) -> Scenario:
    """Apply the options of a reset to a scenario.

    ``options["scenario"]`` replaces the whole scenario, but for the form of actions.
    """
    changes = {name: value for name, value in (options or {}).items() if name not in _FOREIGN}
    if not changes:
        return scenario
    source = changes.pop("scenario", scenario)
    interface = {name: getattr(scenario, name) for name in ("action_mode", "num_candidates")}
    changed = load_scenario(source, **interface | changes)
    if spaces_of(changed) != spaces_of(scenario):
        now, then = map(_in_words, (scenario, changed))
        raise ValueError(
            f"the options would change the spaces, from {now} to {then}; make a new env for that"
        )
    return changed


def _in_words(scenario: Scenario) -> str:
    """What decides the spaces."""
    files = (
        f"{scenario.num_files} files on request"
        if scenario.has_requests
        else f"{scenario.num_files} files"
    )
    facts = [f"{scenario.num_devices} devices", files]
    if scenario.fallback_s is not None:
        facts.append("a base station")
    if scenario.has_link_losses:
        facts.append("a loss for each link")
    if scenario.action_mode == "ranked":
        facts.append(f"{scenario.num_candidates} candidates")
    return f"{', '.join(facts)} and mode {scenario.action_mode!r}"


def same_size(one: Scenario, other: Scenario) -> bool:
    return (one.num_devices, one.num_files) == (other.num_devices, other.num_files)
