"""The arguments ``positions_m`` and ``trajectory``: which columns are the places."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from d2d_env.files.containers.cells import Row, is_blank, is_value
from d2d_env.files.containers.columns import FileOptions, refuse_unused
from d2d_env.files.containers.sheet import MOST_IDS, Sheet, UnclearColumnsError
from d2d_env.files.containers.sources import Source, plain_values
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.grids import CURES, grid_values, namings_of
from d2d_env.files.layouts.naming import named_columns
from d2d_env.files.layouts.projection import in_metres
from d2d_env.files.layouts.tables import TOTAL, find_table
from d2d_env.files.layouts.trajectories import SECONDS, seconds, trajectory
from d2d_env.files.reading import Names, Reading, as_name, listed, naturally_sorted
from d2d_env.runtime.arrays import Array

_PLANE = ({"x", "east", "easting"}, {"y", "north", "northing"})
_GLOBE = ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"})
_HEIGHT = {"z", "height", "alt", "altitude", "elevation", "elev", "ele", "up"}
_TIME = {"t", "time", "timestamp", "ts", "datetime", "timestep", "date"}
_ROLES = ("x", "y", "lon", "lat", "z", "time", "id")


class Layout(NamedTuple):
    header: Row
    places: list[int]  # East, north, and perhaps the height.
    time: int | None
    ids: list[int]  # The likeliest first.
    is_globe: bool = False
    is_id_guessed: bool = False


def read_positions(argument: str, source: Source, unit: str | None) -> Reading:
    """Read positions, or a trajectory, in metres.

    A trajectory has rows of time, device and coordinates, sorted by device and time.
    """
    sheet, options = source.sheet, source.options
    if sheet is not None and options.keys() & _ROLES:
        refuse_unused(
            source.label, options, *_ROLES, "skip", "only", *(["fps"] if "time" in options else [])
        )
        return _from_columns(argument, source, sheet, _given_layout(sheet, options, argument), unit)
    layout = sheet and _named_layout(sheet)
    has_time = layout.time is not None if layout else argument == "trajectory"
    refuse_unused(source.label, options, "skip", *(["fps"] if has_time else []))
    if sheet is not None and (layout or has_time):
        if layout:
            return _from_columns(argument, source, sheet, layout, unit)
        return _in_usual_order(source, sheet, unit)
    return _by_order(source, argument, unit)


def _given_layout(sheet: Sheet, options: FileOptions, argument: str) -> Layout:
    axes = options.keys() & _ROLES[:4]
    needs_time = argument == "trajectory" or "time" in options
    if axes not in ({"x", "y"}, {"lat", "lon"}) or (
        needs_time and not options.keys() >= {"id", "time"}
    ):
        also = ", and also id and time" if needs_time else ""
        sheet.ask(1, f"name x and y, or lat and lon{also}")
    header, found = named_columns(sheet, options, _ROLES)
    time, id_ = found.pop("time", None), found.pop("id", None)
    return Layout(
        header, list(found.values()), time, [] if id_ is None else [id_], "lat" in options
    )


def _named_layout(sheet: Sheet) -> Layout | None:
    for header, axes in itertools.product(sheet.possible_headers(), (_PLANE, _GLOBE)):
        names = header.cells
        found = [headers.axis_columns(names, role) for role in (*axes, _HEIGHT)]
        if not all(found[:2]):
            continue
        if twice := next((columns for columns in found if len(columns) > 1), None):
            sheet.ask(header.line, f"{listed(names[i] for i in twice)} name one axis")
        places = [columns[0] for columns in found if columns]
        times = headers.columns_for(
            names, _TIME, {"sim", "utc", "gps", "unix", "stamp", "in", *SECONDS}
        )
        others = [index for index in range(len(names)) if index not in places + times]
        ids = [index for index in headers.id_columns(names) if index in others]
        if is_guessed := not ids:  # Perhaps the only other column, or the first.
            named = [index for index in others if names[index] and names[index] != "Unnamed: 0"]
            ids = (
                named if times and len(named) == 1 else [i for i in others if i < min(places)][-1:]
            )
        return Layout(header, places, times[-1] if times else None, ids, axes is _GLOBE, is_guessed)
    return None


def _in_usual_order(source: Source, sheet: Sheet, unit: str | None) -> Reading:
    """Time, id, x and y, unless the devices would move as smoothly with the first two swapped."""
    rows = [row for row in sheet.head if len(row.cells) > 3 and all(map(is_value, row.cells))]
    if len(rows) < max(len(sheet.head) - 4, 1) or (width := len(rows[-1].cells)) > 5:
        sheet.ask(1, "which columns are the time, the id and the place?")
    header, _ = named_columns(sheet, {"x": "3"}, ["x"])
    time, id_, *places = sheet.columns(header, dict.fromkeys(range(width), False))
    values = sheet.numbers([time, id_, *places], CURES["positions_m"], grouped=True)
    if (values[:, 0] % 1 == 0).all() and _mean_step(values, 1) >= _mean_step(values, 0) / 2:
        sheet.ask(
            rows[0].line, "either of the first two columns could be the time, and the other the id"
        )
    reading, sheet.is_understood = Reading(source.label, values[:, 2:]), True
    in_metres(reading, [], [source.title, *sheet.titles(rows[0].line)], unit, False)
    times_s = values[:, 0] / float(source.options.get("fps", 1))
    return trajectory(reading, times_s, id_.names(), has_unit="fps" in source.options)


def _mean_step(values: Array, id_column: int) -> float:
    steps = np.diff(values[np.lexsort((values[:, 1 - id_column], values[:, id_column]))], axis=0)
    steps = steps[steps[:, id_column] == 0]
    return float(np.hypot(steps[:, 2], steps[:, 3]).mean()) if len(steps) else np.inf


def _from_columns(
    argument: str, source: Source, sheet: Sheet, layout: Layout, unit: str | None
) -> Reading:
    header, places, time, ids, is_globe, is_guessed = layout
    names, sheet.is_understood = header.cells, True
    wanted = dict.fromkeys(places if time is None else [*places, time], False)
    columns = sheet.columns(header, wanted | dict.fromkeys(ids[::-1], True), by_device=time is None)
    place_columns, id_columns = columns[: len(places)], columns[len(wanted) :][::-1]
    for column in id_columns:
        for cell, line in zip(column.distinct(), column.lines, strict=True):
            if TOTAL.fullmatch(cell):
                sheet.refuse(line, f"{cell!r} is no device; remove the line")
    if places[2:] and all(map(is_blank, place_columns[2].distinct())):
        places, place_columns = places[:2], place_columns[:2]
    namings = [column.names() for column in id_columns]
    is_unique = [len(set(naming)) == len(naming) and all(naming) for naming in namings]
    is_listing = bool(namings and is_unique[0])
    has_ids = is_listing or bool(namings and time is not None)  # ``devices`` can leave out gaps.
    values = sheet.numbers(place_columns, CURES["positions_m"], grouped=True, gaps=has_ids)
    is_placed = np.isfinite(values).all(axis=1)
    if (np.isfinite(values[:, :2]).all(axis=1) & ~is_placed).any():
        sheet.ask(header.line, "the cell is empty for some heights; fill them in, or leave all out")
    reading = Reading(source.label, values[is_placed])
    if is_placed.any():
        titles = [source.title, *sheet.titles(header.line)]
        in_metres(reading, [names[i] or f"column {i + 1}" for i in places], titles, unit, is_globe)
    values[is_placed], values[~is_placed], reading.values = reading.values, np.nan, values
    if time is not None and not is_listing:
        if not namings:
            sheet.ask(header.line, "there is a time but no id")
        if not all(namings[0]):
            sheet.refuse(header.line, f"a row has no {names[ids[0]] or 'id'}; fill it in")
        if (
            argument == "positions_m"
            and not is_placed.all()
            and (still := _standing(reading, namings[0]))
        ):
            return still
        times_s = seconds(sheet, columns[len(wanted) - 1], names[time], source.options.get("fps"))
        words = set(headers.words_of(names[time]))
        has_unit = "fps" in source.options or bool(words & {*SECONDS, *_TIME})
        return trajectory(reading, times_s, namings[0], has_unit)
    if namings and not is_unique[0] and (not is_guessed or all(map(str.isdigit, namings[0]))):
        _refuse_repeats(reading, namings[0])
    labels = [
        (names[i] or ("" if is_guessed else "id"), naming)
        for i, naming, ok in zip(ids, namings, is_unique, strict=True)
        if ok
    ]
    reading.namings = namings_of(labels[::-1])
    if reading.namings:
        reading.note(f"a row per device, named by {names[ids[0]] or f'column {ids[0] + 1}'}")
    return reading


def _standing(reading: Reading, ids: Names) -> Reading | None:
    """A row per device, if the log only repeats each one's place."""
    names, first, rows = np.unique(ids, return_index=True, return_inverse=True)
    if not np.array_equal(reading.values, reading.values[first][rows], equal_nan=True):
        return None
    return Reading(reading.label, reading.values[first], [tuple(names.tolist())], is_ordered=False)


