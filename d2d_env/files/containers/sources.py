"""Opening whatever a user gives for an argument: a file of any container, a frame or an array."""

import functools
import os
import re
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2d_env.files.containers.binary import read_binary
from d2d_env.files.containers.columns import FileOptions, refuse_unused, split_path
from d2d_env.files.containers.graphs import Graph, as_tsv, graph_of, read_graph_file
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.spreadsheets import worksheet_text
from d2d_env.files.containers.text import (
    encoding_of,
    first_bytes,
    is_long,
    pieces,
    read_text,
)
from d2d_env.files.reading import as_name
from d2d_env.runtime.arrays import Array, Floats
from d2d_env.runtime.limits import MAX_VALUES

_UNREAD = (".xls", ".ods", ".pkl", ".pickle", ".h5", ".hdf5", ".parquet", ".json", ".zip")
_OF_LINKS = ("links", "snr_db", "erasure_probability")
_AS_TRAJECTORY = "export a table with the columns time, id, x and y"
_FOREIGN = {
    "an ns-2 movement file": re.compile(rb"\$node_\(|\$ns_ at"),
    "SUMO's XML": re.compile(rb"<(fcd-export|netstate|routes|net)\b|sumo", re.I),
}


class Source(NamedTuple):
    """What a user gave for an argument: a sheet of cells, numbers, or a graph."""

    label: str
    sheet: Sheet | None = None
    values: Floats = np.empty(0)
    is_given: Array | None = None  # Where a sparse or a masked array has values.
    is_sparse: bool = False
    title: str = ""  # The name of the variable or the worksheet.
    options: FileOptions = {}  # noqa: RUF012
    opened_with: dict[str, str] = {}  # noqa: RUF012
    names: tuple[str, ...] = ()  # Of the values of a mapping, or of the columns of a frame.
    row_names: tuple[str, ...] = ()
    may_be_garbled: bool = False  # Its code page was guessed.
    graph: Graph | None = None


def open_source(argument: str, given: Any) -> Source:
    """Open a value or a path. A path may be followed by a colon, and what ``columns`` takes."""
    if argument in _OF_LINKS and hasattr(given, "is_directed"):
        return Source(argument, graph=graph_of(argument, given))
    is_series = hasattr(given, "to_frame")
    if argument in ("popularity", "erasure_probability") and (
        is_series or isinstance(given, Mapping)
    ):
        names = tuple(as_name(name) for name, _ in given.items())
        names = () if is_series and names == tuple(map(str, range(len(names)))) else names
        source = _numbers(argument, [value for _, value in given.items()])
        return source._replace(names=names, title=str((is_series and given.name) or ""))
    if hasattr(given, "to_csv") and hasattr(given, "columns"):
        has_own = [list(axis) != list(range(len(axis))) for axis in (given.index, given.columns)]
        if has_own[1] and argument in ("cache", "wants") and given.columns.dtype.kind in "iu":
            # As text, such a header could not be told from a row of values.
            rows = tuple(map(as_name, given.index)) if has_own[0] or given.index.name else ()
            names, corner = tuple(map(as_name, given.columns)), str(given.index.name or "")
            return _numbers(argument, given)._replace(names=names, row_names=rows, title=corner)
        if any(has_own):  # A frame with labels is read as its CSV would be.
            return Source(argument, Sheet(argument, given.to_csv(index=has_own[0])))
    if not isinstance(given, str | os.PathLike):
        return _numbers(argument, given)
    (path, options), label = split_path(argument, given), f"{argument} in {os.fspath(given)}"
    if argument in _OF_LINKS and (graph := read_graph_file(path, options.get("encoding"))):
        options.pop("encoding", None)
        return Source(label, graph=graph, options=options)
    if (suffix := path.suffix.lower()) in _UNREAD:
        raise ValueError(f"{path}: {suffix} is not read; export it as CSV, .xlsx, .npy or .mat")
    if suffix in (".npy", ".npz", ".mat"):
        refuse_unused(label, options, "missing", "mirror", *([] if suffix == ".npy" else [""]))
        title, array = read_binary(path, argument, options.pop("", None))
        return _numbers(label, array)._replace(title=title, options=options)
    if suffix in (".xlsx", ".xlsm"):
        title, text = worksheet_text(path, argument, picked := options.pop("", None))
        opened_with = {"sheet": picked} if picked else {}
        return Source(
            label, Sheet(path, text, options), title=title, options=options, opened_with=opened_with
        )
    if "x" not in options:
        _refuse_foreign(path, argument)
    named = options.pop("encoding", None)
    encoding = named or encoding_of(path)
    if argument in _OF_LINKS and is_long(path):
        sheet = Sheet(path, next(pieces(path, encoding))[0], options)
        sheet.pieces = functools.partial(pieces, path, encoding)
    else:
        sheet = Sheet(path, read_text(path, encoding), options)
    source = Source(label, sheet, options=options, opened_with={"encoding": named} if named else {})
    return source._replace(may_be_garbled=not (named or encoding.startswith("utf")))


