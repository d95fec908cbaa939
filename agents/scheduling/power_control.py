"""Power control for a common rate: the powers that maximise the weakest target's SINR."""

import math

import numpy as np

from d2d_env.runtime.arrays import Array, Floats, Ints
from d2d_env.runtime.jit import kernel, leaf_kernel

# The list of transmitters, the list of targets, and each device's transmitter.
Members = tuple[Array, Array, Array]

_MAX_ITERATIONS = 500


@leaf_kernel
def list_members(power: Floats, served_by: Ints, senders: Ints, targets: Ints) -> Members:
    """List a slot's senders and its targets.

    ``senders`` and ``targets`` are room for the two lists.
    """
    num_senders = num_targets = 0
    for device in range(len(power)):
        senders[num_senders] = targets[num_targets] = device
        num_senders += power[device] > 0
        num_targets += served_by[device] >= 0
    return senders[:num_senders], targets[:num_targets], served_by


@leaf_kernel
def weakest_sinrs(snr: Floats, links: Members, power: Floats, weakest: Floats) -> None:
    """Write, for each transmitter, the lowest SINR among its targets."""
    senders, targets, served_by = links
    for sender in senders:
        weakest[sender] = np.inf
    for target in targets:
        own, noise = served_by[target], 1.0
        for sender in senders:
            noise += power[sender] * snr[sender, target] * (sender != own)
        weakest[own] = min(weakest[own], power[own] * snr[own, target] / noise)


@leaf_kernel
def balance(
    snr: Floats,
    links: Members,
    power: Floats,
    weakest: Floats,
    tolerance: float,
    give_up_below: float,
) -> float:
    """Improve ``power`` in place, and return the common SINR that it supports.

    While some transmitter is at full power, the best common SINR lies between the lowest and the
    highest of the transmitters' weakest SINRs. So the result is within ``tolerance`` of the best,
    unless the best is known to be under ``give_up_below``.
    """
    senders, iterations = links[0], 0
    while True:
        loudest = 0.0
        for sender in senders:
            loudest = max(loudest, power[sender])
        for sender in senders:
            power[sender] /= loudest
        weakest_sinrs(snr, links, power, weakest)
        lowest, highest = np.inf, 0.0
        for sender in senders:
            lowest, highest = min(lowest, weakest[sender]), max(highest, weakest[sender])
        iterations += 1
        is_settled = highest <= lowest * (1 + tolerance) or highest < give_up_below
        if is_settled or iterations == _MAX_ITERATIONS:
            return lowest
        for sender in senders:
            # The root damps the step: two links that jam each other would swap places for ever.
            power[sender] *= math.sqrt(lowest / weakest[sender])


@kernel
def max_min_powers(snr: Floats, served_by: Ints) -> Floats:
    """N shares of full power. ``served_by`` is each device's transmitter, or -1."""
    power, senders, targets = np.zeros(len(snr)), np.empty_like(served_by), np.empty_like(served_by)
    num_senders = num_targets = 0
    for device, sender in enumerate(served_by):
        if sender >= 0:
            senders[num_senders], targets[num_targets] = sender, device
            num_senders, num_targets = num_senders + (power[sender] == 0), num_targets + 1
            power[sender] = 1.0
    links = senders[:num_senders], targets[:num_targets], served_by
    balance(snr, links, power, np.empty(len(snr)), 1e-2, 0.0)
    return power
