"""What a device learns before a slot, with no central scheduler: three rounds of short messages.

A device knows its own cache and its own links. In each round it reads at most ``NEIGHBOURS``
messages, those over its strongest links.

1. A device that wants files sends a *request*: its cache, its best link, and its *urgency*,
   which is the files that it wants over the square of its best lasting capacity.
2. A device that can serve a request that it read sends a *bid*: its best net rate × urgency served
   alone, that net rate, and its listeners with the capacity to each.
3. Each bidder says how many of the bids that it read are higher than its own. The same devices as
   in round 2 are read.
"""

from typing import NamedTuple

import numpy as np

from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.rates import RateRules, net_rate, usable_rate
from d2d_env.runtime.arrays import Flags, Floats, Ints
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.views.supply import best_incoming

NEIGHBOURS = 5
_UNDER_THRESHOLD = 1e-6  # The env sends no such slot while any link reaches R_th.


class Exchange(NamedTuple):
    capacity: Floats
    files: Files
    wants: Ints  # The requests, by sender.
    urgency: Floats
    best_link: Floats
    requests: Ints  # N × NEIGHBOURS: whose requests each device read, strongest first, then -1.
    bid: Floats  # The bids, by sender.
    bid_net_rate: Floats
    is_listener: Flags  # N × NEIGHBOURS, beside ``requests``.
    bids: Ints  # N × NEIGHBOURS: whose bids each device read.
    beaten_by: Ints


@inner_kernel
def exchange(
    files: Files, wants: Ints, capacity: Floats, lasting: Floats, rules: RateRules
) -> Exchange:
    count = len(wants)
    this = Exchange(
        capacity,
        files,
        wants,
        wants / best_incoming(lasting) ** 2,
        best_incoming(capacity),
        np.full((count, NEIGHBOURS), -1),
        np.zeros(count),
        np.zeros(count),
        np.zeros((count, NEIGHBOURS), np.bool_),
        np.full((count, NEIGHBOURS), -1),
        np.zeros(count, np.int64),
    )
    for device in range(count):
        _read_strongest(capacity[device], this.urgency, this.requests[device])
        _make_bid(this, rules, device)
    for device in range(count):
        _read_strongest(capacity[:, device], this.bid, this.bids[device])
        for other in this.bids[device]:
            this.beaten_by[device] += other >= 0 and outbids(this, other, device)
    return this


@leaf_kernel
def _read_strongest(links: Floats, speaks: Floats, read: Ints) -> None:
    for other in range(len(links)):
        place = len(read) if speaks[other] > 0 and links[other] > 0 else -1
        while place > 0 and (read[place - 1] < 0 or links[read[place - 1]] < links[other]):
            place -= 1
            if place + 1 < len(read):
                read[place + 1] = read[place]
        if 0 <= place < len(read):
            read[place] = other


@leaf_kernel
def can_serve(this: Exchange, device: int, other: int) -> bool:
    return other >= 0 and count_offered(this.files, device, other) > 0


@leaf_kernel
def discount(rules: RateRules, link: float) -> float:
    return 1.0 if link >= rules.threshold else _UNDER_THRESHOLD


@leaf_kernel
def _make_bid(this: Exchange, rules: RateRules, device: int) -> None:
    served, audience = 0.0, 0
    for place, other in enumerate(this.requests[device]):
        if can_serve(this, device, other):
            served += this.urgency[other]
            link = np.float64(this.capacity[device, other])
            own_net_rate = net_rate(rules, usable_rate(rules, link))
            bid = own_net_rate * served * discount(rules, link)
            if bid > this.bid[device]:
                this.bid[device], this.bid_net_rate[device], audience = bid, own_net_rate, place + 1
    for place in range(audience):
        this.is_listener[device, place] = can_serve(this, device, this.requests[device, place])


@leaf_kernel
def outbids(this: Exchange, one: int, other: int) -> bool:
    """The lower number wins a tie."""
    return this.bid[one] > this.bid[other] or (this.bid[one] == this.bid[other] and one < other)
