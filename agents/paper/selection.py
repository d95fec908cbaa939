"""Algorithm 2 without the graph: the choice of ``greedy_mwis(graph, one_transmitter=True)``.

The vertices of one transmitter and rate form a *group*, held as one bitset of files per receiver.
Vertices of different rates all conflict, so a weighted degree is a few bit counts within the
group, plus the groups of other transmitters that have the very same rate.
"""

import numpy as np

from d2d_env.arrays import Array
from d2d_env.bits import add, clear, contains, count_bits, count_lacking, pop_file
from d2d_env.choices import best_useful_capacity
from d2d_env.jit import kernel, leaf_kernel

# Scores this close are a tie, so that the order of a sum cannot decide.
TIE_MARGIN = 1 + 1e-12


@kernel
def first_links(has_bits: Array, capacity: Array, rate_threshold: float) -> Array:
    """The capacities of the useful links that reach R_th or, if none does, of the best one."""
    lowest = best_useful_capacity(has_bits, capacity, rate_threshold)
    links = np.zeros(capacity.shape)
    for sender in range(len(links)):
        for receiver in range(len(links)):
            is_useful = count_lacking(has_bits, sender, has_bits, receiver) > 0
            if is_useful and capacity[sender, receiver] >= lowest:
                links[sender, receiver] = capacity[sender, receiver]
    return links


@kernel
def select_transmitter(
    has_bits: Array, links: Array, priorities: Array, across: bool, file_for: Array
) -> int:
    """Return the chosen transmitter, or -1, and write its receivers' files into ``file_for``.

    ``links`` holds the capacities of the useful links in play. Without ``across``, the vertices
    of different transmitters conflict.
    """
    group, counts = np.empty_like(has_bits), np.empty(len(links), np.int64)
    members = np.empty(len(links), np.int64)
    sender, rate, receiver, file = _first_vertex(
        has_bits, links, priorities, across, group, members, counts
    )
    if sender < 0:
        return -1
    members = members[: _fill_group(has_bits, links, sender, rate, group, members)]
    while receiver >= 0:
        file_for[receiver] = file
        _drop_conflicts(has_bits, group, members, receiver, file)
        chosen, best_score, total = -1, 0.0, _group_weight(group, members, priorities)
        for candidate in members:
            if priorities[candidate] * total >= best_score:
                degree, option = _best_file(has_bits, group, members, priorities, candidate, counts)
                score = priorities[candidate] * degree
                if option >= 0 and (chosen < 0 or score > best_score * TIE_MARGIN):
                    chosen, file, best_score = candidate, option, score
        receiver = chosen
    return sender


@kernel
def _first_vertex(
    has_bits: Array,
    links: Array,
    priorities: Array,
    across: bool,
    group: Array,
    room: Array,
    counts: Array,
) -> tuple[int, float, int, int]:
    """The vertex of highest modified weight in the whole graph. Bounds skip nearly all groups."""
    heaviest, mass = _weigh_transmitters(has_bits, links, priorities)
    total_mass, bar = mass.sum(), 0.999 * heaviest.max() ** 2  # The best vertex alone has this.
    best, best_score = (-1, 0.0, -1, -1), 0.0
    peer_room = np.empty(len(links), np.int64)
    for sender in range(len(links)):
        widest = total_mass if across else mass[sender]
        if heaviest[sender] * widest < max(bar, best_score):
            continue
        for column in range(len(links)):
            rate = links[sender, column]
            if rate == 0:
                continue
            top = rate * _top_priority(links[sender], rate, priorities)
            if top * widest < max(bar, best_score) or _occurs(links[sender, :column], rate):
                continue
            num_peers, peer_mass = (
                _peers(links, sender, rate, mass, peer_room) if across else (0, 0)
            )
            peers = peer_room[:num_peers]
            members = room[: _fill_group(has_bits, links, sender, rate, group, room)]
            most = rate * _group_weight(group, members, priorities) + peer_mass
            for receiver in members:
                weight = rate * priorities[receiver]
                if weight * most < max(bar, best_score):
                    continue
                degree, file = _best_file(has_bits, group, members, priorities, receiver, counts)
                degree += _peer_weight(has_bits, links, priorities, peers, rate, sender, receiver)
                if best[0] < 0 or weight * rate * degree > best_score * TIE_MARGIN:
                    best, best_score = (sender, rate, receiver, file), weight * rate * degree
    return best


