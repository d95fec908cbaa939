"""Capacity from SNR, and back."""

import math

import numpy as np

from d2d_env.arrays import Array
from d2d_env.jit import kernel, leaf_kernel

LN_2 = math.log(2.0)
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@leaf_kernel
def log1p(x: float) -> float:
    """ln(1 + x) for finite x > -1, to a relative 2e-12.

    A slot takes hundreds of logarithms. Unlike the C library's, this one has no call and no
    branch, so loops over it compile to vector instructions.
    """
    bits = np.float64(1.0 + x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # In [√½, √2).
    excess = x if exponent == 0 else mantissa - 1.0
    s = excess / (excess + 2.0)  # ln(mantissa) = 2 atanh(s)
    z = s * s
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13))))))
    return float(exponent * LN_2 + 2.0 * s * series)


@leaf_kernel
def capacity_of(snr: float) -> float:
    return log1p(np.float64(snr)) * (1.0 / LN_2)


@leaf_kernel
def snr_for(capacity: float) -> float:
    return math.expm1(capacity * LN_2)


@kernel
def snr_matrix(capacity: Array) -> Array:
    """The linear N×N SNR behind an observed capacity matrix."""
    snr = np.empty(capacity.shape)
    for sender in range(len(snr)):
        for listener in range(len(snr)):
            link = np.float64(capacity[sender, listener])
            is_known = listener < sender and link == capacity[listener, sender]  # Reciprocal.
            snr[sender, listener] = snr[listener, sender] if is_known else snr_for(link)
    return snr


@leaf_kernel
def sum_received(snr: Array, power: Array, received: Array) -> None:
    """Write the noise plus all the power that reaches each device, in units of the noise."""
    for device in range(len(received)):
        received[device] = 1.0
    for sender in range(len(power)):
        level = power[sender]
        if level > 0:
            for device in range(len(received)):
                received[device] += level * snr[sender, device]


@leaf_kernel
def sinr_of(signal: float, received: float) -> float:
    """The SINR of one signal among all that is ``received``."""
    return signal / (received - signal)
