"""The arguments ``positions_m`` and ``trajectory``: which columns are the places."""

import datetime
from typing import Any

import numpy as np

from d2d_env.files.containers.cells import Row, is_value
from d2d_env.files.containers.sheet import MOST_IDS, Column, Sheet
from d2d_env.files.containers.sources import Source, open_source, plain_values
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.grids import CURES, grid_values, namings_of
from d2d_env.files.layouts.projection import in_metres
from d2d_env.files.layouts.tables import TOTAL, find_table
from d2d_env.files.reading import Names, Reading, as_name, listed, naturally_sorted
from d2d_env.runtime.arrays import Array

_PLANE = ({"x", "east", "easting"}, {"y", "north", "northing"})
_GLOBE = ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"})
_HEIGHT = {"z", "height", "alt", "altitude", "elevation", "elev", "ele", "up"}
_TIME = {"t", "time", "timestamp", "ts", "datetime", "timestep", "date"}
_SECONDS = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "minutes": 60.0}
_SECONDS |= {"h": 3600.0, "hours": 3600.0} | dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
_CLOCK_S = 10**6  # Times that start later than this are those of a clock.
_NAME_THEM = "put a line of column names first, such as id,x,y or x,y,z or time,id,x,y"


def read_positions(argument: str, given: Any, unit: str | None, most_ids: int) -> Reading:
    """In metres. A trajectory has rows of time, device and coordinates, by device and time."""
    source = open_source(argument, given)
    if source.sheet:
        source.sheet.most_ids = most_ids
    for header in source.sheet.possible_headers() if source.sheet else ():
        for axes in (_PLANE, _GLOBE):
            if source.sheet and all(headers.axis_columns(header.cells, role) for role in axes):
                return _by_names(source, source.sheet, header, axes, unit)
    return _by_order(source, argument, unit)


def _by_names(source: Source, sheet: Sheet, header: Row, axes: Any, unit: str | None) -> Reading:
    names = header.cells
    found = [headers.axis_columns(names, role) for role in (*axes, _HEIGHT)]
    if twice := next((columns for columns in found if len(columns) > 1), None):
        sheet.refuse(header.line, f"{listed(names[i] for i in twice)} name one axis; keep one")
    places = [columns[0] for columns in found if columns]
    times = headers.columns_for(
        names, _TIME, {"sim", "utc", "gps", "unix", "stamp", "in", *_SECONDS}
    )
    others = [index for index in range(len(names)) if index not in places + times]
    ids = [index for index in headers.id_columns(names) if index in others]
    is_guessed = not ids
    if is_guessed:  # Perhaps the only other column, or the first.
        named = [index for index in others if names[index] and names[index] != "Unnamed: 0"]
        ids = named if times and len(named) == 1 else [i for i in others if i < min(places)][-1:]
    wanted = dict.fromkeys(places + times[-1:], False)
    columns = sheet.columns(header, wanted | dict.fromkeys(ids, True), by_device=not times)
    place_columns, id_columns = columns[: len(places)], columns[len(wanted) :]
    for column in id_columns:
        for cell, line in zip(column.distinct(), column.lines, strict=True):
            if TOTAL.fullmatch(cell):
                sheet.refuse(line, f"{cell!r} is no device; remove the line")

    reading = Reading(
        source.label, sheet.numbers(place_columns, CURES["positions_m"], grouped=True)
    )
    titles = [source.title, *sheet.titles(header.line)]
    in_metres(reading, [names[index] for index in places], titles, unit, axes is _GLOBE)
    namings = [column.names() for column in id_columns]
    is_unique = [len(set(naming)) == len(naming) and all(naming) for naming in namings]
    if times and not (namings and is_unique[0]):
        if not namings:
            sheet.refuse(header.line, "there is a time but no id; name that column id")
        if not all(namings[0]):
            sheet.refuse(header.line, f"a row has no {names[ids[0]]}; fill it in")
        times_s = _seconds(sheet, columns[len(places)], names[times[-1]])
        return _trajectory(reading, times_s, namings[0])
    if namings and not is_unique[0] and (not is_guessed or all(map(str.isdigit, namings[0]))):
        _refuse_repeats(reading, namings[0])
    labels = [
        (names[i], naming) for i, naming, ok in zip(ids, namings, is_unique, strict=True) if ok
    ]
    reading.namings = namings_of(labels[::-1])
    if reading.namings:
        reading.note(f"a row per device, named by {names[ids[0]] or 'the first column'}")
    return reading


