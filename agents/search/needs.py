"""The time that an episode still takes, by short formulas over the devices' needs.

A device's *need* is a rough time for it alone to get what it wants. There are three versions of
it, which differ in the links that they go by. Unless stated, times are in units of B/W.
"""

import numpy as np

from agents.search.candidates import Shortlisted
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, rate_rules
from d2d_env.runtime.arrays import Floats, Ints, Marks, Observation, plain
from d2d_env.runtime.jit import kernel
from d2d_env.scenario import Scenario
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import still_wanted
from d2d_env.views.observations import check_observation, unbatch
from d2d_env.views.relaying import path_times, request_costs
from d2d_env.views.shortfalls import hard_needs, least_offers
from d2d_env.views.supply import best_incoming, lasting_capacity, supplies

# A need goes by a device's supply, by that and its best link, or by each packet's best holder.
BY_SUPPLY, BY_BEST_LINK, BY_HOLDER, NEEDS = range(4)
# The formulas are the 2-norm of each kind of need, and then a sum and a maximum.
_SUM, _MAXIMUM, FORMULAS = range(NEEDS, NEEDS + 3)
_STRETCHES = np.array([1.2, 1.2, 0.8, 0.45, 2.0])  # They bring each near the time that is left.
_PATH_SHARE, _NEWS_SHARE = 1.3, 0.5


def estimate_time_left(obs: Observation, scenario: Scenario) -> Floats:
    """Estimate the time that each observation of a batch still needs, as ``shortlist-rule`` does.

    A learner can start at this estimate, and learn only a correction. It leaves out outage on a
    stale channel, a loss that all links share, and the base station, so it can be too low.

    Args:
        obs: A batch of B observations of ``CLNC-D2D-v0``, such as ``time_left`` gets. Every array
            has the observation as its first axis.
        scenario: That of their env.

    Returns:
        B times in seconds. That of a finished episode is 0.

    Raises:
        ValueError: If ``obs`` is no batch, or its shapes disagree.

    Example:
        >>> env = Shortlist(gymnasium.make("CLNC-D2D-v0"))
        >>> _ = env.reset(seed=0)
        >>> estimate_time_left(env.outcomes, env.unwrapped.scenario).shape
        (4,)
    """
    if not isinstance(scenario, Scenario):
        raise ValueError(
            "estimate_time_left takes a Scenario, such as env.unwrapped.scenario; "
            f"got {scenario!r:.60}"
        )
    check_observation(obs, batch=True)
    rules = plain(rate_rules(scenario))
    needs = np.array([needs_now(one, scenario, rules) for one in unbatch(obs)])
    return rule_time_left(formula_times(needs)) * scenario.file_time_s


def rule_time_left(times: Floats) -> Floats:
    """The rule's estimate from ``formula_times``: the mean of the three 2-norms."""
    return times[..., :NEEDS].sum(axis=-1) / NEEDS


def needs_now(obs: Observation, scenario: Scenario, rules: PlainRules) -> Floats:
    """The 3 × N needs of one observation."""
    capacity = lasting_capacity(obs, scenario)
    return _needs(obs, capacity, obs["has"][None], obs["rank"][None], rules)[0]


def times_around(short: Shortlisted, rules: PlainRules) -> Floats:
    """The ``formula_times`` of the present, and then those to expect after each slot."""
    now, slots = short.present, short.slots
    has = np.concatenate([now["has"][None], slots.has])
    rank = np.concatenate([now["rank"][None], now["rank"] + (slots.chance > 0)])
    needs = _needs(now, now["capacity"], has, rank, rules)
    _allow_for_losses(needs, slots.chance)
    return formula_times(needs)


def _needs(obs: Observation, capacity: Floats, has: Marks, rank: Ints, rules: PlainRules) -> Floats:
    """States × 3 × N, for several states of the network of ``obs``."""
    has_requests = "wants" in obs
    times = path_times(capacity, lasting_chances(obs), rules, has_requests)
    if has_requests:
        return _needs_of_requests(has, still_wanted(obs), times)
    return _needs_of_all(has, rank, times)


@kernel
def formula_times(needs: Floats) -> Floats:
    """States × 5: the time left by each formula, from states × 3 × N needs."""
    times = np.zeros((len(needs), FORMULAS))
    for state, own in enumerate(times):
        for device in range(needs.shape[2]):
            for kind in range(NEEDS):
                own[kind] += needs[state, kind, device] ** 2
            own[_SUM] += needs[state, BY_BEST_LINK, device]
            own[_MAXIMUM] = max(own[_MAXIMUM], needs[state, BY_SUPPLY, device])
        for formula in range(FORMULAS):
            total = np.sqrt(own[formula]) if formula < NEEDS else own[formula]
            own[formula] = total * _STRETCHES[formula]
    return times


@kernel
def _allow_for_losses(needs: Floats, chance: Floats) -> None:
    """Move the needs after each slot back towards the present ones, by the chance of a loss.

    A device that is not served gains by its neighbours' packets, so it takes their mean chance.
    """
    for slot, own in enumerate(chance):
        total, served = 0.0, 0
        for device in range(len(own)):
            total, served = total + own[device], served + (own[device] > 0)
        for device in range(len(own)):
            loss = 1 - (own[device] if own[device] > 0 else total / max(served, 1))
            for kind in range(NEEDS):
                gain = needs[0, kind, device] - needs[slot + 1, kind, device]
                needs[slot + 1, kind, device] += loss * gain


@kernel
def _needs_of_all(has: Marks, rank: Ints, times: Floats) -> Floats:
    """The needs where all want every file. ``times`` are those of a packet over each link."""
    count, num_devices, num_files = has.shape
    needs, speed = np.empty((count, NEEDS, num_devices)), np.zeros(times.shape, np.float32)
    for sender in range(num_devices):
        for listener in range(num_devices):
            if sender != listener:
                speed[sender, listener] = 1 / times[sender, listener]
    best, has_offer = best_incoming(speed), np.empty(times.shape)
    for state in range(count):
        has_bits = pack(has[state])
        offers = least_offers(Files(has_bits, ~has_bits), rank[state], True)
        for sender in range(num_devices):
            for listener in range(num_devices):
                has_offer[sender, listener] = offers[sender, listener] > 0
        supply = supplies(has_offer, speed, best)
        hard = hard_needs(has_bits, rank[state], num_files, speed, _NEWS_SHARE)
        for device in range(num_devices):
            wanted = num_files - rank[state, device]
            needs[state, BY_SUPPLY, device] = wanted / supply[device]
            needs[state, BY_BEST_LINK, device] = wanted / np.sqrt(supply[device] * best[device])
            needs[state, BY_HOLDER, device] = hard[device]
    return needs


@kernel
def _needs_of_requests(has: Marks, wanted: Marks, paths: Floats) -> Floats:
    """The needs with requests: the sum of a device's shortest paths, twice, and their 2-norm."""
    needs, wanted_bits = np.zeros((len(has), NEEDS, len(paths))), pack(wanted)
    for state in range(len(has)):
        costs = request_costs(Files(pack(has[state]), wanted_bits), paths, has.shape[2])
        for device in range(len(paths)):
            total = squares = 0.0
            for cost in costs[device]:
                total, squares = total + cost, squares + cost**2
            needs[state, BY_SUPPLY, device] = _PATH_SHARE * total
            needs[state, BY_BEST_LINK, device] = _PATH_SHARE * total
            needs[state, BY_HOLDER, device] = 2 * _PATH_SHARE * np.sqrt(squares)
    return needs
