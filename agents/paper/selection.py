"""Algorithm 2 without the graph: the choice of ``greedy_mwis(graph, one_transmitter=True)``.

Vertices of different rates all conflict. So a weighted degree is a few bit counts within the
vertex's own group, plus the groups of its *peers*: other transmitters with the very same rate.
"""

from typing import NamedTuple

import numpy as np

from agents.paper.groups import TIE_MARGIN, best_file, drop_conflicts, group_weight
from d2d_env.coding.bits import count_files
from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.rates import best_useful_capacity
from d2d_env.runtime.arrays import Array, Floats, Ints
from d2d_env.runtime.jit import inlined, inner_kernel, kernel, leaf_kernel
from d2d_env.runtime.randomness import derive

Choice = tuple[float, int, int]  # A vertex of a known group: modified weight, receiver and file.


class Selection(NamedTuple):
    files: Files
    links: Array
    priorities: Floats
    linked: Array  # N×N: each row starts with the receivers of that transmitter's links.
    num_linked: Array
    group: Array  # The rest is scratch.
    members: Array
    counts: Array
    peers: Array


class Bounds(NamedTuple):
    """Upper bounds per transmitter, by which nearly all groups are skipped."""

    heaviest: Floats  # The weight of a vertex
    mass: Floats  # The summed weight of a group
    top_priority: Floats  # The same two, for a rate of 1
    priority_mass: Floats
    shared_mass: Floats  # By the hash of a rate: the mass of all transmitters that have it


@kernel
def first_links(files: Files, capacity: Floats, rate_threshold: float) -> Floats:
    """The capacities of the useful links that reach R_th or, if none does, of the best one."""
    lowest = best_useful_capacity(files, capacity, rate_threshold)
    links = np.empty(capacity.shape)
    for sender in range(len(links)):
        for receiver in range(len(links)):
            is_useful = count_offered(files, sender, receiver) > 0
            is_fast = capacity[sender, receiver] >= lowest
            links[sender, receiver] = capacity[sender, receiver] * (is_useful & is_fast)
    return links


@inlined
def select_transmitter(files: Files, links: Array, priorities: Floats, file_for: Ints) -> int:
    """Return the chosen transmitter, or -1, and write its receivers' files into ``file_for``.

    ``links`` holds the capacities of the useful links in play.
    """
    # With a literal True, numba would compile the search a second time.
    return select_among(files, links, priorities, np.True_, file_for)


@kernel
def select_among(
    files: Files, links: Floats, priorities: Floats, across: bool | np.bool_, file_for: Ints
) -> int:
    """``select_transmitter``. Without ``across``, vertices of different transmitters conflict."""
    lists, group = np.empty((4 + len(links), len(links)), np.int64), np.empty_like(files.has)
    this = Selection(
        files, links, priorities, lists[4:], lists[3], group, lists[0], lists[1], lists[2]
    )
    _list_links(this)
    sender, rate, receiver, file = _first_vertex(this, _bounds(this, across))
    if sender < 0:
        return -1
    members = this.members[: _fill_group(this, sender, rate)]
    while receiver >= 0:
        file_for[receiver] = file
        drop_conflicts(files.has, group, members, receiver, file)
        _, receiver, file = _best_in_group(this, members, sender, rate, this.peers[:0], 0.0, 0.0)
    return sender


@leaf_kernel
def _list_links(this: Selection) -> None:
    """Most links are out of play, above all in later stages, so loops go over these lists."""
    for sender in range(len(this.links)):
        count = 0
        for receiver in range(len(this.links)):
            this.linked[sender, np.uint64(count)] = receiver
            count += this.links[sender, receiver] > 0
        this.num_linked[sender] = count


@leaf_kernel
def _fill_group(this: Selection, sender: int, rate: float) -> int:
    """Write the group's files for each of its receivers. List those, and return their number."""
    files, count = this.files, 0
    for receiver in this.linked[sender, : this.num_linked[sender]]:
        for word in range(files.has.shape[1]):
            this.group[receiver, word] = files.has[sender, word] & files.sought[receiver, word]
        this.members[count] = receiver
        count += this.links[sender, receiver] >= rate
    return count


@inner_kernel
def _first_vertex(this: Selection, bounds: Bounds) -> tuple[int, float, int, int]:
    """The vertex of highest modified weight in the whole graph."""
    links, likeliest = this.links, int(bounds.heaviest.argmax())
    total_mass = bounds.mass.sum()
    best, best_score, bar = (-1, 0.0, -1, -1), 0.0, 0.0
    for column in range(len(links)):  # The heaviest vertex sets a high bar before the scan starts.
        rate = links[likeliest, column]
        if bar == 0 and rate * this.priorities[column] == bounds.heaviest[likeliest] > 0:
            bar = 0.999 * _try_group(this, bounds, likeliest, column, 0.0)[0]
    for sender in range(len(links)):
        if bounds.heaviest[sender] * total_mass < bar:
            continue
        for column in this.linked[sender, : this.num_linked[sender]]:
            score, receiver, file = _try_group(this, bounds, sender, column, bar)
            if receiver >= 0 and (best[0] < 0 or score > best_score * TIE_MARGIN):
                best, best_score = (sender, links[sender, column], receiver, file), score
                bar = max(bar, score)
    return best