def _by_order(source: Source, argument: str, unit: str | None) -> Reading:
    """Columns without names that we know."""
    reading, titles = Reading(source.label, plain_values(source)), [source.title]
    if source.sheet is not None:
        rows, delimiter = source.sheet.grid(MOST_IDS, 8)
        table = find_table(source.sheet.path, "positions_m", rows, delimiter)
        if argument == "trajectory" and table.labels:
            table.refuse(table.rows[0], _NAME_THEM)
        reading = Reading(source.label, grid_values(table, delimiter), namings_of(table.labels))
        titles += source.sheet.titles(table.rows[0].line)
        header = table.header.cells if table.header else []
        if [name[:1].lower() for name in header] == ["y", "x"]:
            reading.values = reading.values[:, ::-1]
        for _, naming in table.labels[-1:]:
            _refuse_repeats(reading, naming)
        is_whole = (reading.values[:, 0] % 1 == 0).all() and not table.labels
        is_unknown = any(not is_value(name) for name in header)
        if argument == "positions_m" and table.width > 2 + (not (is_whole or is_unknown)):
            table.refuse(
                table.rows[0], f"which of these {table.width} columns are the place? {_NAME_THEM}"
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
    if (
        widths[0] == 2
        and values.shape[1] == 3
        and len(values) > 3
        and (np.diff(values[:, 0]) == 1).all()
    ):
        reading.warn("the first column is read as x, though it counts up; drop it if it is an id")
    in_metres(reading, [], titles, unit, False)
    if argument == "positions_m":
        return reading
    return _trajectory(reading, values[:, 0], tuple(map(as_name, values[:, 1].tolist())))


def _refuse_repeats(reading: Reading, names: Names) -> None:
    if twice := naturally_sorted({name for name in names if names.count(name) > 1 or not name}):
        raise ValueError(
            f"{reading.label}: ids repeat or are blank ({listed(twice)}), and there is no time "
            "column; give each device one row, or add the column time, in seconds"
        )


def _seconds(sheet: Sheet, column: Column, name: str) -> Array:
    cells = column.distinct()
    if is_value(cells[0]):
        factor = next((_SECONDS[word] for word in headers.words_of(name) if word in _SECONDS), None)
        times = sheet.numbers([column], "give seconds, or ISO dates throughout", grouped=True)[:, 0]
        if factor is None and times.min() > 1e11:
            sheet.refuse(column.lines[0], "are these seconds? Name the unit, as in time_ms")
        return times * (factor or 1.0)
    moments = []
    for cell, line in zip(cells, column.lines, strict=True):
        try:
            moment = datetime.datetime.fromisoformat(cell)
        except ValueError:
            sheet.refuse(line, f"{cell[:40]!r} is no time; give seconds or ISO dates", column.index)
        moments.append(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())
    return column.spread(moments)


def _trajectory(reading: Reading, times_s: Array, ids: Names) -> Reading:
    names = naturally_sorted(set(ids))
    number_of = {name: number for number, name in enumerate(names)}
    if (start_s := times_s.min()) > _CLOCK_S:
        times_s = times_s - start_s
    elif start_s > 10:
        reading.warn(f"nothing moves before {start_s:g} s; subtract that if episodes start there")
    rows = np.column_stack([times_s, [number_of[name] for name in ids], reading.values])
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    same = rows[1:] == rows[:-1]
    if (clash := np.flatnonzero(same[:, :2].all(axis=1) & ~same.all(axis=1))).size:
        time_s, device = rows[clash[0], :2]
        raise ValueError(
            f"{reading.label}: {listed([names[int(device)]])} is in two places at {time_s:g} s"
        )
    reading.note(f"a trajectory of {len(names)} devices, over {np.ptp(times_s):g} s")
    return Reading(reading.label, rows, [names], is_ordered=False, is_trajectory=True)
