"""A stage of Algorithm 3: the transmitters chosen so far, with their targets and powers.

``served_by`` and ``file_for`` hold each target's transmitter and file, and -1 for other devices.
"""

import numpy as np

from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.rates import supports
from d2d_env.radio.shannon import capacity_of, sinr_of, snr_for, sum_received
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import kernel


@kernel
def assign(served_by: Ints, file_for: Ints, sender: int) -> None:
    """Give ``sender`` the devices that have a file but no transmitter."""
    for device in range(len(served_by)):
        if served_by[device] < 0 and file_for[device] >= 0:
            served_by[device] = sender


@kernel
def free_links(
    files: Files, snr: Floats, power: Floats, served_by: Ints, rate_threshold: float
) -> Floats:
    """The capacities, under the stage's interference, of the useful links between idle devices."""
    received, links = np.empty(len(snr)), np.zeros(snr.shape)
    sum_received(snr, power, range(len(snr)), received)
    needed, is_idle = snr_for(rate_threshold), (power == 0) & (served_by < 0)
    for sender in range(len(snr)):
        if is_idle[sender]:
            for receiver in range(len(snr)):
                is_loud = snr[sender, receiver] >= needed * received[receiver]
                if is_loud & is_idle[receiver] and count_offered(files, sender, receiver):
                    links[sender, receiver] = capacity_of(
                        snr[sender, receiver] / received[receiver]
                    )
    return links


@kernel
def target_capacities(snr: Floats, power: Floats, served_by: Ints) -> Floats:
    """Each target's capacity under all interference; 0 for other devices."""
    received, capacities = np.empty(len(snr)), np.zeros(len(snr))
    sum_received(snr, power, range(len(snr)), received)
    for device, sender in enumerate(served_by):
        if sender >= 0:
            signal = power[sender] * snr[sender, device]
            capacities[device] = capacity_of(sinr_of(signal, received[device]))
    return capacities


@kernel
def settle(
    snr: Floats, power: Floats, served_by: Ints, file_for: Ints, priorities: Floats, lowest: float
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
