"""Swap CLNC's weights or its power control, and see what each part is worth."""

from typing import Any

import numpy as np

import agents
from d2d_env import Scenario


def without_fading(obs: dict[str, Any], scenario: Scenario) -> np.ndarray:
    """The paper's weights, from the mean capacities in place of this slot's."""
    return agents.paper_priorities({**obs, "capacity": obs["mean_capacity"]}, scenario)


def full_power(snr: np.ndarray, served_by: np.ndarray) -> np.ndarray:
    """In place of `agents.power_game(snr, served_by).power`."""
    return np.ones(len(snr))


scenario = Scenario()
variants = {
    "weights without fading": agents.make_policy("clnc", scenario, priorities=without_fading),
    "search's weights": agents.make_policy("clnc", scenario, priorities=agents.search_priorities),
    "no power control": agents.make_policy("clnc", scenario, power_control=full_power),
}
print(agents.compare(variants, scenario, episodes=200))
