"""Who surely has an RLNC packet for whom, by the observation alone."""

import numpy as np

from d2d_env.coding.bits import count_offers
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.need import knowledge


def sure_news(obs: Observation) -> Array:
    """``[from, to]``: the first has decoded a file that the second has not, or has more rank."""
    return count_offers(known_bits(obs["has"], obs["rank"], True)) > 0


def virtual_files(news: Array) -> Array:
    """A cache in which each device holds a file that is lacked by those for whom it has news."""
    return np.ascontiguousarray(~news.T, np.int8)


@kernel
def known_bits(has: Array, rank: Array, by_rank: bool) -> Array:
    """For Python, where a kernel that returns a tuple of arrays turns Ctrl-C into a SystemError."""
    return knowledge(has, rank, by_rank)[0]
