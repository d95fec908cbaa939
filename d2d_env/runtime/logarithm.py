"""A logarithm that compiles to vector instructions."""

import math

import numpy as np

from d2d_env.runtime.jit import leaf_kernel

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