def _refuse_foreign(path: Path, argument: str) -> None:
    head = first_bytes(path, 2**16)
    is_xml = head.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<?xml", b"<fcd", b"<!--"))
    kinds = [
        kind for kind, sign in _FOREIGN.items() if is_xml == ("XML" in kind) and sign.search(head)
    ]
    is_places = argument in ("positions_m", "trajectory")
    if ".movements" in path.suffixes or (is_places and _has_waypoints(head)):
        kinds.append("a BonnMotion file")
    if kinds or is_xml:
        cure = _AS_TRAJECTORY if kinds or is_places else "export it as CSV, or a graph as GraphML"
        raise ValueError(f"{path} is {[*kinds, 'XML'][0]}, which is not read; {cure}")


def _has_waypoints(head: bytes) -> bool:
    """BonnMotion gives each node a line of time, x, y, time, x, y, ... from time 0."""
    try:
        lines = [list(map(float, line.split()[:30])) for line in head[:-30].splitlines()[:2]]
    except ValueError:
        return False
    times = [line[::3] for line in lines]
    return max(map(len, lines), default=0) >= 6 and all(
        t[:1] == [0] and t == sorted(t) for t in times
    )


def _numbers(label: str, given: Any) -> Source:
    is_sparse, is_given = hasattr(given, "tocoo"), None
    if is_sparse:
        _check_size(label, int(np.prod(given.shape, dtype=object)))
        stored = given.tocoo()
        given, is_given = stored.toarray(), np.zeros(stored.shape, bool)
        is_given[stored.row, stored.col] = True
    elif np.ma.is_masked(given):
        is_given = ~np.ma.getmaskarray(given)
    try:
        values = np.asarray(list(given) if isinstance(given, Set | Iterator) else given)
    except ValueError:
        raise ValueError(f"{label} has rows of different lengths") from None
    if values.dtype.kind == "c":
        raise ValueError(f"{label} is complex; give real numbers (for a gain h, 20*log10(abs(h)))")
    if values.dtype.kind in "UO" and values.shape[1:] == (3,) and label == "links":
        rows = ("\t".join(map(str, row)) for row in values.tolist())
        return Source(label, Sheet(label, "\n".join(["sender\treceiver\tvalue", *rows])))
    if values.dtype.kind in "UO" and values.shape[1:] == (2,) and label == "links":
        return Source(label, Sheet(label, as_tsv([("sender", "receiver"), *values.tolist()])))
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{label} must be a matrix of numbers, or the path of a file with one")
    _check_size(label, values.size)
    return Source(label, None, values, is_given, is_sparse)


def _check_size(label: str, size: int) -> None:
    if size > MAX_VALUES:
        raise ValueError(f"{label} has {size:,} values; the limit is {MAX_VALUES:,}")


def plain_values(source: Source) -> Floats:
    """The numbers, for an argument that allows no gaps. Those of a sparse matrix are zeros."""
    if source.is_given is not None and not source.is_sparse:
        raise ValueError(f"{source.label} has masked values; fill them in, or drop those devices")
    return source.values
