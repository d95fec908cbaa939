"""Which files a device is to get. Three ideas are kept apart:

- what it *lacks* decides whether it can decode a packet (``bits.count_lacking``);
- what it still *wants* decides termination, delay, priorities and rewards;
- what is *worth sending* to it is what schedulers, and the env's own picks, go by.

Here is the last, which is also the second for a scheduler that only delivers directly.
"""

from typing import NamedTuple

import numpy as np

from d2d_env.coding.bits import count_bits, pack, pop_file
from d2d_env.runtime.arrays import Bitsets, Ints, Marks
from d2d_env.runtime.jit import kernel, leaf_kernel


class Files(NamedTuple):
    """Bitsets, with a row for each device."""

    has: Bitsets
    sought: Bitsets  # The files that are worth sending to it. It lacks them all.


@leaf_kernel
def count_offered(files: Files, sender: int, listener: int) -> int:
    """How many of the sender's files are worth sending to the listener."""
    count, word = count_bits(files.has[sender, 0] & files.sought[listener, 0]), 1
    while word < files.has.shape[1]:  # Most frames have one word, and so never enter the loop.
        count += count_bits(files.has[sender, word] & files.sought[listener, word])
        word += 1
    return count


@leaf_kernel
def first_offered(files: Files, sender: int, listener: int) -> int:
    """The lowest of those files, or -1."""
    for word in range(files.has.shape[1]):
        offered = files.has[sender, word] & files.sought[listener, word]
        if offered:
            return pop_file(offered, word)[0]
    return -1


@kernel
def count_offers(has: Marks, sought: Marks) -> Ints:
    """``count_offered`` as an N×N ``[from, to]`` matrix, from two N×F matrices."""
    files, offers = Files(pack(has), pack(sought)), np.empty((len(has), len(has)), np.int64)
    for sender in range(len(has)):
        for listener in range(len(has)):
            offers[sender, listener] = count_offered(files, sender, listener)
    return offers
