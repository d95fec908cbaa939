"""Maximum-weight independent sets of a networkx graph whose nodes have a ``weight``."""

from collections.abc import Hashable

import networkx as nx

from agents.paper.groups import TIE_MARGIN

MAX_EXACT_VERTICES = 400


def greedy_mwis(graph: nx.Graph, *, one_transmitter: bool = False) -> list[Hashable]:
    """Algorithm 2: keep taking the free vertex of highest weight × weighted degree.

    The weighted degree sums the remaining vertices that agree with a vertex, itself included.
    Ties go to the earlier node. With ``one_transmitter`` the search stays in the subgraph of the
    first vertex's transmitter, as RA-IDNC and each round of CLNC do.

    Args:
        graph: A networkx graph whose nodes have a ``weight``.
        one_transmitter: Whether all chosen vertices must share a transmitter.

    Returns:
        The nodes of an independent set, in the order in which they were taken.
    """
    weights = dict(graph.nodes(data="weight", default=1.0))
    chosen: list[Hashable] = []
    remaining = list(graph)
    while remaining:
        best, best_score = remaining[0], 0.0
        for vertex in remaining:
            conflicts = graph.adj[vertex]
            degree = sum(weights[other] for other in remaining if other not in conflicts)
            if weights[vertex] * degree > best_score * TIE_MARGIN:
                best, best_score = vertex, weights[vertex] * degree
        chosen.append(best)
        remaining = [v for v in remaining if v != best and v not in graph.adj[best]]
        if one_transmitter:
            remaining = [v for v in remaining if v.transmitter == best.transmitter]
    return chosen


def exact_mwis(graph: nx.Graph) -> list[Hashable]:
    """Find the heaviest independent set of up to 400 vertices, heaviest vertex first.

    Args:
        graph: A networkx graph whose nodes have a ``weight``.

    Returns:
        The nodes of that set.

    Raises:
        ValueError: If the graph is too large.
    """
    if len(graph) > MAX_EXACT_VERTICES:
        raise ValueError(
            f"exact_mwis takes up to {MAX_EXACT_VERTICES} vertices, and this graph has "
            f"{len(graph)}; use greedy_mwis"
        )
    weights = dict(graph.nodes(data="weight", default=1.0))
    # networkx wants whole weights. Floats are fractions over powers of two, so this is exact.
    ratios = {vertex: float(weight).as_integer_ratio() for vertex, weight in weights.items()}
    scale = max((denominator for _, denominator in ratios.values()), default=1)
    agreements = nx.complement(graph)
    for vertex, (numerator, denominator) in ratios.items():
        agreements.nodes[vertex]["weight"] = numerator * (scale // denominator)
    agreements.remove_nodes_from([vertex for vertex in graph if weights[vertex] <= 0])
    return sorted(nx.max_weight_clique(agreements)[0], key=lambda vertex: -weights[vertex])
