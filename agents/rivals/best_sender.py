"""A quick way to the transmitter that Algorithm 2 would choose, in a large network.

Where vertices of different transmitters conflict, each transmitter has a score of its own: the
highest rate² × priority × degree of its vertices. Its groups at falling rates are nested, so one
pass over its receivers gives a vertex's degree at every rate.
"""

import numpy as np

from d2d_env.coding.bits import contains, count_bits
from d2d_env.coding.offers import Files, count_offered
from d2d_env.runtime.arrays import Flags, Floats, Ints, Marks
from d2d_env.runtime.jit import inner_kernel, leaf_kernel

_CLOSE = 1 - 1e-6  # Scores this close are left for Algorithm 2 to tell apart.


@inner_kernel
def keep_contenders(
    has: Marks, files: Files, links: Floats, priorities: Floats, ceilings: Floats
) -> None:
    """Clear the rows of ``links`` whose transmitters cannot have the best vertex.

    ``ceilings`` are upper bounds on the scores. They start infinite, get lower, and hold for as
    long as no link improves.
    """
    order = np.empty(len(links), np.int64)
    tops = np.empty(len(links))
    degrees = np.empty(has.shape[1])
    for sender in range(len(links)):
        if ceilings[sender] == np.inf:
            members = order[: _sort_receivers(links[sender], order)]
            ceilings[sender] = _bound_by_mass(
                files, sender, links[sender], priorities, members, tops
            )
    best, is_done = 0.0, np.zeros(len(links), np.bool_)
    while True:
        sender = _most_promising(ceilings, is_done, best * _CLOSE)
        if sender < 0:
            break
        members = order[: _sort_receivers(links[sender], order)]
        _bound_by_mass(files, sender, links[sender], priorities, members, tops)
        score, rates = 0.0, links[sender]
        for place, receiver in enumerate(members):
            bar = max(best * _CLOSE**2, score) / max(priorities[receiver], 1e-300)
            if tops[place] >= bar:
                count = _count_promising(files, sender, rates, priorities, members, place, bar)
                found = _best_product(
                    has, files, sender, rates, priorities, members[:count], place, degrees
                )
                score = max(score, priorities[receiver] * found)
        ceilings[sender] = max(score, best * _CLOSE**2) if len(members) else 0.0
        is_done[sender] = True
        best = max(best, score)
    for sender in range(len(links)):
        if ceilings[sender] < best * _CLOSE:
            links[sender].fill(0)


@leaf_kernel
def _most_promising(ceilings: Floats, is_done: Flags, bar: float) -> int:
    found = -1
    for sender in range(len(ceilings)):
        if not is_done[sender] and ceilings[sender] >= bar and ceilings[sender] > 0:
            found, bar = sender, ceilings[sender]
    return found


@leaf_kernel
def _sort_receivers(rates: Floats, order: Ints) -> int:
    """List those with a link, by falling rate, and return their number."""
    count = 0
    for receiver in range(len(rates)):
        if rates[receiver] > 0:
            place, count = count, count + 1
            while place > 0 and rates[order[place - 1]] < rates[receiver]:
                order[place], place = order[place - 1], place - 1
            order[place] = receiver
    return count


@leaf_kernel
def _bound_by_mass(
    files: Files, sender: int, rates: Floats, priorities: Floats, members: Ints, tops: Floats
) -> float:
    """Bound a sender's weight from above, as if no vertices conflicted.

    ``tops`` gets each member's highest rate² × degree.
    """
    mass = 0.0
    for place, member in enumerate(members):
        mass += priorities[member] * count_offered(files, sender, member)
        tops[place] = rates[member] ** 2 * mass
    top = bound = 0.0
    for place in range(len(members) - 1, -1, -1):
        top = tops[place] = max(top, tops[place])
        bound = max(bound, priorities[members[place]] * top)
    return bound


@leaf_kernel
def _cancellable(files: Files, sender: int, receiver: int, other: int) -> int:
    """How many of the files that the sender offers the other one the receiver has."""
    count = 0
    for word in range(files.has.shape[1]):
        count += count_bits(
            files.has[sender, word] & files.sought[other, word] & files.has[receiver, word]
        )
    return count


@leaf_kernel
def _count_promising(
    files: Files,
    sender: int,
    rates: Floats,
    priorities: Floats,
    members: Ints,
    place: int,
    bar: float,
) -> int:
    """The size of the last group in which this member could reach ``bar``, with the best file."""
    degree, count = 0.0, 0
    for index, other in enumerate(members):
        degree += priorities[other] * max(_cancellable(files, sender, members[place], other), 1)
        if index >= place and rates[other] ** 2 * degree >= bar:
            count = index + 1
    return count


@leaf_kernel
def _best_product(
    has: Marks,
    files: Files,
    sender: int,
    rates: Floats,
    priorities: Floats,
    members: Ints,
    place: int,
    degrees: Floats,
) -> float:
    """The highest rate² × degree of this member's vertices, in the groups within ``members``."""
    if not len(members):
        return 0.0
    receiver, best = members[place], 0.0
    for file in range(len(degrees)):
        is_offered = has[sender, file] and contains(files.sought, receiver, file)
        degrees[file] = 0.0 if is_offered else -np.inf
    for index, other in enumerate(members):
        shared = priorities[other]
        cancelled = shared * _cancellable(files, sender, receiver, other)
        for file in range(len(degrees)):
            degrees[file] += (
                cancelled if has[other, file] else shared * contains(files.sought, other, file)
            )
        ends_group = index + 1 == len(members) or rates[members[index + 1]] < rates[other]
        if index >= place and ends_group:
            beaten, is_better = best / rates[other] ** 2, False
            for file in range(len(degrees)):
                is_better |= degrees[file] > beaten
            if is_better:
                for file in range(len(degrees)):
                    best = max(best, rates[other] ** 2 * degrees[file])
    return best
