"""A best-first local search around an RLNC slot, on a channel that is known exactly.

A slot is given by each listener's sender, and gets the max-min powers. Its value is the summed
worth of its packets, less the price of its airtime.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.scheduling.power_control import balance, list_members
from agents.search.scheduler import SHY
from d2d_env.radio.rates import RateRules, usable_rate
from d2d_env.radio.shannon import capacity_of, snr_for
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel

MOST_DEVICES = 64  # A set of devices must fit a word.
_KEPT, _EXPANSIONS = 5, 3
_SLACK = 0.4  # A slot that trails the best by this share of its airtime's price is not kept.
_WEAKEST_LINK = 0.6  # No move uses a link whose capacity is under this share of the rate.
_NEW_POWER = 0.3
_ROUGHLY, _FINELY = 2e-2, 1e-3  # Tolerances of the SINR in power balancing.


class Problem(NamedTuple):
    snr: Array
    useful: Array  # ``[from, to]``: the first has a packet of use to the second.
    worth: Array  # Of a packet for each device.
    price: float  # Of a time of B/W.
    lowest_rate: float
    rules: RateRules
    members: Array  # Scratch: 2×N for the senders and the listeners, and N SINRs.
    weakest: Array


class Pool(NamedTuple):
    """The best slots so far, no two of which serve the same set. Two further rows of ``power``
    and ``source`` hold the slot that is being expanded, and the neighbour that is being tried."""

    power: Array
    rate: Array  # 0 in a place that no slot has taken.
    source: Array
    value: Array
    served: Array  # As a bitset.
    is_expanded: Array


# Not literals, for which numba would compile a second copy of each callee.
_BASE: Any = np.int64(_KEPT)
_TRIED: Any = np.int64(_KEPT + 1)


def better_neighbours(given: Any, rules: Any, start: Any) -> tuple[Array, Array]:
    """The powers and the rates of the best slots near ``start``: a power, a rate and sources.

    ``given`` has the first four fields of a ``Problem``.
    """
    rows, (power, rate, source) = (_KEPT + 2, len(given[0])), start
    pool = Pool(
        np.zeros(rows),
        np.zeros(_KEPT + 2),
        np.zeros(rows, np.int64),
        np.full(_KEPT, -np.inf),
        np.zeros(_KEPT, np.int64),
        np.zeros(_KEPT, bool),
    )
    pool.power[_BASE], pool.rate[_BASE], pool.source[_BASE] = power, rate, source
    _search(given, rules, pool[:])
    kept = np.flatnonzero(pool.rate[:_KEPT])
    return pool.power[kept], pool.rate[kept]


@kernel
def _search(given: Any, plain_rules: Any, plain_pool: Any) -> None:
    rules, pool, size = RateRules(*plain_rules), Pool(*plain_pool), len(given[0])
    lowest, members = min(pool.rate[_BASE], rules.threshold) * SHY, np.empty((2, size), np.int64)
    problem = Problem(*given, lowest, rules, members, np.empty(size))  # type: ignore[call-arg]
    for _ in range(_EXPANSIONS):
        _expand(problem, pool)
        best = -1
        for place in range(_KEPT):
            is_open = pool.rate[place] > 0 and not pool.is_expanded[place]
            if is_open and (best < 0 or pool.value[place] > pool.value[best]):
                best = place
        if best < 0:
            break
        pool.is_expanded[best] = True
        _copy(pool, best, _BASE)
    for place in range(_KEPT):
        if pool.rate[place] > 0:
            _balance(problem, pool, place, -np.inf, _FINELY)


@inner_kernel
def _expand(problem: Problem, pool: Pool) -> None:
    """Try giving each device another sender, or none. A new sender may oust one that is there."""
    power, source, rate = pool.power[_BASE], pool.source[_BASE], pool.rate[_BASE]
    weakest_snr, slack = snr_for(_WEAKEST_LINK * rate), _SLACK * problem.price / rate
    for listener in range(len(source)):
        for sender in range(-1, len(source)):
            if sender < 0:
                is_move = source[listener] >= 0 or power[listener] > 0
            else:
                is_move = problem.useful[sender, listener] and sender != source[listener]
                is_move = is_move and problem.snr[sender, listener] > weakest_snr
            if not is_move:
                continue
            may_oust = sender >= 0 and power[sender] == 0
            for ousted in range(-1, len(source)):
                if ousted < 0 or (may_oust and power[ousted] > 0 and ousted != listener):
                    _offer(problem, pool, _move(problem, pool, sender, listener, ousted), slack)


@leaf_kernel
def _move(problem: Problem, pool: Pool, sender: int, listener: int, ousted: int) -> int:
    """Write the neighbour's sources, and return the set that it serves. Listeners that lose their
    sender go to the new one, if that costs no rate."""
    served: Any = 0
    for device, source in enumerate(pool.source[_BASE]):
        if device == listener:
            source = sender
        elif device == sender:
            source = -1
        elif source >= 0 and (source == listener or source == ousted):  # noqa: SIM109
            is_near = sender >= 0 and problem.snr[sender, device] >= problem.snr[sender, listener]
            source = sender if is_near and problem.useful[sender, device] else -1
        pool.source[_TRIED, device], pool.power[_TRIED, device] = source, pool.power[_BASE, device]
        served |= np.int64(source >= 0) << device
    return served


@leaf_kernel
def _offer(problem: Problem, pool: Pool, served: int, slack: float) -> None:
    """The neighbour must beat the slot that serves the same set, or else the worst in the pool."""
    worst, twin, best_value = 0, -1, -np.inf
    for place in range(_KEPT):
        worst = place if pool.value[place] < pool.value[worst] else worst
        twin = place if pool.served[place] == served else twin
        best_value = max(best_value, pool.value[place])
    place = worst if twin < 0 else twin
    to_beat = max(pool.value[place] + 1e-3 * slack, best_value - slack)
    value = _balance(problem, pool, _TRIED, to_beat, _ROUGHLY)
    if value > to_beat:
        pool.value[place], pool.served[place], pool.is_expanded[place] = value, served, False
        _copy(pool, _TRIED, place)


@leaf_kernel
def _balance(problem: Problem, pool: Pool, place: int, to_beat: float, tolerance: float) -> float:
    """Set a slot's powers and rate, and return its value; or −∞ once that cannot be enough."""
    power, source = pool.power[place], pool.source[place]
    worth, on_air, weakest_snr = 0.0, 0, np.inf
    for device, sender in enumerate(source):
        if sender >= 0:
            worth += problem.worth[device]
            weakest_snr = min(weakest_snr, problem.snr[sender, device])
            on_air |= 1 << sender
    if not (on_air and worth > to_beat):
        return -np.inf
    needed = snr_for(max(problem.price / (worth - to_beat), problem.lowest_rate))
    if weakest_snr < needed:
        return -np.inf
    for device in range(len(power)):
        is_sender = (on_air >> device) & 1
        power[device] = is_sender * (power[device] if power[device] > 0 else _NEW_POWER)
    links = list_members(power, source, problem.members[0], problem.members[1])
    sinr = balance(problem.snr, links, power, problem.weakest, tolerance, needed)
    rate = usable_rate(problem.rules, capacity_of(sinr))
    pool.rate[place] = rate if rate >= problem.lowest_rate else 0.0
    return worth - problem.price / pool.rate[place]


@leaf_kernel
def _copy(pool: Pool, origin: int, target: int) -> None:
    pool.rate[target] = pool.rate[origin]
    for device in range(pool.power.shape[1]):
        pool.power[target, device] = pool.power[origin, device]
        pool.source[target, device] = pool.source[origin, device]
