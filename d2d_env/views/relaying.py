"""What a file is worth at each listener under requests, whether it wants it or relays it.

A request's *cost* is the shortest path from a holder of its file, in units of B/W. A file's
*value* at a listener is how much it would shorten those paths, each weighted by its device.
"""

import numpy as np

from d2d_env.coding.bits import contains, pop_file
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, RateRules, net_rate, round_down
from d2d_env.runtime.arrays import Array, Bitsets, Floats
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.runtime.randomness import derive

COST_POWER = 0.75  # A device's weight is its summed costs to this power.
_BACKLOG_POWER = 0.5
_FLOODING = 1e-3  # With no path today, any holder may meet one later, and gets this share.


@kernel
def path_times(
    capacity: Floats, chance: Floats, plain_rules: PlainRules, relays: bool | np.bool_
) -> Floats:
    """N×N ``[from, to]``: the time for a file, hop by hop or directly; infinite without a path.

    ``chance`` is each link's of delivering a packet, or empty.
    """
    rules, times = RateRules(*plain_rules), np.empty(capacity.shape)
    for sender in range(len(times)):
        for device in range(len(times)):
            link = np.float64(capacity[sender, device])
            # A link under the table's lowest rate serves only when the fading lifts it.
            times[sender, device] = 1 / net_rate(
                rules, round_down(rules.table, link) or link**2 / 8
            )
            if chance.size:
                times[sender, device] /= chance[sender, device]
        times[sender, sender] = 0.0
    if relays:
        for relay in range(len(times)):  # Floyd and Warshall
            onward = times[relay].copy()
            for row in times:
                so_far = row[relay]
                for device in range(len(row)):
                    row[device] = min(row[device], so_far + onward[device])
    return times


@inner_kernel
def request_costs(wanted: Files, paths: Array, num_files: int) -> Floats:
    """N×F, and 0 for a file that is not wanted. One without a path costs twice the longest."""
    costs, longest = np.zeros((len(paths), num_files)), 1.0
    for time in paths.flat:
        longest = max(longest, time) if time < np.inf else longest
    for device in range(len(paths)):
        for word in range(wanted.sought.shape[1]):
            left = wanted.sought[device, word]
            while left:
                file, left = pop_file(left, word)
                costs[device, file] = min(_nearest(wanted, paths, device, file), 2 * longest)
    return costs


@leaf_kernel
def _nearest(wanted: Files, paths: Floats, device: int, file: int) -> float:
    time = np.inf
    for holder in range(len(paths)):
        if contains(wanted.has, holder, file):
            time = min(time, paths[holder, device])
    return time


@inner_kernel
def device_weights(costs: Floats, power: float) -> Floats:
    weights = np.empty(len(costs))
    for device in range(len(costs)):
        weights[device] = costs[device].sum() ** power
    return weights


@inner_kernel
def write_values(
    wanted: Files,
    paths: Floats,
    costs: Floats,
    weights: Floats,
    relays: bool | np.bool_,
    values: Floats,
) -> None:
    """Fill the N×F ``values``. They are 0 for a file that the listener has.

    A device's requests for files with the same holders form a queue, and a longer queue weighs
    more. That keeps the queues level, so that an XOR still finds one partner in each.
    """
    values.fill(0)
    holders = np.zeros(costs.shape[1], np.int64)  # A hash of each file's holders.
    for device in range(len(costs)):
        for file in range(len(holders)):
            holders[file] ^= derive(0, device) * contains(wanted.has, device, file)
    for device in range(len(costs)):
        for file, cost in enumerate(costs[device]):
            if cost == 0:
                continue
            backlog = 0
            for other in range(len(holders)):
                backlog += (holders[other] == holders[file]) & (costs[device, other] > 0)
            weight = weights[device] * backlog**_BACKLOG_POWER
            least = _FLOODING * cost if _nearest(wanted, paths, device, file) == np.inf else 0.0
            for listener in range(len(costs)):
                if (relays or listener == device) and not contains(wanted.has, listener, file):
                    values[listener, file] += weight * max(cost - paths[listener, device], least)


@leaf_kernel
def mark_sought(values: Floats, sought: Bitsets) -> None:
    """Write the bitsets of the files that have a value."""
    sought.fill(0)
    for device in range(len(values)):
        for file in range(values.shape[1]):
            sought[device, file >> 6] |= np.int64(values[device, file] > 0) << (file & 63)


@leaf_kernel
def write_link_worths(has_bits: Bitsets, values: Floats, link_worth: Floats) -> None:
    """``[from, to]``: the highest value, at the second, of a file that the first has."""
    link_worth.fill(0)
    for listener in range(len(values)):
        for file, value in enumerate(values[listener]):
            if value > 0:
                for sender in range(len(values)):
                    offered = value * contains(has_bits, sender, file)
                    link_worth[sender, listener] = max(link_worth[sender, listener], offered)
