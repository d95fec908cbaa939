"""What ``Shortlist`` shows of the search's slots: each one's time, by five short formulas.

A device's *need* is a rough time for it alone to get what it wants. A formula makes the time left
of all the needs. All times are in units of B/W.
"""

import numpy as np

from agents.search.candidates import Shortlisted
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Floats, Ints, Marks
from d2d_env.runtime.jit import kernel
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import demand_of, packets_wanted
from d2d_env.views.relaying import path_times, request_costs
from d2d_env.views.shortfalls import hard_needs, least_offers
from d2d_env.views.supply import best_incoming, supplies

# The observation starts with these. Each slot after the first then has the differences to that one.
HAS_SECOND, _LOG_PACKETS, _LOG_LENGTH, HEAD = range(4)
LENGTH, LAG, TOTALS, PER_SLOT = 0, 1, 2, 7
SMOOTH = 3  # So many of the formulas are roots of sums of squares. The other two: a sum, a maximum.
_STRETCHES = np.array([1.2, 1.2, 0.8, 0.45, 2.0])  # They bring each near the time that is left.
_PATH_SHARE, _NEWS_SHARE = 1.3, 0.5


def feature_count(size: int) -> int:
    return HEAD + PER_SLOT * (size - 1)


def describe(short: Shortlisted, rules: PlainRules, size: int) -> tuple[Floats, float]:
    """The observation, and the time that is left now. A slot that is not there has zeros."""
    now, slots = short.present, short.slots
    has = np.concatenate([now["has"][None], slots.has])
    is_served = slots.chance > 0
    rank = np.concatenate([now["rank"][None], now["rank"] + is_served])
    has_requests = "wants" in now
    times = path_times(now["capacity"], lasting_chances(now), rules, has_requests)
    if has_requests:
        needs = _needs_of_requests(has, demand_of(now)[1], times)
    else:
        needs = _needs_of_all(has, rank, times)
    # Those to expect. A device that is not served gains by its neighbours' packets.
    usual = slots.chance.sum(axis=1) / is_served.sum(axis=1).clip(min=1)
    chance = np.where(is_served, slots.chance, usual[:, None])
    needs[1:] += (1 - chance[:, None]) * (needs[0] - needs[1:])
    formulas = np.sqrt((needs**2).sum(axis=2)), needs[:, 1].sum(axis=1), needs[:, 0].max(axis=1)
    left = np.column_stack(formulas) * _STRETCHES
    left_now, packets = float(left[0, :SMOOTH].mean()), int(packets_wanted(now).sum())

    columns = np.column_stack([slots.length, short.lag, slots.length[:, None] + left[1:]])
    unit = max(left_now, 1e-30) / max(packets, 1)
    differences = ((columns[1:] - columns[0]) / unit).ravel()
    features = np.zeros(feature_count(size), np.float32)
    features[HEAD : HEAD + len(differences)] = differences / (1 + np.abs(differences) / 4)
    features[HAS_SECOND] = len(columns) > 1
    features[_LOG_PACKETS:HEAD] = (
        np.log(np.clip([packets / 20, columns[0, 0] / unit / 4], 0.02, 50)) / 2
    )
    return features, left_now


@kernel
def _needs_of_all(has: Marks, rank: Ints, times: Floats) -> Floats:
    """States × 3 × N: by a device's supply, by that and its best link, and by each packet's best
    holder. ``times`` are those of a packet over each link."""
    count, num_devices, num_files = has.shape
    needs, speed = np.empty((count, 3, num_devices)), np.zeros(times.shape, np.float32)
    for sender in range(num_devices):
        for listener in range(num_devices):
            if sender != listener:
                speed[sender, listener] = 1 / times[sender, listener]
    best, has_offer = best_incoming(speed), np.empty(times.shape)
    for state in range(count):
        has_bits = pack(has[state])
        offers = least_offers(Files(has_bits, ~has_bits), rank[state], True)
        for link in range(offers.size):
            has_offer.flat[link] = offers.flat[link] > 0
        supply = supplies(has_offer, speed, best)
        hard = hard_needs(has_bits, rank[state], num_files, speed, _NEWS_SHARE)
        for device in range(num_devices):
            wanted = num_files - rank[state, device]
            needs[state, 0, device] = wanted / supply[device]
            needs[state, 1, device] = wanted / np.sqrt(supply[device] * best[device])
            needs[state, 2, device] = hard[device]
    return needs


@kernel
def _needs_of_requests(has: Marks, wanted: Marks, paths: Floats) -> Floats:
    """The same with requests: the sum of a device's shortest paths, two times, and their 2-norm."""
    needs, wanted_bits = np.zeros((len(has), 3, len(paths))), pack(wanted)
    for state in range(len(has)):
        costs = request_costs(Files(pack(has[state]), wanted_bits), paths, has.shape[2])
        for device in range(len(paths)):
            total = squares = 0.0
            for cost in costs[device]:
                total, squares = total + cost, squares + cost**2
            needs[state, 0, device] = _PATH_SHARE * total
            needs[state, 1, device] = _PATH_SHARE * total
            needs[state, 2, device] = 2 * _PATH_SHARE * np.sqrt(squares)
    return needs
