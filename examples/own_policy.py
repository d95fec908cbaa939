"""Write a policy, and compare it with the reference ones.

Also: clnc-d2d compare --policies examples/own_policy.py:best_link
"""

import numpy as np

import agents
from d2d_env import Schedule

LOWEST_PRIORITY, HIGHEST_PRIORITY = 0.25, 4  # The range that the env allows.
RIVALS = ["ra-idnc", "search"]
EPISODES = 50


def best_link(obs: dict[str, np.ndarray]) -> Schedule:
    """Let the device with the best useful link transmit. The env picks its XOR and the rate."""
    # A link is useful if its sender has a file that its listener lacks.
    has = obs["has"].astype(bool)
    useful_capacity = obs["capacity"] * (has @ ~has.T)
    schedule = Schedule.idle(*has.shape)
    schedule.power[np.argmax(useful_capacity.max(axis=1))] = 1.0

    # The env favours the listeners of high priority: here, those that lack the most.
    lacking = (~has).sum(axis=1)
    schedule.priority = (HIGHEST_PRIORITY * lacking / lacking.max()).clip(min=LOWEST_PRIORITY)
    return schedule


def main() -> None:
    # Play all on the same seeds.
    result = agents.compare([best_link, *RIVALS], episodes=EPISODES)
    print(result)

    # See on which seeds it loses most.
    print(result.versus("best_link", "search"))


if __name__ == "__main__":
    main()
