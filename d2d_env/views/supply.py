"""How well each device can be supplied.

Its *need* is the time to get what it wants over its best link, in units of B/W.
"""

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.rates import PlainRules, RateRules
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation, plain
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.scenario import Scenario
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import demand_of
from d2d_env.views.relaying import path_times, request_costs

_ANY_RATE = plain(RateRules(0.0, 1.0, 0.0, np.empty(0)))
_LEAST_SHARE = 0.25  # Of the best link. A device that is cut off is better served by a relay later.


def lasting_capacity(obs: Observation, scenario: Scenario) -> Floats:
    """The capacities to expect in later slots."""
    return obs["capacity" if scenario.has_fixed_report else "mean_capacity"]


def lasting_goodput(obs: Observation, scenario: Scenario) -> Floats:
    """Each link's lasting capacity, times its chance of delivery."""
    capacity, chance = lasting_capacity(obs, scenario), lasting_chances(obs)
    return (capacity * chance).astype(np.float32) if chance.size else capacity


@kernel
def best_incoming(capacity: Floats) -> Floats:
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
def needs(wants: Ints, best_capacity: Floats) -> Floats:
    """(files still wanted) / (best incoming capacity), for each device."""
    need = np.empty(len(wants))
    for device in range(len(wants)):
        need[device] = wants[device] / best_capacity[device]
    return need


@kernel
def summed_needs(wants: Ints, mean_capacity: Floats) -> Floats:
    """The total need of each env of a batch."""
    total = np.empty(len(wants))
    for env in range(len(wants)):
        total[env] = needs(wants[env], best_incoming(mean_capacity[env])).sum()
    return total


@leaf_kernel
def mark_offers(files: Files, has_offer: Floats) -> None:
    """Write 1 at ``[from, to]`` if the first has a file that is worth sending to the second."""
    for sender in range(len(has_offer)):
        for listener in range(len(has_offer)):
            has_offer[sender, listener] = count_offered(files, sender, listener) > 0


@inner_kernel
def supplies(has_offer: Floats, capacity: Floats, best_capacity: Floats) -> Floats:
    """Each device's supply: the 3-norm of the capacities from those with a file to offer.

    A share of its best capacity counts as one more of them.
    """
    cubes = np.empty(len(capacity))
    for device in range(len(cubes)):
        cubes[device] = (_LEAST_SHARE * best_capacity[device]) ** 3
    for sender in range(len(cubes)):
        for device in range(len(cubes)):
            cubes[device] += np.float64(capacity[sender, device]) ** 3 * has_offer[sender, device]
    for device in range(len(cubes)):
        cubes[device] **= 1 / 3
    return cubes


def path_needs(obs: Observation, capacity: Floats) -> Array:
    """Each device's summed costs of requests over these capacities, for one env or a batch."""
    *batch, num_devices, num_files = obs["has"].shape
    has, wanted = (part.reshape(-1, num_devices, num_files) for part in demand_of(obs))
    links = capacity.reshape(-1, num_devices, num_devices)
    return _path_needs(has, wanted, links, _ANY_RATE).reshape(*batch, -1)


@kernel
def _path_needs(has: Marks, wanted: Marks, capacity: Floats, plain_rules: PlainRules) -> Floats:
    total = np.empty(has.shape[:2])
    for env in range(len(has)):
        paths = path_times(capacity[env], np.empty((0, 0)), plain_rules, np.True_)
        costs = request_costs(Files(pack(has[env]), pack(wanted[env])), paths, has.shape[2])
        for device in range(len(costs)):
            total[env, device] = costs[device].sum()
    return total
