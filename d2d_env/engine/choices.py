"""What the environment picks when an action leaves the files or the rate open."""

from typing import NamedTuple

import numpy as np

from d2d_env.coding.offers import Files
from d2d_env.coding.xor import Worth, decodes, greedy_xor, packet_worth
from d2d_env.engine.state import Constants
from d2d_env.radio.rates import PlainRules, RateRules, is_exact, net_rate, supports, usable_rate
from d2d_env.runtime.arrays import Array, Bitsets, Bytes, Flags, Floats, Ints
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.views.relaying import (
    COST_POWER,
    device_weights,
    mark_sought,
    path_times,
    request_costs,
    write_values,
)


class UsefulLinks(NamedTuple):
    """The links that could serve somebody in this slot, in order of their senders."""

    sender: Array
    listener: Array
    capacity: Floats  # With interference.


class Workspace(NamedTuple):
    """The decision while it is completed, and scratch. One serves a whole batch."""

    senders: Ints  # Room for their list.
    worth: Worth  # It has values only with requests, and then:
    sought: Bitsets  # N×words: the files that have one.
    is_open: Flags  # N: this transmitter's XOR is the environment's to pick.
    xors: Bitsets  # N×words
    room: UsefulLinks
    received: Floats  # N: all the power that reaches a device.
    is_served: Flags  # N
    audience: Ints  # N
    gain: Floats  # 2×F
    residue: Bytes  # One GF(256) packet
    true_snr: Floats  # N×N in the senders' rows. Empty unless the report is stale.


@inner_kernel
def new_workspace(
    constants: Constants, num_devices: int, num_files: int, num_stale: int
) -> Workspace:
    requesters, lossy = (
        num_devices * constants.has_requests,
        num_devices * constants.has_link_losses,
    )
    most = num_devices**2 // 4  # Half transmit and half listen.
    return Workspace(
        senders=np.empty(num_devices, np.int64),
        worth=Worth(
            np.empty(num_devices), np.empty((requesters, num_files)), np.empty((lossy, lossy))
        ),
        sought=np.empty((requesters, (num_files + 63) // 64), np.int64),
        is_open=np.empty(num_devices, np.bool_),
        xors=np.empty((num_devices, (num_files + 63) // 64), np.int64),
        room=UsefulLinks(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)),
        received=np.empty(num_devices),
        is_served=np.empty(num_devices, np.bool_),
        audience=np.empty(num_devices, np.int64),
        gain=np.zeros((2, num_files)),
        residue=np.empty(num_files, np.uint8),
        true_snr=np.zeros((num_stale, num_stale), np.float32),
    )


@leaf_kernel
def choose_xors(files: Files, links: UsefulLinks, rate: float, work: Workspace) -> float:
    """Fill the open XORs in device order, each for the listeners that are still unserved.

    Returns the summed worth served. UsefulLinks from a sender that is not open must be useful.
    """
    count, served = len(links.sender), 0.0
    for link in range(count):
        work.is_served[links.listener[link]] = False
    for link in range(count):
        sender, listener = links.sender[link], links.listener[link]
        is_given = not work.is_open[sender] and not work.is_served[listener]
        if is_given and supports(links.capacity[link], rate):
            served += _serve(files, sender, listener, work)
    link = 0
    while link < count:
        sender, size = links.sender[link], 0
        while link < count and links.sender[link] == sender:
            if supports(links.capacity[link], rate) and not work.is_served[links.listener[link]]:
                work.audience[size] = links.listener[link]
                size += 1
            link += 1
        if work.is_open[sender]:
            audience, most = work.audience[:size], work.gain.shape[1]
            greedy_xor(files, work.worth, sender, audience, work.xors, work.gain, most)
            for listener in audience:
                if decodes(work.xors, sender, files.has, listener):
                    served += _serve(files, sender, listener, work)
    return served


@leaf_kernel
def _serve(files: Files, sender: int, listener: int, work: Workspace) -> float:
    worth = packet_worth(work.worth, work.xors, sender, files.has, listener)
    work.is_served[listener] = worth > 0
    return worth


@leaf_kernel
def choose_rate(
    files: Files, links: UsefulLinks, floor: float, rules: RateRules, work: Workspace
) -> float:
    """The link capacity of highest net rate × worth served, or 0 without a link.

    The capacities are first replaced by the rates that the margin and the table make of them.
    """
    if not is_exact(rules):
        for link in range(len(links.capacity)):
            links.capacity[link] = max(usable_rate(rules, links.capacity[link]), floor)
    best_rate, best_value = 0.0, 0.0
    for capacity in links.capacity:
        rate, within_reach = max(capacity, floor), 0.0
        for link in range(len(links.sender)):
            if supports(links.capacity[link], rate):
                within_reach += work.worth.priority[links.listener[link]]  # No value exceeds 1.
        if net_rate(rules, rate) * within_reach > best_value and rate != best_rate:
            value = net_rate(rules, rate) * choose_xors(files, links, rate, work)
            if value > best_value:
                best_rate, best_value = rate, value
    return best_rate


@leaf_kernel
def weigh_links(loss: Floats, work: Workspace) -> None:
    """Let the picks go by each link's long-run chance of delivery."""
    for sender in range(len(loss)):
        for listener in range(len(loss)):
            work.worth.chance[sender, listener] = 1 - loss[sender, listener]


@inner_kernel
def value_files(wanted: Files, lasting: Floats, plain_rules: PlainRules, work: Workspace) -> None:
    """Set the values that the picks go by with requests. ``lasting`` is the channel to expect."""
    values, paths = work.worth.values, path_times(lasting, work.worth.chance, plain_rules, np.True_)
    costs = request_costs(wanted, paths, values.shape[1])
    write_values(wanted, paths, costs, device_weights(costs, COST_POWER), np.True_, values)
    mark_sought(values, work.sought)
    scale = 1 / max(values.max(), 1e-300)
    for device in range(len(values)):
        for file in range(values.shape[1]):
            values[device, file] *= scale
