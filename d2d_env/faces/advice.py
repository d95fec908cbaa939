"""Telling a user, once, why an episode was cut off."""

import warnings

from d2d_env.arguments.declared import Implied
from d2d_env.scenario import Scenario


class CutOffWarning(UserWarning):
    """Our own commands leave it out, since their notes say more."""


def advise_on_cut_off(scenario: Scenario) -> bool:
    """Warn that the default limit cut an episode off, and return whether it warned.

    A user who set the limit expects it.
    """
    if scenario.action_mode == "ranked" or not isinstance(scenario.max_slots, Implied):
        return False
    warnings.warn(
        f"an episode was cut off after {scenario.max_slots} slots with files still wanted, so its "
        "return is no completion time. A flat network, such as SB3's stock PPO, hardly learns in "
        f'the action mode "{scenario.action_mode}"; train it with action_mode="ranked", on '
        "CLNC-D2D-Turns-v0 or on agents.Shortlist. If you expect such episodes, set max_slots",
        CutOffWarning,
        stacklevel=4,
    )
    return True
