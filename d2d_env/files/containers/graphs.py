"""A networkx graph, or a file of one: GraphML, GML or node-link JSON. networkx parses them."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from d2d_env.files.containers.cells import is_value
from d2d_env.files.containers.sheet import MOST_IDS
from d2d_env.files.containers.text import first_bytes, read_bytes, read_text
from d2d_env.files.reading import Names, as_name, listed
from d2d_env.runtime.limits import MAX_DEVICES

if TYPE_CHECKING:
    import networkx as nx

_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)


class Graph(NamedTuple):
    names: Names  # Of all nodes, also those without an edge.
    edges: list[tuple[str, str, Mapping[str, object]]]  # Two names, and the attributes.
    is_directed: bool


def graph_of(label: str, graph: "nx.Graph") -> Graph:
    """The names and the edges of a networkx graph."""
    check_node_count(label, len(graph))
    name_of = {node: as_name(node) for node in graph}
    names = tuple(name_of.values())
    if len(set(names)) < len(names) or not all(names):
        odd = {repr(name) for name in names if names.count(name) > 1 or not name}
        raise ValueError(f"{label}: each node needs a name of its own; mend {listed(sorted(odd))}")
    edges = [(name_of[one], name_of[other], own) for one, other, own in graph.edges(data=True)]
    return Graph(names, edges, graph.is_directed())


def check_node_count(label: str, count: int) -> None:
    if count > MOST_IDS:
        raise ValueError(
            f"{label} has {count:,} nodes; the limit is {MAX_DEVICES} devices, which devices may "
            f"pick among {MOST_IDS:,}"
        )


def read_graph_file(path: Path, encoding: str | None) -> Graph | None:
    """The graph in a file, or None if it is of another kind."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".graphml" or (suffix == ".xml" and b"<graphml" in first_bytes(path, 2**16)):
        kind, parse, content = "GraphML", _from_graphml, read_bytes(path)
    elif suffix in (".gml", ".json", ".netjson"):
        kind, parse = ("GML", _from_gml) if suffix == ".gml" else ("node-link JSON", _from_json)
        content = read_text(path, encoding).encode()
    else:
        return None
    try:
        graph = parse(content)
    except Exception as error:  # The parsers raise all kinds.
        raise ValueError(f"{path} is not valid {kind}: {error!s:.200}") from None
    return graph_of(str(path), graph)


def _from_graphml(content: bytes) -> "nx.Graph":
    import networkx as nx

    return nx.read_graphml(io.BytesIO(content))


def _from_gml(content: bytes) -> "nx.Graph":
    """Parse GML. The nodes are named by their labels if those all differ, and else by their ids."""
    import networkx as nx

    # networkx refuses a repeated edge, unless the file declares a multigraph.
    text = _GML_START.sub("graph [ multigraph 1 ", content.decode(), count=1)
    graph = nx.parse_gml(text, label=None)
    labels = {node: as_name(label) for node, label in graph.nodes(data="label", default="")}
    are_names = all(labels.values()) and len(set(labels.values())) == len(labels)
    return nx.relabel_nodes(graph, labels) if are_names else graph


def _from_json(content: bytes) -> "nx.Graph":
    import networkx as nx

    data = json.loads(content)
    edges = next((key for key in ("links", "edges") if key in data), None)
    if not (isinstance(data, dict) and "nodes" in data and edges):
        raise ValueError('it needs the lists "nodes" and "links"; export a matrix as CSV or .npy')
    for edge in data[edges]:  # NetJSON keeps further attributes apart.
        if isinstance(edge.get("properties"), dict):
            edge.update(edge.pop("properties") | edge)
    return nx.node_link_graph(data | {"multigraph": True}, edges=edges)


def edge_table(graph: Graph) -> str:
    """The edges as a sheet's text, with a column for each attribute that is a number somewhere."""
    numeric = (key for *_, own in graph.edges for key in own if is_value(str(own[key])))
    columns = list(dict.fromkeys(numeric))
    rows = [[one, other, *map(own.get, columns)] for one, other, own in graph.edges]
    # A loop is no link, but it names a node that has no edge.
    loops = [[name, name, *rows[0][2:]] for name in graph.names] if rows else []
    return as_tsv([["sender", "receiver", *columns], *rows, *loops])


def as_tsv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()
