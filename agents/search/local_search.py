"""A best-first local search around an RLNC slot, on a channel that is known exactly.

A slot is given by each listener's sender, and gets the max-min powers. Its value is the summed
worth of its packets, less the price of its airtime.
"""

from typing import NamedTuple

import numpy as np

from agents.scheduling.power_control import balance, list_members
from agents.search.scheduler import SHY
from d2d_env.radio.rates import PlainRules, RateRules, usable_rate
from d2d_env.radio.shannon import capacity_of, snr_for
from d2d_env.runtime.arrays import Flags, Floats, Ints, Plain, not_literal, plain
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel

MOST_DEVICES = 64  # A set of devices must fit a word.
_KEPT, _EXPANSIONS = 5, 3
_SLACK = 0.4  # A slot that trails the best by this share of its airtime's price is not kept.
_WEAKEST_LINK = 0.6  # No move uses a link whose capacity is under this share of the rate.
_NEW_POWER = 0.3
_ROUGHLY, _FINELY = 2e-2, 1e-3  # Tolerances of the SINR in power balancing.


class SlotValues(NamedTuple):
    """What decides the value of a slot."""

    snr: Floats
    useful: Flags  # ``[from, to]``: the first has a packet of use to the second.
    worth: Floats  # ``[from, to]``: what such a packet is expected to be worth.
    price: float  # Of a time of B/W.


class Neighbourhood(NamedTuple):
    """``SlotValues``, and what else the search needs."""

    snr: Floats
    useful: Flags
    worth: Floats
    price: float
    lowest_rate: float
    rules: RateRules
    members: Ints  # Scratch: the senders and the listeners of a neighbour, and then of its base.
    weakest: Floats  # Scratch: N SINRs.


class Pool(NamedTuple):
    """The best slots so far, no two of which serve the same set.

    Two further rows of ``power`` and ``source`` hold the slot that is being expanded, and the
    neighbour that is being tried.
    """

    power: Floats
    rate: Floats  # 0 in a place that no slot has taken.
    source: Ints
    value: Floats
    served: Ints  # As a bitset.
    is_expanded: Flags


class Neighbour(NamedTuple):
    """What is known of the slot that is being tried, before its powers are balanced."""

    moved: int  # The listener that got another sender.
    served: int  # As a bitset.
    worth: float
    weakest_snr: float


_BASE, _TRIED = not_literal(_KEPT), not_literal(_KEPT + 1)


def better_neighbours(
    values: SlotValues, rules: PlainRules, power: Floats, rate: float, source: Ints
) -> tuple[Floats, Floats]:
    """The powers and the rates of the best slots near this one."""
    powers, rates = np.zeros((_KEPT + 2, len(power))), np.zeros(_KEPT + 2)
    powers[_BASE], rates[_BASE] = power, rate
    _search(plain(values), rules, powers, rates, source)
    kept = rates[:_KEPT].nonzero()
    return powers[kept], rates[kept]


@inner_kernel
def _new_pool(powers: Floats, rates: Floats, source: Ints) -> Pool:
    """An empty pool around these arrays, with ``source`` as that of the slot to expand."""
    sources, served = np.zeros(powers.shape, np.int64), np.zeros(_KEPT, np.int64)
    for device, sender in enumerate(source):
        sources[_BASE, device] = sender
    return Pool(powers, rates, sources, np.full(_KEPT, -np.inf), served, np.zeros(_KEPT, np.bool_))


@kernel
def _search(
    values: Plain[SlotValues], plain_rules: PlainRules, powers: Floats, rates: Floats, source: Ints
) -> None:
    rules, pool, size = RateRules(*plain_rules), _new_pool(powers, rates, source), len(source)
    lowest, members = min(rates[_BASE], rules.threshold) * SHY, np.empty((4, size), np.uint32)
    around = Neighbourhood(*values, lowest, rules, members, np.empty(size))
    for _ in range(_EXPANSIONS):
        _expand(around, pool)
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
            _balance(around, pool, place, snr_for(lowest), _FINELY)


@leaf_kernel
def _expand(around: Neighbourhood, pool: Pool) -> None:
    """Try giving each device another sender, or none. A new sender may oust one that is there."""
    power, source, rate = pool.power[_BASE], pool.source[_BASE], pool.rate[_BASE]
    weakest_snr, slack = snr_for(_WEAKEST_LINK * rate), _SLACK * around.price / rate
    senders = list_members(power, source, around.members[2], around.members[3])[0]
    for listener in range(len(source)):
        for sender in range(-1, len(source)):
            if sender < 0:
                is_move = source[listener] >= 0 or power[listener] > 0
            else:
                is_move = around.useful[sender, listener] and sender != source[listener]
                is_move = is_move and around.snr[sender, listener] > weakest_snr
            if not is_move:
                continue
            may_oust = sender >= 0 and power[sender] == 0
            for place in range(-1, len(senders) if may_oust else 0):
                ousted = int(senders[place]) if place >= 0 else -1
                if ousted != listener:
                    _offer(around, pool, _move(around, pool, sender, listener, ousted), slack)


