"""What the environment picks when an action leaves the files or the rate open."""

from typing import NamedTuple

import numpy as np

from d2d_env.arrays import Array
from d2d_env.bits import count_lacking
from d2d_env.jit import kernel, leaf_kernel
from d2d_env.limits import RATE_TOLERANCE
from d2d_env.xor import decodes, greedy_xor


class Links(NamedTuple):
    """The links that could serve somebody in this slot, in order of their senders."""

    sender: Array
    listener: Array
    capacity: Array  # With interference.


class Workspace(NamedTuple):
    """The decision while it is completed, and scratch. One serves a whole batch."""

    priority: Array  # N
    is_open: Array  # N: this transmitter's XOR is the environment's to pick.
    xors: Array  # N×words
    is_served: Array  # N
    audience: Array  # N
    gain: Array  # F


@kernel
def new_workspace(num_devices: int, num_files: int) -> Workspace:
    return Workspace(
        np.empty(num_devices),
        np.empty(num_devices, np.bool_),
        np.empty((num_devices, (num_files + 63) // 64), np.int64),
        np.empty(num_devices, np.bool_),
        np.empty(num_devices, np.int64),
        np.zeros(num_files),
    )


@leaf_kernel
def supports(capacity: float, rate: float) -> bool:
    return rate <= capacity * (1 + RATE_TOLERANCE)


@leaf_kernel
def best_useful_capacity(has_bits: Array, capacity: Array, enough: float) -> float:
    """The best capacity, alone, of a link that has a file to offer; at most ``enough``."""
    best = 0.0
    for sender in range(len(has_bits)):
        for listener in range(len(has_bits)):
            link = np.float64(capacity[sender, listener])
            if link > best and count_lacking(has_bits, sender, has_bits, listener):
                if link >= enough:
                    return enough
                best = float(link)
    return best


@leaf_kernel
def rate_floor(has_bits: Array, capacity: Array, rate_threshold: float) -> float:
    """R_th, or half the best useful link if that does not reach R_th even alone."""
    best = best_useful_capacity(has_bits, capacity, rate_threshold)
    return best if best >= rate_threshold else best / 2


@leaf_kernel
def choose_xors(has_bits: Array, links: Links, rate: float, work: Workspace) -> float:
    """Fill the open XORs in device order, each for the listeners that are still unserved.

    Returns the summed priority served. Links from a sender that is not open must be useful.
    """
    count, served = len(links.sender), 0.0
    for link in range(count):
        work.is_served[links.listener[link]] = False
    for link in range(count):
        listener = links.listener[link]
        is_given = not work.is_open[links.sender[link]] and not work.is_served[listener]
        if is_given and supports(links.capacity[link], rate):
            work.is_served[listener] = True
            served += work.priority[listener]

    link = 0
    while link < count:
        sender, size = links.sender[link], 0
        while link < count and links.sender[link] == sender:
            if supports(links.capacity[link], rate) and not work.is_served[links.listener[link]]:
                work.audience[size] = links.listener[link]
                size += 1
            link += 1
        if work.is_open[sender]:
            audience = work.audience[:size]
            greedy_xor(has_bits, sender, audience, work.priority, work.xors, work.gain)
            for listener in audience:
                if decodes(work.xors, sender, has_bits, listener):
                    work.is_served[listener] = True
                    served += work.priority[listener]
    return served


@leaf_kernel
def choose_rate(has_bits: Array, links: Links, floor: float, work: Workspace) -> float:
    """The link capacity of highest rate × priority served, or 0 without a link."""
    best_rate, best_value = 0.0, 0.0
    for capacity in links.capacity:
        rate, within_reach = max(capacity, floor), 0.0
        for link in range(len(links.sender)):
            if supports(links.capacity[link], rate):
                within_reach += work.priority[links.listener[link]]
        if rate * within_reach > best_value and rate != best_rate:
            value = rate * choose_xors(has_bits, links, rate, work)
            if value > best_value:
                best_rate, best_value = rate, value
    return best_rate
