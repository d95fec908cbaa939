"""Rows of a time, an id and a place, as a trajectory."""

import datetime

import numpy as np

from d2d_env.files.containers.cells import is_value
from d2d_env.files.containers.sheet import Column, Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.reading import Names, Reading, listed, naturally_sorted
from d2d_env.runtime.arrays import Array

SECONDS = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "minutes": 60.0}
SECONDS |= {"h": 3600.0, "hours": 3600.0} | dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
_CLOCK_S = 10**6  # Times that start later than this are those of a clock.


def seconds(sheet: Sheet, column: Column, name: str, fps: str | None) -> Array:
    cells = column.distinct()
    if is_value(cells[0]):
        factor = next((SECONDS[word] for word in headers.words_of(name) if word in SECONDS), None)
        factor = 1 / float(fps) if fps else factor
        times = sheet.numbers([column], "give seconds, or ISO dates throughout", grouped=True)[:, 0]
        if factor is None and times.min() > 1e11:
            sheet.refuse(
                column.lines[0],
                "are these seconds? Name the unit, as in time_ms, or add :fps=1000 for ms",
            )
        return times * (factor or 1.0)
    moments = []
    for cell, line in zip(cells, column.lines, strict=True):
        try:
            moment = datetime.datetime.fromisoformat(cell)
        except ValueError:
            sheet.refuse(line, f"{cell[:40]!r} is no time; give seconds or ISO dates", column.index)
        moments.append(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())
    return column.spread(moments)


def trajectory(reading: Reading, times_s: Array, ids: Names, has_unit: bool = True) -> Reading:
    """Make a trajectory of rows with times and ids. ``has_unit`` says that times are seconds."""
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
    if len(names) == 1:
        raise ValueError(f"{reading.label} has only one device, {listed(names)}; give two or more")
    if not has_unit and (times_s % 1 == 0).all():
        reading.warn(
            "its times are whole numbers, and read as seconds; if they count frames, add "
            "fps after the colon, and if not, fps=1"
        )
    reading.note(f"a trajectory of {len(names)} devices, over {np.ptp(times_s):g} s")
    return Reading(reading.label, rows, [names], is_ordered=False, is_trajectory=True)
