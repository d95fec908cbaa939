"""The D2D-RA-IDNC conflict graph of section IV-A, for reading and for experiments.

The policies do not build it: ``agents.paper.selection`` makes the same choice on bitsets.
"""

import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np

from agents.paper.priorities import paper_priorities
from agents.paper.selection import first_links
from d2d_env import Scenario
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.views.demand import Demand, demand_of
from d2d_env.views.observations import check_observation

MAX_VERTICES = 10_000


class Vertex(NamedTuple):
    """A delivery: ``transmitter`` sends ``file`` to ``receiver`` at ``rate`` bit/s/Hz."""

    transmitter: int
    rate: float
    receiver: int
    file: int


def conflict_graph(
    obs: Observation, scenario: Scenario, priorities: Floats | None = None
) -> nx.Graph:
    """Build the conflict graph of a slot's first round, whose nodes are weighted deliveries.

    ``priorities`` replaces ``paper_priorities``. An independent set is a set of deliveries that
    can share a slot, interference aside.

    Args:
        obs: One observation of ``CLNC-D2D-v0``.
        scenario: That of its env.
        priorities: N weights of the receivers.

    Returns:
        A networkx graph. A node has ``transmitter``, ``rate`` (bit/s/Hz), ``receiver`` and
        ``file``.

    Raises:
        ValueError: If the observation's shapes disagree.
    """
    check_observation(obs)
    if priorities is None:
        priorities = paper_priorities(obs, scenario)
    if np.shape(priorities) != obs["has"].shape[:1]:
        raise ValueError(f"priorities must be N numbers; got shape {np.shape(priorities)}")
    demand = demand_of(obs)
    links = first_links(Files(*map(pack, demand)), obs["capacity"], scenario.rate_threshold)
    return graph_of_links(demand, links, priorities)


def graph_of_links(demand: Demand, links: Array, priorities: Floats) -> nx.Graph:
    """The graph over the N×N capacities ``links``, which are 0 where a link is not to be used."""
    graph, (has, wanted) = nx.Graph(), demand
    for transmitter, capacities in enumerate(links):
        for rate in dict.fromkeys(capacities[capacities > 0].tolist()):
            for receiver in np.flatnonzero(capacities >= rate).tolist():
                for file in np.flatnonzero(has[transmitter] * wanted[receiver]).tolist():
                    vertex = Vertex(transmitter, rate, receiver, file)
                    graph.add_node(vertex, weight=float(priorities[receiver] * rate))
            if len(graph) > MAX_VERTICES:
                raise ValueError(
                    f"the conflict graph has over {MAX_VERTICES:,} vertices, and nearly all pairs "
                    "are edges; use fewer devices or files"
                )
    cached = has.tolist()
    graph.add_edges_from(
        pair for pair in itertools.combinations(graph, 2) if _conflict(*pair, cached)
    )
    return graph


def _conflict(one: Vertex, other: Vertex, has: list[list[int]]) -> bool:
    if one.rate != other.rate:  # CC2
        return True
    if one.transmitter == other.transmitter:  # CC1
        each_has_the_others = has[one.receiver][other.file] and has[other.receiver][one.file]
        return one.file != other.file and not each_has_the_others
    half_duplex = one.transmitter == other.receiver or other.transmitter == one.receiver
    return half_duplex or one.receiver == other.receiver  # CC3
