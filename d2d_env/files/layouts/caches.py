"""The arguments ``cache`` and ``wants``."""

from d2d_env.files.containers.columns import refuse_unused
from d2d_env.files.containers.sources import Source, plain_values
from d2d_env.files.layouts.grids import grid_values, namings_of
from d2d_env.files.layouts.headers import DEVICES, FILES, words_of
from d2d_env.files.layouts.tables import find_table
from d2d_env.files.reading import Names, Reading, as_name
from d2d_env.runtime.limits import MAX_FILES


def read_cache(source: Source) -> Reading:
    refuse_unused(source.label, source.options)
    if source.sheet is None:
        return Reading(source.label, plain_values(source))
    rows, delimiter = source.sheet.grid(MAX_FILES, MAX_FILES)
    table = find_table(source.sheet.path, "cache", rows, delimiter)
    header = table.header.cells[-table.width :] if table.header else []
    columns = tuple(map(as_name, header)) if len(header) == table.width else ()
    reading = Reading(
        source.label, grid_values(table, delimiter), namings_of(table.labels), columns
    )
    corner, row_names = table.labels[-1] if table.labels else ("", ())
    rows_are = _kind((corner,)) or _kind(row_names)
    if rows_are == "files" != _kind(columns) or (rows_are is None and _kind(columns) == "devices"):
        return turned(reading)
    reading.note(f"a matrix with a row per device{', and their names' * bool(reading.namings)}")
    return reading


def turned(reading: Reading) -> Reading:
    reading.note("a matrix with a row per file, by its labels, and so turned")
    namings = [reading.file_names] if reading.file_names else []
    return Reading(reading.label, reading.values.T, namings, next(iter(reading.namings), ()))


def _kind(labels: Names) -> str | None:
    first_words = {word for label in labels for word in words_of(label)[:1] or [""]}
    if len(labels) > 1 and not all(label[-1:].isdigit() for label in labels) and "f" in first_words:
        return None
    if first_words and first_words <= FILES:
        return "files"
    return "devices" if first_words and first_words <= DEVICES else None
