"""The option ``disjoint``: several senders that cannot collide, since no device hears two."""

import warnings

import numpy as np

from agents.scheduling.rate_aware import Constant
from d2d_env.runtime.arrays import Array, Flags, Floats
from d2d_env.scenario import Scenario

_STARTS = 16  # Each of the heaviest senders starts a set.


def checked_disjoint(given: object, scenario: Scenario) -> bool:
    is_disjoint = bool(Constant(False, (), 0, 1).checked("disjoint", given))
    has_own_links = isinstance(scenario.erasure_probability, np.ndarray) or scenario.networks
    if is_disjoint and scenario.snr_db is None and not has_own_links:
        warnings.warn("disjoint adds no sender here, since all hear each other", stacklevel=3)
    return is_disjoint


def per_neighbour(wants: Array, linked: Flags) -> Floats:
    """The listeners' weights. One with few neighbours has few chances to be served."""
    return wants / linked.sum(axis=0).clip(min=1)


def disjoint_senders(weights: Floats, linked: Flags, most: int | None = None) -> list[int]:
    """The heaviest of several greedy sets. A sender's neighbourhood includes itself."""
    covers = (linked | np.eye(len(linked), dtype=bool)).astype(np.float32)
    meets = covers @ covers.T > 0
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)].tolist()

    def grown_from(first: int) -> list[int]:
        senders, is_ruled_out = [first], meets[first].copy()
        for sender in order:
            if not is_ruled_out[sender]:
                senders.append(sender)
                is_ruled_out |= meets[sender]
        return senders[:most]

    sets = map(grown_from, order[:_STARTS])
    return max(sets, key=lambda senders: weights[senders].sum(), default=[])