@kernel
def _weigh_transmitters(has_bits: Array, links: Array, priorities: Array) -> tuple[Array, Array]:
    """Per transmitter: its heaviest vertex, and a bound on the summed weight of any one group."""
    heaviest, mass = np.zeros(len(links)), np.zeros(len(links))
    for sender in range(len(links)):
        top = total = 0.0
        for receiver in range(len(links)):
            if links[sender, receiver] > 0:
                weight = links[sender, receiver] * priorities[receiver]
                top = max(top, weight)
                total += weight * count_lacking(has_bits, sender, has_bits, receiver)
        heaviest[sender], mass[sender] = top, total
    return heaviest, mass


@leaf_kernel
def _top_priority(capacities: Array, rate: float, priorities: Array) -> float:
    top = 0.0
    for receiver in range(len(capacities)):
        top = max(top, priorities[receiver] * (capacities[receiver] >= rate))
    return top


@leaf_kernel
def _occurs(capacities: Array, rate: float) -> bool:
    matches = 0
    for receiver in range(len(capacities)):
        matches += capacities[receiver] == rate
    return matches > 0


@leaf_kernel
def _peers(links: Array, sender: int, rate: float, mass: Array, room: Array) -> tuple[int, float]:
    """List the other transmitters that have this rate. Return their number and summed mass."""
    count, peer_mass = 0, 0.0
    for peer in range(len(room)):
        if peer != sender and mass[peer] > 0 and _occurs(links[peer], rate):
            room[count] = peer
            peer_mass += mass[peer]
            count += 1
    return count, peer_mass


@leaf_kernel
def _peer_weight(
    has_bits: Array,
    links: Array,
    priorities: Array,
    peers: Array,
    rate: float,
    sender: int,
    receiver: int,
) -> float:
    """The priority of the peers' vertices that share no device with this link."""
    total = 0.0
    for peer in peers:
        for other in range(len(links) if peer != receiver else 0):
            if links[peer, other] >= rate and other != receiver and other != sender:
                total += priorities[other] * count_lacking(has_bits, peer, has_bits, other)
    return total


@leaf_kernel
def _fill_group(
    has_bits: Array, links: Array, sender: int, rate: float, group: Array, room: Array
) -> int:
    """Write the group's files for each of its receivers. List those, and return their number."""
    count = 0
    for receiver in range(len(links)):
        if links[sender, receiver] >= rate:
            for word in range(group.shape[1]):
                group[receiver, word] = has_bits[sender, word] & ~has_bits[receiver, word]
            room[count] = receiver
            count += 1
    return count


@leaf_kernel
def _group_weight(group: Array, members: Array, priorities: Array) -> float:
    total = 0.0
    for receiver in members:
        for word in range(group.shape[1]):
            total += priorities[receiver] * count_bits(group[receiver, word])
    return total


@leaf_kernel
def _best_file(
    has_bits: Array, group: Array, members: Array, priorities: Array, receiver: int, counts: Array
) -> tuple[float, int]:
    """The receiver's vertex of highest degree within the group: (priority that agrees, file)."""
    for other in members:  # The other's files that this receiver could XOR away.
        counts[other] = 0
        for word in range(group.shape[1]):
            counts[other] += count_bits(group[other, word] & has_bits[receiver, word])
    best_degree, best_file = 0.0, -1
    for word in range(group.shape[1]):
        remaining = group[receiver, word]
        while remaining:
            file, remaining = pop_file(remaining, word)
            degree = 0.0
            for other in members:
                can_cancel = contains(has_bits, other, file)
                agreeing = counts[other] if can_cancel else int(contains(group, other, file))
                degree += priorities[other] * agreeing
            if best_file < 0 or degree > best_degree * TIE_MARGIN:
                best_degree, best_file = degree, file
    return best_degree, best_file


@leaf_kernel
def _drop_conflicts(
    has_bits: Array, group: Array, members: Array, receiver: int, file: int
) -> None:
    """Remove a chosen vertex from the group, with all that conflict with it (CC1)."""
    for other in members:
        if contains(has_bits, other, file):
            for word in range(group.shape[1]):
                group[other, word] &= has_bits[receiver, word]
        else:
            shares_the_file = other != receiver and contains(group, other, file)
            clear(group, other)
            if shares_the_file:
                add(group, other, file)