@leaf_kernel
def _move(around: Neighbourhood, pool: Pool, sender: int, listener: int, ousted: int) -> Neighbour:
    """Write the sources of the slot in which ``listener`` hears ``sender``, without ``ousted``.

    Listeners that lose their sender go to the new one, if that costs no rate.
    """
    served, worth, weakest_snr = 0, 0.0, np.inf
    for device, source in enumerate(pool.source[_BASE]):
        if device == listener:
            source = sender
        elif device == sender:
            source = -1
        elif (source >= 0) & ((source == listener) | (source == ousted)):
            is_near = sender >= 0 and around.snr[sender, device] >= around.snr[sender, listener]
            source = sender if is_near and around.useful[sender, device] else -1
        pool.source[_TRIED, device] = source
        if source >= 0:
            served |= 1 << device
            worth += around.worth[source, device]
            weakest_snr = min(weakest_snr, around.snr[source, device])
    return Neighbour(listener, served, worth, weakest_snr)


@leaf_kernel
def _offer(around: Neighbourhood, pool: Pool, tried: Neighbour, slack: float) -> None:
    """Keep the neighbour if it beats the slot that serves the same set, or else the worst one."""
    worst, twin, best_value = 0, -1, -np.inf
    for place in range(_KEPT):
        worst = place if pool.value[place] < pool.value[worst] else worst
        twin = place if pool.served[place] == tried.served else twin
        best_value = max(best_value, pool.value[place])
    place = worst if twin < 0 else twin
    to_beat = max(pool.value[place] + 1e-3 * slack, best_value - slack)
    if not (tried.served and tried.worth > to_beat):
        return
    needed = snr_for(max(around.price / (tried.worth - to_beat), around.lowest_rate))
    if tried.weakest_snr < needed or _clashes(around, pool.source[_TRIED], tried.moved, needed):
        return
    for device, power in enumerate(pool.power[_BASE]):
        pool.power[_TRIED, device] = power
    _balance(around, pool, _TRIED, needed, _ROUGHLY)
    value = tried.worth - around.price / pool.rate[_TRIED]
    if value > to_beat:
        pool.value[place], pool.served[place], pool.is_expanded[place] = value, tried.served, False
        _copy(pool, _TRIED, place)


@leaf_kernel
def _balance(
    around: Neighbourhood, pool: Pool, place: int, needed_sinr: float, tolerance: float
) -> None:
    """Set a slot's powers and its rate. It stops early if ``needed_sinr`` is out of reach."""
    power, source, on_air = pool.power[place], pool.source[place], 0
    for sender in source:
        on_air |= 1 << sender if sender >= 0 else 0
    for device in range(len(power)):
        is_sender = (on_air >> device) & 1
        power[device] = is_sender * (power[device] if power[device] > 0 else _NEW_POWER)
    links = list_members(power, source, around.members[0], around.members[1])
    sinr = balance(around.snr, links, power, around.weakest, tolerance, needed_sinr)
    rate = usable_rate(around.rules, capacity_of(sinr))
    pool.rate[place] = rate if rate >= around.lowest_rate else 0.0


@leaf_kernel
def _clashes(around: Neighbourhood, source: Ints, listener: int, sinr: float) -> bool:
    """Whether this listener and some other cannot both get ``sinr``, under any powers.

    That rules out most moves, and is much quicker than balancing their powers.
    """
    snr, sender, clashes = around.snr, source[listener], False
    if sender < 0:
        return False
    sinr *= min(around.rules.margin, 1.0) * SHY
    for other, its_sender in enumerate(source):
        if its_sender >= 0 and its_sender != sender:
            # At best, the product of the two SINRs is that of the signals over the leaks.
            signals = snr[sender, listener] * snr[its_sender, other]
            leaks = snr[its_sender, listener] * snr[sender, other]
            clashes |= signals < sinr**2 * leaks
    return clashes


@leaf_kernel
def _copy(pool: Pool, origin: int, target: int) -> None:
    pool.rate[target] = pool.rate[origin]
    for device in range(pool.power.shape[1]):
        pool.power[target, device] = pool.power[origin, device]
        pool.source[target, device] = pool.source[origin, device]
