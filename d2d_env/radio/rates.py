"""Which rates a slot may use. Rates and capacities are in bit/s/Hz."""

import numpy as np

from d2d_env.coding.bits import count_lacking
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import RATE_TOLERANCE


@leaf_kernel
def supports(capacity: float, rate: float) -> bool:
    return rate <= capacity * (1 + RATE_TOLERANCE)


@leaf_kernel
def best_useful_capacity(has_bits: Array, capacity: Array, enough: float) -> float:
    """The best capacity, alone, of a link that has a file to offer; at most ``enough``."""
    best = 0.0
    for sender in range(len(has_bits)):
        for listener in range(len(has_bits)):
            link = np.float64(capacity[sender, listener])
            if link > best and count_lacking(has_bits, sender, has_bits, listener):
                if link >= enough:
                    return enough
                best = float(link)
    return best


@leaf_kernel
def rate_floor(has_bits: Array, capacity: Array, rate_threshold: float) -> float:
    """R_th, or half the best useful link if that does not reach R_th even alone."""
    best = best_useful_capacity(has_bits, capacity, rate_threshold)
    return best if best >= rate_threshold else best / 2
