"""The arguments ``links`` and ``snr_db``: a matrix, a trace or an edge list."""

import numpy as np

from d2d_env.files.containers.columns import is_mirrored, missing_marker, refuse_unused
from d2d_env.files.containers.long_lists import read_pieces
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts import edge_lists
from d2d_env.files.layouts.edge_lists import Averages, Layout
from d2d_env.files.layouts.link_matrices import read_grid
from d2d_env.files.layouts.link_units import AS_GRAPH, WHOLES, check_values, no_link, settle_unit
from d2d_env.files.reading import Reading, as_name
from d2d_env.runtime.arrays import Array


def read_links(argument: str, source: Source, unit: str | None) -> Reading:
    """Read links as a matrix ``[from, to]``, in their unit and with its value for no link."""
    if (sheet := source.sheet) is None:
        return _from_numbers(source, argument, unit)
    if layout := edge_lists.given_layout(sheet, source.options) or edge_lists.named_layout(
        sheet, unit, source.options
    ):
        return _from_edge_list(source, sheet, layout, argument, unit)
    if source.options.keys() & {"value", "noise"}:
        sheet.ask(1, "from, to and value must all be named")
    refuse_unused(source.label, source.options, "missing", "mirror", "skip")
    try:
        reading, corner, line = read_grid(source, sheet)
    except ValueError:
        if argument == "snr_db" or not (layout := edge_lists.unnamed_layout(sheet, unit)):
            raise
        return _from_edge_list(source, sheet, layout, argument, unit)
    sheet.is_understood = True
    return _finished(reading, source, argument, unit, corner, [source.title, *sheet.titles(line)])


def _from_numbers(source: Source, argument: str, unit: str | None) -> Reading:
    label, values = source.label, source.values
    if values.dtype.kind == "b":
        raise ValueError(f"{label} holds true and false; {AS_GRAPH}, or else give decibels")
    if source.is_sparse and argument != "links":
        raise ValueError(
            f"{label} is sparse, so a gap could be 0 dB or no link; "
            "give it as links, where a gap is no link, or save it full"
        )
    reading = Reading(label, values.astype(np.float64))
    if (
        argument == "links"
        and values.ndim == 2
        and len(values) != 3 == values.shape[1]
        and _are_edges(values)
    ):
        ends = [np.unique(column, return_inverse=True) for column in reading.values.T[:2]]
        reading.values = np.where(
            True if source.is_given is None else source.is_given, values, np.nan
        )[:, 2]
        reading.values[reading.values == missing_marker(source.options)] = np.nan
        averages = Averages(settle_unit(reading, argument, unit, "", [source.title]))
        averages.add(
            [(list(map(as_name, ids.tolist())), rows) for ids, rows in ends], reading.values
        )
        return _from_edges(reading, source, averages, argument)
    if not (values.ndim in (2, 3) and values.shape[-1] == values.shape[-2] and values.size):
        raise ValueError(
            f"{label} has shape {values.shape}; it must be N×N, or T×N×N with time first"
            + (f". Or, {AS_GRAPH}" if values.shape[1:] == (2,) else "")
        )
    is_given = np.ones(values.shape, bool) if source.is_given is None else source.is_given
    if (
        unknown := np.isnan(reading.values) & is_given & ~np.eye(values.shape[-1], dtype=bool)
    ).any():
        raise ValueError(
            f"{label} has nan at {np.argwhere(unknown)[0].tolist()}, counting from 0; give a "
            "number, and for a missing link -inf, or a mask"
        )
    reading.values[~is_given] = np.nan
    if label != argument:
        reading.note(f"a {'matrix' if values.ndim == 2 else 'trace'} whose rows are the senders")
    return _finished(reading, source, argument, unit, "", [source.title])


def _are_edges(rows: Array) -> bool:
    ids = rows[:, :2]
    return bool(len(rows) and np.isfinite(ids).all() and (ids % 1 == 0).all() and (ids >= 0).all())


def _finished(
    reading: Reading,
    source: Source,
    argument: str,
    unit: str | None,
    corner: str,
    titles: list[str],
) -> Reading:
    """Settle the unit of a matrix or a trace, check its values, and mark NaN as no link."""
    values = reading.values
    is_own = np.eye(values.shape[-1], dtype=bool)
    is_ring = values.shape == (3, 3) and _are_edges(values) and (values[:, 0] != values[:, 1]).all()
    if (
        is_ring
        and not reading.namings
        and np.ptp(values[is_own]) > 0
        and len(set(values[:, :2].flat)) <= 3
    ):
        problem = "these three rows could be an edge list; if so put src,dst,value first"
        if argument == "links":
            raise ValueError(f"{reading.label}: {problem}, or else make the diagonal 0")
        reading.warn(problem)
    values[..., is_own] = np.nan
    values[values == missing_marker(source.options)] = np.nan
    unit = reading.unit = settle_unit(reading, argument, unit, corner, titles)
    is_empty = np.isnan(values) | (values == 0) | (values == no_link(unit))
    if is_mirrored(source.options):
        is_heard_back = ~is_empty.swapaxes(-1, -2)
        np.copyto(values, values.swapaxes(-1, -2).copy(), where=is_empty & is_heard_back)
        is_empty &= ~is_heard_back
    lower, upper = (
        is_empty[..., half].all()
        for half in (np.tri(len(is_own), dtype=bool), ~np.tri(len(is_own), dtype=bool))
    )
    if lower != upper and len(is_own) > 2 and no_link(unit) not in WHOLES.values():
        reading.warn(
            "half of the matrix looks unfilled; if the links go both ways, mirror the other, as "
            ":mirror=true after a file's name does"
        )
    check_values(reading, values[~np.isnan(values)], unit, argument, "missing" in source.options)
    values[np.isnan(values) | np.isinf(values)] = no_link(unit)
    if reading.label != argument:
        reading.note(f"values in {unit}")
    return reading


def _from_edge_list(
    source: Source, sheet: Sheet, layout: Layout, argument: str, unit: str | None
) -> Reading:
    header, *indices = layout
    columns = [index for index in indices if index is not None]
    names = [header.cells[index] or f"column {index + 1}" for index in columns]
    reading, averages, sheet.is_understood = Reading(source.label, np.empty(0)), None, True
    if layout.noise is not None and unit in ("snr", "gain", "path-loss-db", *WHOLES):
        raise ValueError(
            f"{source.label}: noise is subtracted in dB, so the values cannot be in {unit}"
        )
    for ends, numbers in read_pieces(sheet, header, columns[:2], columns[2:]):
        numbers = np.where(numbers == missing_marker(source.options), np.nan, numbers)
        reading.values = numbers[:, 0] - numbers[:, 1:].sum(axis=1)
        if averages is None:
            titles = [source.title, *sheet.titles(header.line + (not header.text))]
            said = header.cells[layout.value]
            averages = Averages(
                "snr-db" if columns[3:] else settle_unit(reading, argument, unit, said, titles)
            )
        averages.add(ends, reading.values)
    assert averages is not None
    reading.note(
        f"an edge list of {averages.rows:,} rows, from {names[0]} to {names[1]}, "
        f"with {' less '.join(names[2:])} in {averages.unit}"
    )
    return _from_edges(reading, source, averages, argument)


def _from_edges(reading: Reading, source: Source, averages: Averages, argument: str) -> Reading:
    check_values(
        reading, averages.sample, averages.unit, argument, "missing" in source.options, is_log=True
    )
    names, matrix = averages.matrix(reading, is_mirrored(source.options))
    return Reading(reading.label, matrix, [names], unit=averages.unit, is_ordered=False)
