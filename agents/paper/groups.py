"""A *group*: the vertices of one transmitter and rate, as one bitset of files per receiver."""

from d2d_env.coding.bits import add, clear, contains, count_bits, pop_file
from d2d_env.runtime.arrays import Bitsets, Floats, Ints
from d2d_env.runtime.jit import leaf_kernel

# Scores this close are a tie, so that the order of a sum cannot decide.
TIE_MARGIN = 1 + 1e-12


@leaf_kernel
def group_weight(group: Bitsets, members: Ints, priorities: Floats) -> float:
    total = 0.0
    for receiver in members:
        for word in range(group.shape[1]):
            total += priorities[receiver] * count_bits(group[receiver, word])
    return total


@leaf_kernel
def best_file(
    has_bits: Bitsets,
    group: Bitsets,
    members: Ints,
    priorities: Floats,
    receiver: int,
    counts: Ints,
) -> tuple[float, int]:
    """The receiver's vertex of highest degree within the group: (priority that agrees, file)."""
    for other in members:  # The other's files that this receiver could XOR away.
        counts[other] = 0
        for word in range(group.shape[1]):
            counts[other] += count_bits(group[other, word] & has_bits[receiver, word])
    best_degree, best_file = 0.0, -1
    for word in range(group.shape[1]):
        remaining = group[receiver, word]
        while remaining:
            file, remaining = pop_file(remaining, word)
            degree = 0.0
            for other in members:
                can_cancel = contains(has_bits, other, file)
                agreeing = counts[other] if can_cancel else int(contains(group, other, file))
                degree += priorities[other] * agreeing
            if best_file < 0 or degree > best_degree * TIE_MARGIN:
                best_degree, best_file = degree, file
    return best_degree, best_file


@leaf_kernel
def drop_conflicts(
    has_bits: Bitsets, group: Bitsets, members: Ints, receiver: int, file: int
) -> None:
    """Remove a chosen vertex from the group, with all that conflict with it (CC1)."""
    for other in members:
        if contains(has_bits, other, file):
            for word in range(group.shape[1]):
                group[other, word] &= has_bits[receiver, word]
        else:
            shares_the_file = other != receiver and contains(group, other, file)
            clear(group, other)
            if shares_the_file:
                add(group, other, file)
