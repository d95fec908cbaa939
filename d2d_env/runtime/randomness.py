"""A counter-based generator: each draw is a hash (SplitMix64) of where it is used.

Nothing is consumed, so the channel of slot t is the same whatever was done before it.
"""

import math

import numpy as np

from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.logarithm import log1p

POSITIONS, SHADOWING, CACHES, FADING, COEFFICIENTS, REPORT_ERRORS, HEADINGS, ERASURES = range(8)
REQUESTS = 8


@leaf_kernel
def derive(key: int, counter: int) -> int:
    """The key of a sub-stream, which is also 64 random bits."""
    z = np.uint64(key) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@leaf_kernel
def uniform(key: int, counter: int) -> float:
    """Strictly between 0 and 1."""
    return ((derive(key, counter) & (2**52 - 1)) + 0.5) * 2.0**-52


@leaf_kernel
def below(key: int, counter: int, bound: int) -> int:
    return int(uniform(key, counter) * bound)


@leaf_kernel
def exponential(key: int, counter: int) -> float:
    return -log1p(-uniform(key, counter))


@leaf_kernel
def normal(key: int, counter: int) -> float:
    """Box and Muller's transform."""
    radius = math.sqrt(2.0 * exponential(key, 2 * counter))
    return radius * math.cos(2.0 * math.pi * uniform(key, 2 * counter + 1))