@leaf_kernel
def _try_group(this: Selection, bounds: Bounds, sender: int, column: int, bar: float) -> Choice:
    """The best vertex at the rate of one link, unless none can reach ``bar``."""
    rate, peer_mass = this.links[sender, column], 0.0
    if len(bounds.shared_mass):  # The margin covers what the subtraction may round away.
        shared = bounds.shared_mass[_slot_of(rate, bounds.shared_mass)]
        peer_mass = shared - bounds.mass[sender] * (1 - 1e-12 * (shared > bounds.mass[sender]))
    weight = min(bounds.heaviest[sender], rate * bounds.top_priority[sender])
    degree = min(bounds.mass[sender], rate * bounds.priority_mass[sender]) + peer_mass
    if weight * degree < bar or _occurs(this.links[sender, :column], rate):
        return 0.0, -1, -1
    members, num_peers = this.members[: _fill_group(this, sender, rate)], 0
    weight = 0.0
    for receiver in members:
        weight = max(weight, rate * this.priorities[receiver])
    if weight * (rate * group_weight(this.group, members, this.priorities) + peer_mass) < bar:
        return 0.0, -1, -1
    if peer_mass > 0:
        for peer in range(len(this.links)):
            if peer != sender and bounds.mass[peer] > 0 and _occurs(this.links[peer], rate):
                this.peers[num_peers] = peer
                num_peers += 1
    peers = this.peers[:num_peers]
    return _best_in_group(this, members, sender, rate, peers, peer_mass * (num_peers > 0), bar)


@leaf_kernel
def _best_in_group(
    this: Selection,
    members: Ints,
    sender: int,
    rate: float,
    peers: Ints,
    peer_mass: float,
    bar: float,
) -> Choice:
    best: Choice = (0.0, -1, -1)
    most = rate * group_weight(this.group, members, this.priorities) + peer_mass
    for receiver in members:
        weight = rate * this.priorities[receiver]
        rivals = max(count_files(this.group, receiver) - 1, 0)
        if weight * (most - 0.999 * weight * rivals) >= max(bar, best[0]):  # Its own other files.
            degree, file = best_file(
                this.files.has, this.group, members, this.priorities, receiver, this.counts
            )
            score = weight * rate * (degree + _peer_weight(this, peers, rate, sender, receiver))
            if file >= 0 and (best[1] < 0 or score > best[0] * TIE_MARGIN):
                best = score, receiver, file
    return best


@leaf_kernel
def _peer_weight(this: Selection, peers: Ints, rate: float, sender: int, receiver: int) -> float:
    """The priority of the peers' vertices that share no device with this link."""
    files, total = this.files, 0.0
    for peer in peers:
        if peer != receiver:
            for other in this.linked[peer, : this.num_linked[peer]]:
                if this.links[peer, other] >= rate and other != receiver and other != sender:
                    total += this.priorities[other] * count_offered(files, peer, other)
    return total


@inner_kernel
def _bounds(this: Selection, across: bool | np.bool_) -> Bounds:
    files, links, num_links = this.files, this.links, 0
    rows = np.zeros((4, len(links)))
    for sender in range(len(links)):
        heaviest = mass = top_priority = priority_mass = 0.0
        for receiver in this.linked[sender, : this.num_linked[sender]]:
            rate, priority = links[sender, receiver], this.priorities[receiver]
            vertices = count_offered(files, sender, receiver)
            heaviest, top_priority = max(heaviest, rate * priority), max(top_priority, priority)
            mass += rate * priority * vertices
            priority_mass += priority * vertices
        num_links += this.num_linked[sender]
        rows[0, sender], rows[1, sender] = heaviest, mass
        rows[2, sender], rows[3, sender] = top_priority, priority_mass

    # Rates that collide only loosen the bound.
    shared_mass = np.zeros(across << (2 + int(np.log2(num_links + 1))))
    if across:
        for sender in range(len(links)):
            for receiver in this.linked[sender, : this.num_linked[sender]]:
                shared_mass[_slot_of(links[sender, receiver], shared_mass)] += rows[1, sender]
    return Bounds(rows[0], rows[1], rows[2], rows[3], shared_mass)


@leaf_kernel
def _slot_of(rate: float, table: Floats) -> int:
    return derive(np.float64(rate).view(np.int64), 0) & (len(table) - 1)  # type: ignore[arg-type]


@leaf_kernel
def _occurs(capacities: Floats, rate: float) -> bool:
    matches = 0
    for receiver in range(len(capacities)):
        matches += capacities[receiver] == rate
    return matches > 0
