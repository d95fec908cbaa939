"""How long each device still needs, judged by its best link."""

from typing import Any

import numpy as np

from d2d_env.coding.bits import count_lacking, pack
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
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


@inner_kernel
def count_wants(has: Array) -> Array:
    wants = np.zeros(len(has), np.int32)
    for device in range(len(has)):
        for file in range(has.shape[1]):
            wants[device] += has[device, file] == 0
    return wants


@inner_kernel
def knowledge(has: Array, rank: Array, by_rank: Any) -> tuple[Array, Array]:
    """Bitsets in which a device has a bit that another lacks if it surely has a packet for it, and
    the packets that each still wants.

    Under RLNC a higher rank is news too, so each device gets one more bit for each unit of rank.
    """
    if not by_rank:
        return pack(has), count_wants(has)
    num_devices, num_files = has.shape
    marks, wants = np.zeros((num_devices, 2 * num_files), np.int8), np.empty(num_devices, np.int32)
    for device in range(num_devices):
        wants[device] = num_files - rank[device]
        for file in range(num_files):
            marks[device, file], marks[device, num_files + file] = (
                has[device, file],
                file < rank[device],
            )
    return pack(marks), wants


def ranks_of(obs: Observation, scenario: Scenario) -> tuple[Array, bool]:
    """The last two arguments of ``knowledge``, for a batch."""
    if scenario.coding == "rlnc":
        return obs["rank"], True
    return np.empty((len(obs["has"]), 0), np.int32), False


@kernel
def summed_needs(wants: Array, mean_capacity: Array) -> Array:
    """For each env of a batch."""
    total = np.empty(len(wants))
    for env in range(len(wants)):
        total[env] = needs(wants[env], best_incoming(mean_capacity[env])).sum()
    return total


@leaf_kernel
def supply_of(has_bits: Array, capacity: Array, device: int, best_capacity: float) -> float:
    """The 3-norm of the capacities from those with a file to offer, and of a share of the best."""
    cubes = (_LEAST_SHARE * best_capacity) ** 3
    for sender in range(len(has_bits)):
        has_offer = count_lacking(has_bits, sender, has_bits, device) > 0
        cubes += np.float64(capacity[sender, device]) ** 3 * has_offer
    return cubes ** (1 / 3)
