"""Capacity from SNR, and back."""

import math

import numpy as np

from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.logarithm import LN_2, expm1, log1p


@leaf_kernel
def capacity_of(snr: float) -> float:
    return log1p(np.float64(snr)) * (1.0 / LN_2)


@leaf_kernel
def snr_for(capacity: float) -> float:
    return math.expm1(capacity * LN_2)


@kernel
def snr_matrix(capacity: Floats) -> Floats:
    """The linear N×N SNR behind an observed capacity matrix."""
    snr = np.empty(capacity.shape)
    for sender in range(len(snr)):
        for listener in range(len(snr)):
            link = np.float64(capacity[sender, listener])
            is_known = listener < sender and link == capacity[listener, sender]  # Reciprocal.
            snr[sender, listener] = snr[listener, sender] if is_known else snr_for(link)
    return snr


@leaf_kernel
def write_snr(capacity: Floats, snr: Floats) -> None:
    """``snr_matrix`` for a float32 result, in which the quicker exponential changes no bit."""
    capacities, values = capacity.flat, snr.flat
    for link in range(min(snr.size, capacity.size)):  # No bounds check covers ``flat``.
        values[link] = expm1(float(capacities[link] * LN_2))


@leaf_kernel
def sum_received(snr: Floats, power: Floats, senders: Ints | range, received: Floats) -> None:
    """Write the noise plus all the power that reaches each device, in units of the noise.

    ``senders`` is a list or a range that has all the transmitters, in rising order.
    """
    received.fill(1)
    for sender in senders:
        level = power[sender]
        if level > 0:
            for device in range(len(received)):
                received[device] += level * snr[sender, device]


@leaf_kernel
def sinr_of(signal: float, received: float) -> float:
    """The SINR of one signal among all that is ``received``."""
    return signal / (received - signal)
