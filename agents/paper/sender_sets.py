"""Sets of senders for a partly connected network: the options ``disjoint`` and ``overlap``."""

import warnings

import numpy as np

from agents.scheduling.rate_aware import Constant
from d2d_env.runtime.arrays import Array, Flags, Floats
from d2d_env.scenario import Scenario

_STARTS = 16  # Each of the heaviest senders starts a disjoint set.
_OVERLAP_STARTS = 32
_SWITCH = Constant(False, (), 0, 1)


def checked_switches(disjoint: object, overlap: object, scenario: Scenario) -> tuple[bool, bool]:
    """The two options as truth values, of which at most one holds."""
    given = {"disjoint": disjoint, "overlap": overlap}
    chosen = [name for name, value in given.items() if _SWITCH.checked(name, value)]
    if len(chosen) > 1:
        raise ValueError("disjoint and overlap are two ways to choose the senders; give one")
    has_own_links = isinstance(scenario.erasure_probability, np.ndarray) or scenario.networks
    if chosen and scenario.snr_db is None and not has_own_links:
        warnings.warn(f"{chosen[0]} adds no sender here, since all hear each other", stacklevel=3)
    return "disjoint" in chosen, "overlap" in chosen


def per_neighbour(wants: Array, linked: Flags) -> Floats:
    """The listeners' weights. One with few neighbours has few chances to be served."""
    return wants / linked.sum(axis=0).clip(min=1)


def _neighbourhoods(linked: Flags) -> Flags:
    """The devices that each sender occupies: its neighbours, and itself, since it hears nothing."""
    return linked | np.eye(len(linked), dtype=bool)


def _heaviest_first(weights: Floats) -> list[int]:
    """The senders whose weight is above 0, by falling weight."""
    return np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)].tolist()


def disjoint_senders(weights: Floats, linked: Flags, most: int | None = None) -> list[int]:
    """The heaviest of several greedy sets of senders whose neighbourhoods do not meet."""
    covers = _neighbourhoods(linked).astype(np.float32)
    meets = covers @ covers.T > 0
    order = _heaviest_first(weights)

    def grown_from(first: int) -> list[int]:
        senders, is_ruled_out = [first], meets[first].copy()
        for sender in order:
            if not is_ruled_out[sender]:
                senders.append(sender)
                is_ruled_out |= meets[sender]
        return senders[:most]

    sets = map(grown_from, order[:_STARTS])
    return max(sets, key=lambda senders: weights[senders].sum(), default=[])


def overlapping_sets(worth: Floats, linked: Flags, most: int | None = None) -> list[list[int]]:
    """Greedy sets of senders that accept some collisions, one from each of the best first senders.

    Each set grows by the sender that most raises the worth of the listeners that have just one
    sending neighbour. ``worth[from, to]`` is that of a packet over each link.
    """
    totals, sets = worth.sum(axis=1), dict[frozenset[int], list[int]]()
    hits = _neighbourhoods(linked).astype(np.float64)
    for sender in _heaviest_first(totals)[:_OVERLAP_STARTS]:
        senders, gains = list[int](), totals
        is_quiet, served = np.ones(len(linked)), np.zeros(len(linked))
        while gains[sender] > 0 and len(senders) != most:
            senders.append(sender)
            served = served * (1 - hits[sender]) + worth[sender] * is_quiet
            is_quiet = is_quiet * (1 - hits[sender])
            gains = worth @ is_quiet - hits @ served
            sender = int(gains.argmax())
        sets.setdefault(frozenset(senders), senders)
    return list(sets.values())


def clear_links(senders: list[int], linked: Flags) -> Flags:
    """Mark, for each of the senders, the listeners that hear it and no other."""
    is_clear = linked[senders].sum(axis=0) == 1
    is_clear[senders] = False
    return linked[senders] & is_clear
