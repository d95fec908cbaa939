"""Carrier sensing: bidders speak up by falling bids, and each hears the power of those before.

The order also counts the requests that a device heard but did not read. It knows its links to
them, and takes each to be worth as much as an average one that it read. Without that, the first
in a dense cell would be whoever has five close neighbours, not whoever reaches everybody.
"""

import numpy as np

from d2d_env.radio.rates import RateRules, net_rate, usable_rate
from d2d_env.radio.shannon import snr_for
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.views.exchange import Exchange, can_serve, discount


@inner_kernel
def sense(this: Exchange, rules: RateRules, sensed: Floats, needed: Floats) -> None:
    """Write the SNR that each device senses, and that which the rate of its own bid needs."""
    bids = np.empty(len(sensed))
    for device in range(len(bids)):
        bids[device], link = _whole_bid(this, rules, device)
        needed[device] = snr_for(link)
    sensed.fill(0)
    for device in range(len(bids)):
        for other in range(len(bids)):
            is_earlier = bids[other] > bids[device] or (
                bids[other] == bids[device] and other < device
            )
            if is_earlier and bids[other] > 0:
                sensed[device] += snr_for(this.capacity[other, device])


@leaf_kernel
def _whole_bid(this: Exchange, rules: RateRules, device: int) -> tuple[float, float]:
    """The bid, and the capacity of its weakest listener."""
    links, read = this.capacity[device], this.requests[device]
    read_urgency, count, weakest_read = 0.0, 0, np.inf
    for other in read:
        if other >= 0:
            read_urgency += this.urgency[other] * can_serve(this, device, other)
            count, weakest_read = count + 1, min(weakest_read, links[other])
    if read_urgency == 0:
        return 0.0, 0.0
    best = best_link = 0.0
    for last in range(len(links)):
        link, served = np.float64(links[last]), 0.0
        if link <= 0 or this.urgency[last] <= 0:
            continue
        for other in read:
            served += this.urgency[other] * (
                can_serve(this, device, other) and links[other] >= link
            )
        for other in range(len(links)):
            served += (
                read_urgency
                / count
                * (this.urgency[other] > 0 and link <= links[other] < weakest_read)
            )
        bid = net_rate(rules, usable_rate(rules, link)) * served * discount(rules, link)
        if bid > best:
            best, best_link = bid, link
    return best, best_link
