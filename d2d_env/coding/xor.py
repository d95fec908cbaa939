"""The greedy XOR: which files one transmitter combines for its listeners."""

from d2d_env.coding.bits import add, clear, count_lacking, first_lacking, pop_file
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel


@leaf_kernel
def decodes(xors: Array, sender: int, has_bits: Array, listener: int) -> bool:
    """Whether the sender's XOR has exactly one file that the listener lacks."""
    return count_lacking(xors, sender, has_bits, listener) == 1


@leaf_kernel
def greedy_xor(
    has_bits: Array,
    sender: int,
    listeners: Array,
    priority: Array,
    xors: Array,
    gain: Array,
    most_files: int,
) -> None:
    """Write ``xors[sender]``: add the file that adds the most priority served, while any does.

    Ties go to the lowest file. ``gain`` is scratch, one zero per file, and is left so.
    """
    clear(xors, sender)
    if len(listeners) == 1:
        file = first_lacking(has_bits, sender, has_bits, listeners[0])
        if file >= 0:
            add(xors, sender, file)
        return
    for _ in range(most_files):
        if not _score_files(has_bits, sender, listeners, priority, xors, gain):
            return
        best_file = _take_best_file(has_bits, sender, listeners, gain)
        if best_file < 0:
            return
        add(xors, sender, best_file)


@leaf_kernel
def _score_files(
    has_bits: Array, sender: int, listeners: Array, priority: Array, xors: Array, gain: Array
) -> bool:
    """Sum up what each further file would win and lose. False if nobody is left to win."""
    can_win = False
    for listener in listeners:
        can_win |= count_lacking(xors, sender, has_bits, listener) == 0
    if not can_win:
        return False
    for listener in listeners:
        lacking = count_lacking(xors, sender, has_bits, listener)
        if lacking > 1:
            continue
        # A second unknown file loses the listener. The margin keeps an even trade from counting.
        change = priority[listener] * (1.0 if lacking == 0 else -1.0 - 1e-12)
        for word in range(has_bits.shape[1]):
            offered = has_bits[sender, word] & ~has_bits[listener, word] & ~xors[sender, word]
            while offered:
                file, offered = pop_file(offered, word)
                gain[file] += change
    return True


@leaf_kernel
def _take_best_file(has_bits: Array, sender: int, listeners: Array, gain: Array) -> int:
    """The file of highest gain above 0, or -1. It clears the gains."""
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
    return best_file
