"""How long each device still needs, judged by its best link."""

import numpy as np

from d2d_env import Scenario
from d2d_env.arrays import Array, Observation
from d2d_env.jit import kernel


def lasting_capacity(obs: Observation, scenario: Scenario) -> Array:
    """The capacities to expect in later slots."""
    return obs["capacity" if scenario.has_fixed_channel else "mean_capacity"]


@kernel
def best_incoming(capacity: Array) -> Array:
    """Each device's best incoming capacity; 1 for a device that has no link in this slot."""
    best = np.zeros(len(capacity))
    for sender in range(len(capacity)):
        for device in range(len(capacity)):
            best[device] = max(best[device], capacity[sender, device])
    for device in range(len(capacity)):
        if best[device] == 0:
            best[device] = 1.0
    return best


@kernel
def needs(has: Array, best_capacity: Array) -> Array:
    """(files still wanted) / (best incoming capacity), for each device."""
    need = np.empty(len(has))
    for device in range(len(has)):
        wants = 0
        for file in range(has.shape[1]):
            wants += has[device, file] == 0
        need[device] = wants / best_capacity[device]
    return need