def _by_order(source: Source, argument: str, unit: str | None) -> Reading:
    """An array, or positions without names that we know."""
    reading, titles = Reading(source.label, plain_values(source)), [source.title]
    if source.sheet is not None:
        rows, delimiter = source.sheet.grid(MOST_IDS, 8)
        table = find_table(source.sheet.path, "positions_m", rows, delimiter)
        reading = Reading(source.label, grid_values(table, delimiter), namings_of(table.labels))
        titles += source.sheet.titles(table.rows[0].line)
        header = table.header.cells if table.header else []
        if [name[:1].lower() for name in header] == ["y", "x"]:
            reading.values = reading.values[:, ::-1]
        for _, naming in table.labels[-1:]:
            _refuse_repeats(reading, naming)
        is_whole = (reading.values[:, 0] % 1 == 0).all() and not table.labels
        is_unknown = any(not is_value(name) for name in header)
        if table.width > 2 + (not (is_whole or is_unknown)):
            table.refuse(
                table.rows[0], f"are these {table.width} columns id,x,y or x,y,z or time,id,x,y?"
            )
    values, widths = reading.values, (2, 3) if argument == "positions_m" else (4, 5)
    if values.ndim != 2 or values.shape[1] not in widths or not len(values):
        raise ValueError(
            f"{source.label} has shape {values.shape}; positions_m must be N×2 or N×3 (x, y and "
            "height), and trajectory rows of time, id, x and y"
        )
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise ValueError(
            f"{source.label} has {values[tuple(place)]} at {place}; give finite numbers"
        )
    reading.values = values[:, widths[0] - 2 :].astype(np.float64)
    if values.shape[1] == 3 and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        reading.warn("the first column is read as x, though it counts up; drop it if it is an id")
    in_metres(reading, [], titles, unit, False)
    if argument == "positions_m":
        return reading
    ids, rows_ids = np.unique(values[:, 1], return_inverse=True)
    return trajectory(
        reading, values[:, 0], tuple(np.array(list(map(as_name, ids.tolist())))[rows_ids].tolist())
    )


def _refuse_repeats(reading: Reading, names: Names) -> None:
    if len(names) > 1 == len(set(names)):
        raise ValueError(
            f"{reading.label} has only one device, {listed(names[:1])}; give two or more"
        )
    if twice := naturally_sorted(name for name, n in Counter(names).items() if n > 1 or not name):
        raise UnclearColumnsError(
            f"{reading.label}: ids repeat or are blank ({listed(twice)}), and there is no time "
            "column that we know; give each device one row, or name the time"
        )
