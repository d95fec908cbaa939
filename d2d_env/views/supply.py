"""How well each device can be supplied. Its *need* is the time to get what it wants over its best
link, in units of B/W."""

import numpy as np

from d2d_env.coding.demand import Files, count_offered
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.scenario import Scenario

_LEAST_SHARE = 0.25  # Of the best link. A device that is cut off is better served by a relay later.


def lasting_capacity(obs: Observation, scenario: Scenario) -> Array:
    """The capacities to expect in later slots."""
    return obs["capacity" if scenario.has_fixed_report else "mean_capacity"]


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
def summed_needs(wants: Array, mean_capacity: Array) -> Array:
    """The total need of each env of a batch."""
    total = np.empty(len(wants))
    for env in range(len(wants)):
        total[env] = needs(wants[env], best_incoming(mean_capacity[env])).sum()
    return total


@leaf_kernel
def supply_of(files: Files, capacity: Array, device: int, best_capacity: float) -> float:
    """The 3-norm of the capacities from those with a file to offer, and of a share of the best."""
    cubes = (_LEAST_SHARE * best_capacity) ** 3
    for sender in range(len(files.has)):
        has_offer = count_offered(files, sender, device) > 0
        cubes += np.float64(capacity[sender, device]) ** 3 * has_offer
    return cubes ** (1 / 3)
