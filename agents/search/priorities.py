"""What a file is worth to each listener, in the eyes of ``search``."""

import math

import numpy as np

from d2d_env import Scenario
from d2d_env.coding.bits import count_lacking, pack
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.need import best_incoming, lasting_capacity

_LEAST_SHARE = 0.25  # Of the best link. A device that is cut off is better served by a relay later.


def search_priorities(obs: Observation, scenario: Scenario) -> Array:
    """(wants / supply)^1.25 / √best, for each device.

    ``best`` is its best incoming capacity. ``supply`` is the 3-norm of the capacities from the
    devices that have a file to offer, and of a quarter of ``best``. Both leave out fading that is
    drawn every slot.
    """
    return _priorities(obs["has"], lasting_capacity(obs, scenario))


@kernel
def _priorities(has: Array, capacity: Array) -> Array:
    has_bits, best, priorities = pack(has), best_incoming(capacity), np.empty(len(has))
    for device in range(len(has)):
        cubes, wants = (_LEAST_SHARE * best[device]) ** 3, 0
        for sender in range(len(has)):
            has_offer = count_lacking(has_bits, sender, has_bits, device) > 0
            cubes += np.float64(capacity[sender, device]) ** 3 * has_offer
        for file in range(has.shape[1]):
            wants += has[device, file] == 0
        priorities[device] = (wants / cubes ** (1 / 3)) ** 1.25 / math.sqrt(best[device])
    return priorities
