"""Random linear network coding over GF(256), with the polynomial x⁸ + x⁴ + x³ + x² + 1.

A device knows its decoded files (``has``, F) and some equations in the others (``equations``,
F×F). The equations are kept reduced: row f is zero, or has a 1 in column f, where all other rows
have 0. So a file can be decoded exactly when its row has no other entry.
"""

import numpy as np

from d2d_env.arrays import Array
from d2d_env.jit import leaf_kernel
from d2d_env.randomness import derive


def _field_tables() -> tuple[Array, Array]:
    powers = np.ones(255, np.int64)
    for exponent in range(1, 255):
        doubled = powers[exponent - 1] << 1
        powers[exponent] = doubled ^ 0x11D if doubled > 255 else doubled
    logs = np.argsort(powers)  # Of 1 to 255.
    product, inverse = np.zeros((256, 256), np.uint8), np.zeros(256, np.uint8)
    product[1:, 1:] = powers[(logs[:, None] + logs) % 255]
    inverse[1:] = powers[-logs % 255]
    return product, inverse


_PRODUCT, _INVERSE = _field_tables()


@leaf_kernel
def _add_multiple(target: Array, factor: int, row: Array) -> None:
    if factor:
        for file in range(len(target)):
            target[file] ^= _PRODUCT[factor, row[file]]


@leaf_kernel
def draw_packet(key: int, has: Array, equations: Array, packet: Array) -> None:
    """Add a uniformly random combination of all that a device knows to a blank packet."""
    for file in range(len(has)):
        if has[file]:
            packet[file] = derive(key, file) & 255
        elif equations[file, file]:
            _add_multiple(packet, derive(key, file) & 255, equations[file])


@leaf_kernel
def find_news(has: Array, equations: Array, packet: Array, news: Array) -> int:
    """Write the packet less all that the device knows. Return its first file, or -1 if none."""
    for file in range(len(has)):
        news[file] = 0 if has[file] else packet[file]
    for file in range(len(has)):
        if equations[file, file]:
            _add_multiple(news, news[file], equations[file])
    for file in range(len(has)):
        if news[file]:
            return file
    return -1


@leaf_kernel
def absorb(has: Array, equations: Array, packet: Array, news: Array) -> bool:
    """Take in a packet that raises the rank. Return whether a file became usable."""
    pivot = find_news(has, equations, packet, news)
    _add_multiple(equations[pivot], _INVERSE[news[pivot]], news)
    for file in range(len(has)):
        if file != pivot:
            _add_multiple(equations[file], equations[file, pivot], equations[pivot])
    decoded = False
    for file in range(len(has)):
        if equations[file, file] and _count_terms(equations[file]) == 1:
            equations[file, file], has[file] = 0, 1
            decoded = True
    return decoded


@leaf_kernel
def _count_terms(row: Array) -> int:
    terms = 0
    for file in range(len(row)):
        terms += row[file] != 0
    return terms
