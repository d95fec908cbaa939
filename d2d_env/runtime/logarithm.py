"""A logarithm and an exponential that compile to vector instructions."""

import math

import numpy as np

from d2d_env.runtime.jit import leaf_kernel

LN_2 = math.log(2.0)
# ln 2 in two parts, of which the first has so few bits that its multiples are exact.
_LN_2_HIGH, _LN_2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(order) for order in range(13, 0, -1))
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
def expm1(x: float) -> float:
    """e^x − 1 for x from 0 to 700, to the last bit or two."""
    doublings = np.rint(x * (1 / LN_2))
    rest = x - doublings * _LN_2_HIGH - doublings * _LN_2_LOW
    series = 0.0
    for index in range(len(_TAYLOR)):
        series = (series + _TAYLOR[index]) * rest
    power_of_two = np.int64((np.int64(doublings) + 1023) << 52).view(np.float64)
    return float(power_of_two * series + (power_of_two - 1.0))
