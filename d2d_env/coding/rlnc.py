"""Random linear network coding over GF(256), with the polynomial x⁸ + x⁴ + x³ + x² + 1.

A device knows its decoded files, and some equations in its *unknowns*: the files that it lacked
at the start. The equations are kept reduced: row u is zero, or has a 1 in column u, where all
other rows have 0. So a file can be decoded exactly when its row has no other entry.
"""

import numpy as np

from d2d_env.runtime.arrays import Array, Bytes, Marks
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import derive

# Of one device: ``has``, the list of its unknowns, and its equations.
Knowledge = tuple[Array, Array, Array]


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
def _add_multiple(target: Bytes, factor: int, row: Bytes) -> None:
    if factor:
        for column in range(len(target)):
            target[column] ^= _PRODUCT[factor, row[column]]


@leaf_kernel
def draw_packet(key: int, knowledge: Knowledge, packet: Bytes) -> None:
    """Write a uniformly random combination of all that a device knows, as F coefficients."""
    has, unknowns, equations = knowledge
    for file in range(len(has)):
        packet[file] = derive(key, file) & 255 if has[file] else 0
    for row in range(len(unknowns)):
        if equations[row, row]:
            factor = derive(key, unknowns[row]) & 255
            for column, file in enumerate(unknowns):
                packet[file] ^= _PRODUCT[factor, equations[row, column]]


@leaf_kernel
def find_innovation(knowledge: Knowledge, packet: Bytes, residue: Bytes) -> int:
    """Write the packet less all that the device knows. Return its first unknown, or -1 if none."""
    has, unknowns, equations = knowledge
    for column, file in enumerate(unknowns):
        residue[column] = 0 if has[file] else packet[file]
    for row in range(len(unknowns)):
        if equations[row, row]:
            _add_multiple(residue[: len(unknowns)], residue[row], equations[row])
    for column in range(len(unknowns)):
        if residue[column]:
            return column
    return -1


@leaf_kernel
def would_decode(knowledge: Knowledge, packet: Bytes, residue: Bytes, wants: Marks) -> bool:
    """Whether taking in the packet would solve one of the files that ``wants`` marks."""
    _, unknowns, equations = knowledge
    pivot, size = find_innovation(knowledge, packet, residue), len(unknowns)
    if pivot < 0:
        return False
    if wants[unknowns[pivot]] and _count_terms(residue[:size]) == 1:
        return True
    for row in range(size):
        if wants[unknowns[row]] and equations[row, pivot]:
            factor, others = _PRODUCT[equations[row, pivot], _INVERSE[residue[pivot]]], 0
            for column in range(size):
                others += (
                    column != row and equations[row, column] != _PRODUCT[factor, residue[column]]
                )
            if others == 0:
                return True
    return False


@leaf_kernel
def absorb(knowledge: Knowledge, packet: Bytes, residue: Bytes) -> None:
    """Take in a packet that raises the rank, and decode what that solves."""
    has, unknowns, equations = knowledge
    pivot, size = find_innovation(knowledge, packet, residue), len(unknowns)
    _add_multiple(equations[pivot, :size], _INVERSE[residue[pivot]], residue)
    for row in range(size):
        if row != pivot:
            _add_multiple(equations[row, :size], equations[row, pivot], equations[pivot])
    for row in range(size):
        if equations[row, row] and _count_terms(equations[row]) == 1:
            equations[row, row], has[unknowns[row]] = 0, 1


@leaf_kernel
def _count_terms(row: Bytes) -> int:
    terms = 0
    for column in range(len(row)):
        terms += row[column] != 0
    return terms
