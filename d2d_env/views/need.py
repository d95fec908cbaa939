"""How long each device still needs, judged by its best link."""

import numpy as np

from d2d_env import Scenario
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel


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
def needs(wants: Array, best_capacity: Array) -> Array:
    """(files still wanted) / (best incoming capacity), for each device."""
    need = np.empty(len(wants))
    for device in range(len(wants)):
        need[device] = wants[device] / best_capacity[device]
    return need


@kernel
def count_wants(has: Array) -> Array:
    wants = np.zeros(len(has), np.int32)
    for device in range(len(has)):
        for file in range(has.shape[1]):
            wants[device] += has[device, file] == 0
    return wants


@kernel
def summed_needs(wants: Array, mean_capacity: Array) -> Array:
    """For each env of a batch."""
    total = np.empty(len(wants))
    for env in range(len(wants)):
        total[env] = needs(wants[env], best_incoming(mean_capacity[env])).sum()
    return total
