"""What a file is worth to each listener, in the eyes of ``search``."""

import math

import numpy as np

from d2d_env import Scenario
from d2d_env.coding.bits import pack
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.need import best_incoming, count_wants, lasting_capacity, supply_of


def search_priorities(obs: Observation, scenario: Scenario) -> Array:
    """(wants / supply)^1.25 / √best, for each device.

    ``best`` is its best incoming capacity. ``supply`` is the 3-norm of the capacities from the
    devices that have a file to offer, and of a quarter of ``best``. Both leave out fading that is
    drawn every slot.
    """
    return _priorities(obs["has"], lasting_capacity(obs, scenario))


@kernel
def _priorities(has: Array, capacity: Array) -> Array:
    has_bits, best, wants = pack(has), best_incoming(capacity), count_wants(has)
    priorities = np.empty(len(has))
    for device in range(len(has)):
        supply = supply_of(has_bits, capacity, device, best[device])
        priorities[device] = (wants[device] / supply) ** 1.25 / math.sqrt(best[device])
    return priorities
