"""Sets of files as bitsets: one row of 64-bit words per device, as many words as F needs."""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.extending import intrinsic

from d2d_env.runtime.arrays import Bitsets, Marks
from d2d_env.runtime.jit import kernel, leaf_kernel

Intrinsic = tuple[object, Callable[..., ir.Value]]  # Its signature, and what writes its code.


@intrinsic
def _ctpop(_context: object, _word: object) -> Intrinsic:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def _cttz(_context: object, _word: object) -> Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _signature: object, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.cttz(args[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), generate


@leaf_kernel
def count_bits(word: int) -> int:
    return _ctpop(word)


@leaf_kernel
def pop_file(word: int, word_index: int) -> tuple[int, int]:
    """The lowest file in a non-empty word, and the word without it."""
    bit = _cttz(word)
    return 64 * word_index + bit, word ^ (1 << bit)


@leaf_kernel
def contains(sets: Bitsets, device: int, file: int) -> bool:
    return (sets[device, file >> 6] >> (file & 63)) & 1 == 1


@leaf_kernel
def add(sets: Bitsets, device: int, file: int) -> None:
    sets[device, file >> 6] |= 1 << (file & 63)


@leaf_kernel
def remove(sets: Bitsets, device: int, file: int) -> None:
    sets[device, file >> 6] &= ~(1 << (file & 63))


@leaf_kernel
def clear(sets: Bitsets, device: int) -> None:
    for word in range(sets.shape[1]):
        sets[device, word] = 0


@leaf_kernel
def count_lacking(sets: Bitsets, sender: int, has_bits: Bitsets, listener: int) -> int:
    """How many files of the sender's set the listener lacks."""
    count, word = count_bits(sets[sender, 0] & ~has_bits[listener, 0]), 1
    while word < sets.shape[1]:  # Most frames have one word, and so never enter the loop.
        count += count_bits(sets[sender, word] & ~has_bits[listener, word])
        word += 1
    return count


@leaf_kernel
def first_lacking(sets: Bitsets, sender: int, has_bits: Bitsets, listener: int) -> int:
    """The lowest file of the sender's set that the listener lacks, or -1."""
    for word in range(sets.shape[1]):
        lacking = sets[sender, word] & ~has_bits[listener, word]
        if lacking:
            return pop_file(lacking, word)[0]
    return -1


@kernel
def pack(has: Marks) -> Bitsets:
    """An N×F 0/1 matrix as bitsets."""
    num_devices, num_files = has.shape
    sets = np.empty((num_devices, (num_files + 63) // 64), np.int64)
    for device in range(num_devices):
        for word in range(sets.shape[1]):
            bits = np.int64(0)
            for bit in range(min(64, num_files - 64 * word)):
                bits |= np.int64(has[device, 64 * word + bit] != 0) << bit
            sets[device, word] = bits
    return sets


@leaf_kernel
def count_files(sets: Bitsets, device: int) -> int:
    count, word = count_bits(sets[device, 0]), 1
    while word < sets.shape[1]:  # As in ``count_lacking``.
        count += count_bits(sets[device, word])
        word += 1
    return count
