"""The greedy XOR: which files one transmitter combines for its listeners."""

from typing import NamedTuple

from d2d_env.coding.bits import (
    add,
    clear,
    count_lacking,
    first_lacking,
    pop_file,
    remove,
)
from d2d_env.coding.offers import Files, first_offered
from d2d_env.runtime.arrays import Bitsets, Floats, Ints
from d2d_env.runtime.jit import leaf_kernel


class Worth(NamedTuple):
    """What a file is worth to a listener: the product of these, of which two may be empty."""

    priority: Floats  # N
    values: Floats  # N×F, or empty if all files that a listener lacks are alike.
    chance: Floats  # N×N ``[from, to]``: that the packet arrives. Empty if all links are alike.


@leaf_kernel
def decodes(xors: Bitsets, sender: int, has_bits: Bitsets, listener: int) -> bool:
    """Whether the sender's XOR has exactly one file that the listener lacks."""
    return count_lacking(xors, sender, has_bits, listener) == 1


@leaf_kernel
def link_priority(worth: Worth, sender: int, listener: int) -> float:
    if worth.chance.size:
        return worth.priority[listener] * worth.chance[sender, listener]
    return worth.priority[listener]


@leaf_kernel
def file_worth(worth: Worth, sender: int, listener: int, file: int) -> float:
    if worth.values.size:
        return link_priority(worth, sender, listener) * worth.values[listener, file]
    return link_priority(worth, sender, listener)


@leaf_kernel
def packet_worth(
    worth: Worth, xors: Bitsets, sender: int, has_bits: Bitsets, listener: int
) -> float:
    """A packet's worth to a listener that can use it: the mean over the files that it lacks."""
    if not worth.values.size:
        return link_priority(worth, sender, listener)
    total, count = 0.0, 0
    for word in range(xors.shape[1]):
        lacking = xors[sender, word] & ~has_bits[listener, word]
        while lacking:
            file, lacking = pop_file(lacking, word)
            total, count = total + file_worth(worth, sender, listener, file), count + 1
    return total / max(count, 1)


@leaf_kernel
def greedy_xor(
    files: Files, worth: Worth, sender: int, listeners: Ints, xors: Bitsets, gain: Floats, most: int
) -> None:
    """Write ``xors[sender]``: add the file that adds the most worth, up to ``most`` of them.

    Ties go to the lowest file. With values, partners are scarce, so each later file is judged
    together with the best that could follow it. ``gain`` is scratch: 2×F zeros, and is left so.
    """
    clear(xors, sender)
    if len(listeners) == 1 and not worth.values.size:
        file = first_offered(files, sender, listeners[0])
        if file >= 0:
            add(xors, sender, file)
        return
    for count in range(most):
        if not _score_files(files, worth, sender, listeners, xors, gain[0]):
            return
        if count and worth.values.size and len(listeners) > count + 1:
            _add_sequels(files, worth, sender, listeners, xors, gain)
        best_file, _ = _take_best_file(files.has, sender, listeners, gain[0])
        if best_file < 0:
            return
        add(xors, sender, best_file)


@leaf_kernel
def _add_sequels(
    files: Files, worth: Worth, sender: int, listeners: Ints, xors: Bitsets, gain: Floats
) -> None:
    """Add to each file's gain, if it has one, the gain of the best file after it."""
    for file in range(gain.shape[1]):
        if gain[0, file] > 0:
            add(xors, sender, file)
            if _score_files(files, worth, sender, listeners, xors, gain[1]):
                gain[0, file] += _take_best_file(files.has, sender, listeners, gain[1])[1]
            remove(xors, sender, file)


@leaf_kernel
def _score_files(
    files: Files, worth: Worth, sender: int, listeners: Ints, xors: Bitsets, gain: Floats
) -> bool:
    """Sum up what each further file would win and lose. False if nobody is left to win."""
    can_win, has_bits = False, files.has
    for listener in listeners:
        can_win |= count_lacking(xors, sender, has_bits, listener) == 0
    if not can_win:
        return False
    for listener in listeners:
        lacking = count_lacking(xors, sender, has_bits, listener)
        if lacking > 1:
            continue
        # A second unknown file loses the listener. The margin keeps an even trade from counting.
        held = first_lacking(xors, sender, has_bits, listener)
        loss = file_worth(worth, sender, listener, held) * (-1.0 - 1e-12) if lacking else 0.0
        for word in range(has_bits.shape[1]):
            affected = ~has_bits[listener, word] if lacking else files.sought[listener, word]
            offered = has_bits[sender, word] & affected & ~xors[sender, word]
            while offered:
                file, offered = pop_file(offered, word)
                gain[file] += loss if lacking else file_worth(worth, sender, listener, file)
    return True


@leaf_kernel
def _take_best_file(
    has_bits: Bitsets, sender: int, listeners: Ints, gain: Floats
) -> tuple[int, float]:
    """The file of highest gain above 0, or -1, and that gain. It clears the gains."""
    best_file, best_gain = -1, 0.0
    for word in range(has_bits.shape[1]):
        offered = 0
        for listener in listeners:
            offered |= has_bits[sender, word] & ~has_bits[listener, word]
        while offered:
            file, offered = pop_file(offered, word)
            if gain[file] > best_gain * (1 + 1e-9):
                best_file, best_gain = file, gain[file]
            gain[file] = 0.0
    return best_file, best_gain
