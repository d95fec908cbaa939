"""A stage of Algorithm 3: the transmitters chosen so far, with their targets and powers.

``served_by`` and ``file_for`` hold each target's transmitter and file, and -1 for other devices.
"""

import numpy as np

from d2d_env.arrays import Array
from d2d_env.bits import count_lacking
from d2d_env.choices import supports
from d2d_env.jit import kernel
from d2d_env.shannon import capacity_of, sinr_of, snr_for, sum_received


@kernel
def assign(served_by: Array, file_for: Array, sender: int) -> None:
    """Give ``sender`` the devices that have a file but no transmitter."""
    for device in range(len(served_by)):
        if served_by[device] < 0 and file_for[device] >= 0:
            served_by[device] = sender


@kernel
def free_links(
    has_bits: Array, snr: Array, power: Array, served_by: Array, rate_threshold: float
) -> Array:
    """The capacities, under the stage's interference, of the useful links between idle devices."""
    received, links = np.empty(len(snr)), np.zeros(snr.shape)
    sum_received(snr, power, received)
    needed, is_idle = snr_for(rate_threshold), np.empty(len(snr), np.bool_)
    for device in range(len(snr)):
        is_idle[device] = (power[device] == 0) & (served_by[device] < 0)
    loud = np.empty(len(snr), np.int64)
    for sender in range(len(snr)):
        count = 0  # Listing first spares a branch that the processor cannot predict.
        for receiver in range(len(snr) if is_idle[sender] else 0):
            loud[np.uint64(count)] = receiver
            count += is_idle[receiver] & (snr[sender, receiver] >= needed * received[receiver])
        for receiver in loud[:count]:
            is_useful = count_lacking(has_bits, sender, has_bits, receiver) > 0
            capacity = capacity_of(snr[sender, receiver] / received[receiver])
            links[sender, receiver] = capacity * is_useful
    return links


@kernel
def target_capacities(snr: Array, power: Array, served_by: Array) -> Array:
    """Each target's capacity under all interference; 0 for other devices."""
    received, capacities = np.empty(len(snr)), np.zeros(len(snr))
    sum_received(snr, power, received)
    for device, sender in enumerate(served_by):
        if sender >= 0:
            signal = power[sender] * snr[sender, device]
            capacities[device] = capacity_of(sinr_of(signal, received[device]))
    return capacities


@kernel
def settle(
    snr: Array, power: Array, served_by: Array, file_for: Array, priorities: Array, lowest: float
) -> tuple[float, float, float]:
    """Drop the targets below ``lowest``, then the transmitters without targets.

    Returns the weakest target's capacity, the sum capacity, and the vertex weights at that rate.
    """
    capacities, offered = target_capacities(snr, power, served_by), power.copy()
    power.fill(0)
    for device, sender in enumerate(served_by):
        if capacities[device] > 1e-30 and supports(capacities[device], lowest):
            power[sender] = offered[sender]
        else:
            served_by[device] = file_for[device] = -1
    capacities = target_capacities(snr, power, served_by)
    rate, sum_capacity, priority = np.inf, 0.0, 0.0
    for device in range(len(snr)):
        if served_by[device] >= 0:
            rate = min(rate, capacities[device])
            sum_capacity += capacities[device]
            priority += priorities[device]
    rate = rate if sum_capacity > 0 else 0.0
    return rate, sum_capacity, rate * priority
