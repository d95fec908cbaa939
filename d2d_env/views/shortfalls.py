"""What devices can still get from each other, judged by their decoded files and their ranks.

The observation does not show the RLNC packets that are not yet solved, so these are estimates.
Without such packets they are exact.
"""

import numpy as np

from d2d_env.coding.bits import count_files, count_lacking
from d2d_env.coding.offers import Files, count_offered
from d2d_env.runtime.arrays import Bitsets, Floats, Ints
from d2d_env.runtime.jit import inner_kernel
from d2d_env.views.supply import best_incoming


@inner_kernel
def least_offers(files: Files, rank: Ints, wants_all: bool) -> Ints:
    """``[from, to]``: so many useful packets the first surely has for the second."""
    offers = np.empty((len(files.has), len(files.has)), np.int64)
    for listener in range(len(offers)):
        unsolved = rank[listener] - count_files(files.has, listener)
        for sender in range(len(offers)):
            count = count_offered(files, sender, listener)
            ahead = (rank[sender] - rank[listener]) * wants_all
            offers[sender, listener] = max(count - unsolved, min(count, 1), ahead)
    return offers


@inner_kernel
def hard_needs(
    has_bits: Bitsets, rank: Ints, num_files: int, mean: Floats, news_share: float
) -> Floats:
    """Each device's need if every packet comes from its best holder. It shows cut-off clusters.

    ``news_share`` is the share of unsolved packets that is taken to bring news from beyond those.
    """
    best, known, hard_need = best_incoming(mean), has_bits.copy(), np.zeros(len(rank))
    for device in range(len(rank)):
        reached = float(rank[device])
        unsolved = rank[device] - count_files(has_bits, device)
        while reached < num_files:
            source, link = -1, -1.0
            for other in range(len(rank)):
                if mean[other, device] > link and (
                    rank[other] > reached or count_lacking(has_bits, other, known, device)
                ):
                    source, link = other, mean[other, device]
            if source < 0:
                break
            for word in range(known.shape[1]):
                known[device, word] |= has_bits[source, word]
            unsolved = max(unsolved, rank[source] - count_files(has_bits, source))
            together = min(count_files(known, device) + news_share * unsolved, num_files)
            gained = max(together, rank[source], reached) - reached
            hard_need[device] += gained / max(link, 0.05 * best[device])
            reached += gained
    return hard_need
