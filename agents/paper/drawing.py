"""A picture of a small conflict graph."""

import itertools
from collections.abc import Collection

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agents.paper.graph import Vertex
from d2d_env.runtime.pictures import ShownFigure

MAX_DRAWN_VERTICES = 60
_CHOSEN, _OTHER = "#d55e00", "#ffffff"


def draw_conflict_graph(graph: nx.Graph, chosen: Collection[Vertex] = ()) -> Figure:
    """Draw a conflict graph of up to 60 vertices on a circle, with the ``chosen`` ones filled.

    Vertices of different rates always conflict, so those edges are faint.

    Args:
        graph: From ``conflict_graph``.
        chosen: Its vertices to fill, as from ``greedy_mwis``.

    Returns:
        A Matplotlib figure.

    Raises:
        ValueError: If the graph is too large.
    """
    if not 0 < len(graph) <= MAX_DRAWN_VERTICES:
        raise ValueError(
            f"the graph has {len(graph)} vertices, and 1 to {MAX_DRAWN_VERTICES} can be drawn; "
            "take a subgraph, or a smaller scenario"
        )
    if strangers := [vertex for vertex in chosen if vertex not in graph]:
        raise ValueError(f"{strangers[0]} is not in the graph")
    figure = ShownFigure(figsize=(7, 7.4), layout="constrained")
    axes = figure.subplots()
    vertices = sorted(graph, key=lambda vertex: (vertex.rate, vertex))
    angles = np.linspace(0, 2 * np.pi, len(vertices), endpoint=False)
    places = dict(zip(vertices, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    for one, other in itertools.combinations(vertices, 2):
        if graph.has_edge(one, other):
            is_plain = one.rate != other.rate
            colour, layer = ("#e6e6e6", 1) if is_plain else ("#333333", 2)
            axes.plot(
                *zip(places[one], places[other], strict=True),
                c=colour,
                lw=0.5 * layer,
                zorder=layer,
            )
    fills = [_CHOSEN if vertex in chosen else _OTHER for vertex in vertices]
    axes.scatter(np.cos(angles), np.sin(angles), s=110, c=fills, edgecolors="#333333", zorder=3)
    for vertex, degrees in zip(vertices, np.degrees(angles), strict=True):
        is_left = 90 < degrees < 270
        axes.text(
            1.07 * places[vertex][0],
            1.07 * places[vertex][1],
            f"{vertex.transmitter}→{vertex.receiver} f{vertex.file} @{vertex.rate:.3g}",
            rotation=degrees - 180 * is_left,
            rotation_mode="anchor",
            ha="right" if is_left else "left",
            va="center",
            size=9,
            weight="bold" if vertex in chosen else "normal",
        )
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    axes.set_title("transmitter→receiver, file @ rate (bit/s/Hz)", fontsize="medium")
    axes.set_axis_off()
    keys = [
        Line2D([], [], ls="", marker="o", ms=9, mfc=_CHOSEN, mec="#333333", label="chosen"),
        Line2D([], [], color="#333333", label="conflict at one rate"),
        Line2D([], [], color="#cccccc", label="different rates"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure
