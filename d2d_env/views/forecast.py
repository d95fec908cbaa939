"""A quick forecast of a slot from its listeners' SINRs, and of the time that is left after it.

It supposes that every listener in range of a sender with a file for it gets one. The env's XORs
may serve fewer. Times are in units of B/W.
"""

import math

import numpy as np

from d2d_env.coding.offers import Files
from d2d_env.radio.rates import RateRules, net_rate, usable_rate
from d2d_env.radio.shannon import capacity_of
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.runtime.logarithm import log1p
from d2d_env.views.relaying import (
    COST_POWER,
    device_weights,
    request_costs,
    write_link_worths,
    write_values,
)
from d2d_env.views.supply import best_incoming, supplies

# A forecast that is too short makes all rewards negative, and a discounting learner then stalls.
_STRETCH, _PATH_STRETCH = 2.2, 2.0


@inner_kernel
def weigh_files(wants: Ints, has_offer: Floats, lasting_capacity: Floats, worth: Floats) -> float:
    """Return the time to go, ∝ √Σ wants² / (supply · best link), which is 0 only at the end.

    ``has_offer`` is N×N ``[from, to]``. ``worth`` gets how much of the time each device's next
    file would save.
    """
    best, squares = best_incoming(lasting_capacity), 0.0
    supply = supplies(has_offer, lasting_capacity, best)
    for device in range(len(wants)):
        slowness = _STRETCH**2 / (supply[device] * best[device])
        squares += wants[device] ** 2 * slowness
        worth[device] = max(wants[device] - 0.5, 0.0) * slowness
    time_to_go = math.sqrt(squares)
    for device in range(len(wants)):
        worth[device] /= max(time_to_go, 1e-300)
    return time_to_go


@inner_kernel
def weigh_requests(wanted: Files, paths: Floats, link_worth: Floats, values: Floats) -> float:
    """Return the time to go, which is a norm of the devices' summed costs.

    ``values`` gets how much of it each file would save at each listener, and ``link_worth`` the
    best that each sender has.
    """
    costs = request_costs(wanted, paths, values.shape[1])
    norm = device_weights(costs, 1 + COST_POWER).sum() ** (1 / (1 + COST_POWER))
    write_values(wanted, paths, costs, device_weights(costs, COST_POWER), np.True_, values)
    write_link_worths(wanted.has, values, link_worth)
    scale = _PATH_STRETCH / max(norm, 1e-300) ** COST_POWER
    for sender in range(len(link_worth)):
        for listener in range(len(link_worth)):
            link_worth[sender, listener] *= scale
    return _PATH_STRETCH * norm


@leaf_kernel
def best_slot(
    sinr: Floats, worth: Floats, least_sinr: float, rules: RateRules, lists: Floats
) -> tuple[float, float, float]:
    """The net rate, the worth served and the SINR needed, where rate × worth is highest.

    All are 0 if nobody is in range. ``lists`` is scratch.
    """
    count = 0
    for device in range(len(sinr)):
        lists[0, count], lists[1, count] = sinr[device], worth[device]
        count += sinr[device] >= least_sinr
    best_rate = best_served = best_sinr = 0.0
    for weakest in lists[0, :count]:
        rate, served = net_rate(rules, usable_rate(rules, capacity_of(weakest))), 0.0
        for other in range(count):
            served += lists[1, other] * (lists[0, other] >= weakest)
        if rate * served > best_rate * best_served:
            best_rate, best_served, best_sinr = rate, served, weakest
    return best_rate, best_served, best_sinr


@leaf_kernel
def squash(value: float) -> float:
    """Nearly the value itself while it is small, and always within ±4."""
    return value / (1 + abs(value) / 4)


@leaf_kernel
def log_feature(ratio: float) -> float:
    """A logarithm that stays within about ±2."""
    return 0.5 * log1p(min(max(ratio, 0.02), 50.0) - 1.0)
