"""``link_unit="graph"``: who hears whom, from a graph, a list of pairs or an adjacency matrix.

It is held as an N×N matrix ``[from, to]`` with 1 for a link, and 0 for none. A link that goes one
way only has -inf in the other direction, so that reading the matrix again does not mirror it.
"""

import collections
import re
from collections.abc import Iterable

import numpy as np

from d2d_env.files.containers.columns import is_mirrored, missing_marker, refuse_unused
from d2d_env.files.containers.graphs import Graph, check_node_count, edge_table
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts.link_matrices import read_grid
from d2d_env.files.layouts.link_units import AS_GRAPH, GRAPH
from d2d_env.files.layouts.pairs import Pair, read_pairs
from d2d_env.files.reading import Reading, listed, naturally_sorted
from d2d_env.runtime.arrays import Flags, Floats


def read_adjacency(source: Source) -> Reading:
    reading, options = Reading(source.label, np.empty(0), unit=GRAPH), source.options
    mirrors = is_mirrored(options, not (source.graph and source.graph.is_directed))
    if source.graph is not None:
        refuse_unused(source.label, options, *(["mirror"] if mirrors else []))
        pairs = [(name, name) for name in source.graph.names]
        linked = _from_pairs(reading, pairs + [edge[:2] for edge in source.graph.edges])
    elif (listed_pairs := _pairs_in(reading, source)) is not None:
        linked = _from_pairs(reading, listed_pairs)
        _warn_of_stray_names(reading, listed_pairs)
    else:
        linked, is_shut = _from_matrix(reading, source)
        mirrors = mirrors and not (is_shut & linked.T).any()
        is_half = not (np.triu(linked, 1).any() and np.tril(linked, -1).any())
        if mirrors and "mirror" not in options and not is_half and (linked != linked.T).any():
            reading.warn(
                "the matrix is not symmetric, and each link is taken to go both ways; if some go "
                "one way only, give a DiGraph, or add :mirror=false to the file's name"
            )
    np.fill_diagonal(linked, False)
    if not linked.any():
        raise ValueError(f"{source.label} has no link between two devices")
    linked = linked | linked.T if mirrors else linked
    reading.values = np.where(linked, 1.0, np.where(linked.T, -np.inf, 0.0))
    if source.label != "links":
        reading.note(f"a graph whose links go {'both ways' if mirrors else 'as they are given'}")
    return reading


def as_edge_list(source: Source, graph: Graph) -> Source:
    """A graph whose edges' attributes are wanted, as a sheet with a column for each attribute."""
    text = edge_table(graph)
    if text.partition("\n")[0].count("\t") < 2:
        raise ValueError(f"{source.label}: no edge has an attribute that is a number; {AS_GRAPH}")
    if not (is_mirrored(source.options, True) or graph.is_directed):
        raise ValueError(f"{source.label}: the graph is undirected, so its links are mirrored")
    options = {"mirror": str(not graph.is_directed), **source.options}
    return source._replace(sheet=Sheet(source.label, text), options=options, graph=None)


def _pairs_in(reading: Reading, source: Source) -> list[Pair] | None:
    """The pairs of a sheet or an array, or None if it is a matrix."""
    if source.sheet is not None:
        return read_pairs(reading, source.sheet, source.options)
    rows = source.values
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or rows.dtype.kind == "b" or source.is_sparse:
        return None
    is_square = rows.shape[0] == rows.shape[1]
    if is_square and (rows.shape[1] == 3 or np.isin(rows, (0, 1, -np.inf)).all()):
        return None
    if not (np.isfinite(rows[:, :2]).all() and (rows[:, :2] % 1 == 0).all()):
        return None
    if rows.shape[1] == 3 and (rows[:, 2] == 0).any():
        raise ValueError(
            f"{source.label}: a 0 in the third column may mean no link; give only the pairs that "
            "are links, as two columns"
        )
    return [(str(int(one)), str(int(other))) for one, other in rows[:, :2].tolist()]


def _from_pairs(reading: Reading, pairs: Iterable[Pair]) -> Flags:
    """The links between the named devices. The reading gets their names."""
    distinct = set(pairs)
    found = {name for pair in distinct for name in pair}
    check_node_count(reading.label, len(found))
    names = naturally_sorted(found)
    place_of = {name: place for place, name in enumerate(names)}
    linked = np.zeros((len(names), len(names)), bool)
    for sender, receiver in distinct:
        linked[place_of[sender], place_of[receiver]] = True
    reading.namings, reading.is_ordered = [names], False
    return linked


def _warn_of_stray_names(reading: Reading, pairs: Iterable[Pair]) -> None:
    """Warn of a damaged cell among numbered devices, such as NaN, which becomes a device."""
    counts = collections.Counter(name for pair in pairs for name in pair)
    stray = [name for name in counts if not re.fullmatch("[0-9]+", name)]
    if stray and 2 * len(stray) < len(counts) and all(counts[name] == 1 for name in stray):
        reading.warn(
            f"the devices are numbered, but it also has {listed(stray, 3)} as a device with one "
            "link; if that is a damaged cell, mend it"
        )


def _from_matrix(reading: Reading, source: Source) -> tuple[Flags, Flags]:
    """The cells that are links, and those that are -inf. The reading gets the devices' names."""
    refuse_unused(source.label, source.options, "missing", "mirror", "skip")
    if source.sheet is not None:
        grid = read_grid(source, source.sheet, truths=True)[0]
        values, reading.namings = grid.values, grid.namings
    else:
        values = source.values.astype(np.float64)
        if source.is_given is not None:
            values[~source.is_given] = 0
    if values.ndim != 2 or len(values) != values.shape[1]:
        raise ValueError(
            f"{source.label} has shape {values.shape}; a graph is an N×N matrix, or a list of pairs"
        )
    _refuse_triples(reading, values)
    values[np.isnan(values) | (values == missing_marker(source.options))] = 0
    np.fill_diagonal(values, 0)
    if (wrong := values[(values == np.inf) | ((values < 0) & np.isfinite(values))]).size:
        raise ValueError(
            f"{source.label} has {wrong[0]:g}; an adjacency matrix has 0 for no link, and more for "
            f"a link. If this means no link, add :missing={wrong[0]:g} to the file's name"
        )
    is_complete = np.count_nonzero(values > 0) == values.size - len(values)
    if is_complete and len(np.unique(values)) > 2:
        reading.warn("no cell is 0, so all devices hear each other; write 0 where two do not")
    return values > 0, values == -np.inf


def _refuse_triples(reading: Reading, values: Floats) -> None:
    """Raise if three rows of three numbers are as likely to be three links with their weights."""
    if values.shape != (3, 3) or reading.namings or np.isin(values, (0, 1, -np.inf)).all():
        return
    if values.diagonal().any() and not np.array_equal(values, values.T):
        raise ValueError(
            f"{reading.label}: these three rows could be a list of links; if so, give only the "
            "pairs, or else make the diagonal 0"
        )
