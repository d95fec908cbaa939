"""Write a policy, and compare it with the reference ones.

Also: clnc-d2d compare --policies examples/own_policy.py:best_link
"""

from typing import Any

import numpy as np

import agents
from d2d_env import Schedule


def best_link(obs: dict[str, Any]) -> Schedule:
    """The device with the best useful link transmits. The env picks its XOR and the rate, and
    favours the listeners of high priority: here, those that lack the most."""
    has = obs["has"].astype(bool)
    useful_capacity = obs["capacity"] * (has @ ~has.T)
    schedule = Schedule.idle(*has.shape)
    schedule.power[np.argmax(useful_capacity.max(axis=1))] = 1.0
    lacking = (~has).sum(axis=1)
    schedule.priority = np.clip(4 * lacking / lacking.max(), 0.25, 4)
    return schedule


if __name__ == "__main__":
    result = agents.compare([best_link, "ra-idnc", "search"], episodes=50)
    print(result)
    print(result.versus("best_link", "search"))
