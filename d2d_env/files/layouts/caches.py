"""The arguments ``cache`` and ``wants``."""

from d2d_env.files.containers.cells import TRUTHS, Row, is_value
from d2d_env.files.containers.columns import refuse_unused
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.containers.sources import Source, plain_values
from d2d_env.files.layouts.grids import grid_values, namings_of
from d2d_env.files.layouts.headers import DEVICES, FILES, columns_for, words_of
from d2d_env.files.layouts.tables import find_table
from d2d_env.files.reading import Names, Reading, as_name
from d2d_env.runtime.limits import MAX_FILES

_REQUESTERS = DEVICES | {"client", "requester", "customer", "userid"}
_REQUESTED = FILES - {"f"} | {"item", "movie", "video", "object", "url", "itemid", "movieid"}
_WIDEST_LOG = 12


def read_cache(source: Source) -> Reading:
    refuse_unused(source.label, source.options)
    if source.sheet is None:
        namings = [source.row_names] if source.row_names else []
        reading = Reading(source.label, plain_values(source), namings, source.names)
        return _upright(reading, source.title, source.row_names) if source.names else reading
    _refuse_log(source.sheet)
    rows, delimiter = source.sheet.grid(MAX_FILES, MAX_FILES)
    _restore_last_blanks(rows, delimiter)
    table = find_table(source.sheet.path, "cache", rows, delimiter)
    header = table.header.cells[-table.width :] if table.header else []
    columns = tuple(map(as_name, header)) if len(header) == table.width else ()
    values = grid_values(table, delimiter)
    reading = Reading(source.label, values, namings_of(table.labels), columns)
    return _upright(reading, *(table.labels[-1] if table.labels else ("", ())))


def _restore_last_blanks(rows: list[Row], delimiter: str) -> None:
    """Splitting drops them, and a refusal should name them, and not a ragged row."""
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows if delimiter != " " else ():
        if (
            any(map(is_value, filter(None, row.cells[1:])))
            and row.text.count(delimiter) + 1 == width
        ):
            row.cells.extend([""] * (width - len(row.cells)))


def _upright(reading: Reading, corner: str, row_names: Names) -> Reading:
    """Turn a matrix so that it has a row for each device, as far as the labels tell."""
    rows_are, columns_are = _kind((corner,)) or _kind(row_names), _kind(reading.file_names)
    if rows_are == "files" != columns_are or (rows_are is None and columns_are == "devices"):
        return turned(reading)
    reading.has_device_rows = rows_are == "devices" or columns_are == "files"
    names = ", and their names" if reading.namings else ""
    reading.note(f"a matrix with a row per device{names}")
    return reading


def _refuse_log(sheet: Sheet) -> None:
    """A log has a row for each request: who asked, and for what, among any other columns."""
    if len(sheet.head) < 3 or not 2 <= len(first := sheet.head[0].cells) <= _WIDEST_LOG:
        return
    body = [row.cells for row in sheet.head[1:] if len(row.cells) == len(first)]
    columns = [[cells[index] for cells in body] for index in range(len(first))]
    ids = [at for at, cells in enumerate(columns) if not all(map(_is_mark, cells))]
    who, what = (
        [at for at in columns_for(first, role) if at in ids] for role in (_REQUESTERS, _REQUESTED)
    )
    repeats = len(ids) > 1 and all(len(set(columns[at])) < len(body) for at in ids[:2])
    if not (who and what):
        if not repeats or len(ids) < len(first) or max(len(set(columns[at])) for at in ids) < 4:
            return
        who, what = ids[:1], ids[1:2]
    has_header = not is_value(first[who[0]])
    user, item = (first[at] if has_header else at for at in (who[0], what[0]))
    sheet.is_understood = True
    sheet.refuse(
        sheet.head[0].line,
        "this is a log, with a row for each request, and not a matrix of 0 and 1; read it with "
        f"pandas, and give pd.crosstab(log[{user!r}], log[{item!r}]).clip(upper=1)",
    )


def _is_mark(cell: str) -> bool:
    return not cell or as_name(cell) in ("0", "1") or cell.lower() in TRUTHS


def turned(reading: Reading) -> Reading:
    reading.note("a matrix with a row per file, by its labels, and so turned")
    namings = [reading.file_names] if reading.file_names else []
    files = next(iter(reading.namings), ())
    return Reading(reading.label, reading.values.T, namings, files, has_device_rows=True)


def _kind(labels: Names) -> str | None:
    first_words = {word for label in labels for word in words_of(label)[:1] or [""]}
    if len(labels) > 1 and not all(label[-1:].isdigit() for label in labels) and "f" in first_words:
        return None
    if first_words and first_words <= FILES:
        return "files"
    return "devices" if first_words and first_words <= DEVICES else None
