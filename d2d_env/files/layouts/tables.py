"""Finding the matrix among a text file's rows: past its title, its header and its index column."""

import collections
import re
import warnings
from dataclasses import dataclass, field
from typing import NoReturn

from d2d_env.files.containers.cells import Row, is_complex, is_value
from d2d_env.files.layouts.headers import DEVICES, FILES, words_of
from d2d_env.files.reading import Names, as_name, counts_up, numbers_in

_INDEX_NAME = re.compile(
    r"|#|no\.?|nr\.?|(id|idx|index|name|label|row|device|dev|node|user|ue|ud|tx|from)s?"
    r"([ _]?(id|name|no))?|unnamed: 0|(from|tx) ?[/\\] ?(to|rx)",
    re.IGNORECASE,
)
_ADDRESS = re.compile(r"\w+([-:.]\w+)+|(0x)?[0-9a-f]{4,}|[0-9]+[a-z]+[0-9]\w*", re.IGNORECASE)
NOTES = re.compile(r"(note|comment|remark|description)s?", re.IGNORECASE)
TOTAL = re.compile(r"(grand )?totals?|sum|mean|average|avg", re.IGNORECASE)


@dataclass
class Table:
    """The rows of values of the argument ``name``, and the column names above them, if any."""

    path: object
    name: str
    rows: list[Row]
    header: Row | None = None
    skipped_columns: int = 0
    labels: list[tuple[str, Names]] = field(default_factory=list)  # Index columns, by their names.

    def refuse(self, row: Row, problem: str, column: int | None = None) -> NoReturn:
        place = "" if column is None else f", column {self.skipped_columns + column + 1}"
        raise ValueError(f"{self.path}, line {row.line}{place}: {problem}")

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def drop_first_column(self) -> None:
        if self.header and len(self.header.cells) == self.width:
            del self.header.cells[0]
        for row in self.rows:
            del row.cells[0]
        self.skipped_columns += 1


def find_table(path: object, name: str, rows: list[Row], delimiter: str) -> Table:
    """A rectangle of cells that holds values only."""
    body = [index for index, row in enumerate(rows) if _holds_values(row)]
    if not body:
        raise ValueError(f"{path} has no rows of numbers; give one for each device or link")
    width, has_labels = _usual_width([rows[i] for i in body]), _has_label(rows[body[-1]])
    while not has_labels and _has_label(rows[body[0]]) and len(rows[body[0]].cells) < width - 1:
        del body[0]  # A title such as "Run 7".
    first, last = body[0], body[-1]
    if has_labels:  # A label whose cells are all empty is a faulty row, not a title or a footer.
        last += last + 1 < len(rows) and rows[last + 1].line == rows[last].line + 1
        first -= first > 1 and len(rows[first - 1].cells) == 1 < len(rows[first - 2].cells)
    table = Table(path, name, rows[first : last + 1])
    for row in rows[last + 1 :]:
        if len(row.cells) == width and delimiter != " ":
            table.refuse(row, f"{row.cells[0]!r} is not a number; remove the line, or mend it")
    if first > 0 and len(rows[first - 1].cells) >= max(width - 1, min(width, 2)):
        table.header = rows[first - 1]
    _take_numbered_header(table)
    if name == "cache" and table.header is None:
        _take_ids_as_header(table)
    _drop_notes(table)
    _bring_names_forward(table)
    _square_up(table, delimiter)
    _drop_index(table)
    return table


def _has_label(row: Row) -> bool:
    return bool(row.cells[0]) and not is_numeric(row.cells[0])


def is_numeric(cell: str) -> bool:
    return is_value(cell) or is_complex(cell)


def _holds_values(row: Row) -> bool:
    """A mistyped row must count too, or it would pass for a header and a device would vanish."""
    cells = [cell for cell in row.cells if cell]
    is_phrase = len(cells) == 1 and " " in cells[0]  # Such as "5G testbed".
    if not is_phrase and all(re.match(r"[-+.]?[0-9]|#[A-Z#]", cell) for cell in cells):
        return True
    numeric = [is_numeric(cell) and cell.lower() != "no" for cell in cells]
    has_label = len(cells) > 1 and not numeric[0]
    return 2 * sum(numeric) >= len(cells) - has_label or all(map(is_numeric, cells))


def _usual_width(rows: list[Row]) -> int:
    counts = collections.Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _take_numbered_header(table: Table) -> None:
    """Set aside a first row like pandas' ``0,1,2`` or ``,0,1,2``."""
    first, *rest = table.rows
    width = _usual_width(rest)
    is_named = table.header is not None and len(table.header.cells) == width
    if is_named or len(rest) < 2 or not counts_up(first.cells[-max(width - 1, 1) :]):
        return
    corner, column = first.cells[0], [row.cells[0] for row in rest]
    has_index = counts_up(column) or not any(map(is_numeric, column))
    if len(first.cells) == width - 1:
        is_header = has_index
    elif not is_numeric(corner):
        is_header = counts_up(column) or _INDEX_NAME.fullmatch(corner) is not None
    elif corner == "":  # Or else an empty diagonal.
        is_header = table.name != "snr_db" or has_index
    elif table.name == "snr_db" and len(rest) == width - 1 and counts_up(column):
        table.refuse(
            first,
            "this row and the first column could be labels or values; "
            "if labels, empty the corner, or else write 1.0 for 1",
        )
    else:
        is_header = counts_up(first.cells) and _is_bare_header(table)
    if is_header and len(first.cells) in (width - 1, width):
        table.header, table.rows = first, rest


def _take_ids_as_header(table: Table) -> None:
    """Set aside a cache's first row like ``file,101,105``."""
    corner, *ids = table.rows[0].cells
    is_label = not corner or not is_numeric(corner)
    are_ids = len(set(ids)) == len(ids) > 1 and len(set(ids) - {"0", "1"}) >= max(len(ids) - 2, 1)
    says_so = bool(_INDEX_NAME.fullmatch(corner) or set(words_of(corner)) & (FILES - {"f"}))
    # A word above a column of numbers, as pandas' ``crosstab`` writes it, names no device.
    says_so = says_so or all(is_numeric(row.cells[0]) for row in table.rows[1:])
    are_no_marks = counts_up(ids) or all(cell.isdigit() and int(cell) > 1 for cell in ids)
    says_so = says_so or (len(ids) > 2 and are_no_marks)
    if is_label and are_ids and says_so and len(table.rows) > 1 and not corner[-1:].isdigit():
        table.header, table.rows = table.rows[0], table.rows[1:]


def _is_bare_header(table: Table) -> bool:
    """Whether a first row of 0, 1, 2, ... names the columns."""
    first, *rest = table.rows
    if table.name == "snr_db":
        return len(rest) == len(first.cells)
    if table.name == "positions_m":
        if first.cells == ["0", "1"]:
            table.refuse(
                first, "0 and 1 could be a header or a device; write x and y, or 0.0 and 1.0"
            )
        return False
    if "2" in first.cells or not any(set(row.cells) & {"0", "1"} for row in rest):
        return True
    if first.cells[0] == "0":  # Both readings are common, and neither can be ruled out.
        warnings.warn(
            f"{table.path}, line {first.line}: read as a device, though it looks like pandas' "
            "header; put a line of column names first to settle it",
            stacklevel=2,
        )
    return False


def _drop_notes(table: Table) -> None:
    """Drop the last columns, if their names say that they hold words about the devices."""
    names = table.header.cells if table.header else []
    while len(names) > 1 and (NOTES.fullmatch(names[-1]) or _INDEX_NAME.fullmatch(names[-1])):
        column = len(names) - 1
        if any(cell and is_numeric(cell) for row in table.rows for cell in row.cells[column:]):
            return
        if column == _names_column(table):
            return
        for row in table.rows:
            del row.cells[column:]
        names.pop()


def _names_column(table: Table) -> int | None:
    """The column, other than the first, whose header says that it names the rows."""
    names = table.header.cells if table.header else []
    if any(len(row.cells) < len(names) for row in table.rows) or not names:
        return None
    first = [row.cells[0] for row in table.rows]
    has_own = names[0] and (_INDEX_NAME.fullmatch(names[0]) or not any(map(is_numeric, first)))
    if has_own or len(table.rows[0].cells) > len(names):
        return None
    for index, name in enumerate(names[1:], start=1):
        column = [row.cells[index] for row in table.rows]
        is_labelled = _INDEX_NAME.fullmatch(name) or set(words_of(name)) <= DEVICES | {"mac", "id"}
        is_distinct = len(set(column)) == len(column) and all(column)
        if name and is_distinct and (is_labelled or not any(map(is_numeric, column))):
            return None if NOTES.fullmatch(name) else index
    return None


def _bring_names_forward(table: Table) -> None:
    """Move the column of names to the front, or behind one that only counts the rows."""
    if table.header and (index := _names_column(table)) is not None:
        is_counted = not table.header.cells[0]
        for row in (table.header, *table.rows):
            row.cells.insert(is_counted, row.cells.pop(index))


def _square_up(table: Table, delimiter: str) -> None:
    """Restore what an empty diagonal took away, refuse ragged rows, and drop a blank margin."""
    rows, width = table.rows, _usual_width(table.rows)
    if table.name == "snr_db" and delimiter == " " and _has_gaps_for_a_diagonal(rows):
        for index, row in enumerate(rows):
            row.cells.insert(index, "")
        width += 1
    elif table.name == "snr_db" and len(rows[-1].cells) == width - 1:
        ends_empty = rows[-1].text.rstrip(' "').endswith(delimiter)
        if ends_empty or delimiter == "\t":  # Editors strip a trailing tab.
            rows[-1].cells.append("")
    for row in rows:
        if len(row.cells) != width:
            table.refuse(
                row,
                f"{len(row.cells)} cells, where other rows have {width}; "
                "fill in every cell, or remove the line",
            )
    header = table.header
    if header and len(header.cells) > width:
        if (
            delimiter != " "
            and len(header.cells) == width + 1
            and not any(" " in cell for cell in header.cells[1:])
        ):
            table.refuse(header, f"{width + 1} names for {width} columns of values; mend either")
        table.header = None  # A title of many words.
    while table.width > 1 and not any(row.cells[0] for row in rows):
        table.drop_first_column()


def _has_gaps_for_a_diagonal(rows: list[Row]) -> bool:
    """Whether N rows of N − 1 values each have their widest gap where the diagonal would be."""
    if any(len(row.cells) != len(rows) - 1 for row in rows):
        return False
    if len(rows) > 3 and counts_up(rows[0].cells) and counts_up([row.cells[0] for row in rows[1:]]):
        return False  # Those are labels.
    gaps = [[len(gap) for gap in re.findall(r"(\s*)\S+", row.text)] for row in rows]
    return gaps[0][0] > gaps[-1][0] and all(
        all(row[index] > gap for other, gap in enumerate(row) if other not in (0, index))
        for index, row in enumerate(gaps[1:-1], start=1)
    )


def _drop_index(table: Table) -> None:
    """Drop the leading columns that name or number the devices."""
    while table.width > 1:
        column = [row.cells[0] for row in table.rows]
        if not _is_index(table, column):
            return
        for row, label in zip(table.rows, column, strict=True):
            if TOTAL.fullmatch(label):
                table.refuse(row, f"{label!r} is no device; remove the line")
        is_named = table.header is not None and len(table.header.cells) == table.width
        corner = table.header.cells[0] if table.header and is_named else ""
        table.labels.append((corner, tuple(map(as_name, column))))
        table.drop_first_column()


def _is_index(table: Table, column: list[str]) -> bool:
    names = table.header.cells if table.header else []
    if not any(is_numeric(cell) or re.match(r"[-+.]?[0-9]", cell) for cell in column):
        return True
    is_distinct = len(set(column)) == len(column)
    if is_distinct and all(_ADDRESS.fullmatch(cell) and not is_numeric(cell) for cell in column):
        return True
    is_named = len(names) == table.width and _INDEX_NAME.fullmatch(names[0]) is not None
    if table.name == "cache":
        is_named |= len(names) == table.width and names[0].lower() in FILES - {"f"}
        is_terse = table.header is not None and len(names) > 1 and " " not in table.header.text
        is_binary = set(column) <= {"0", "1"}
        is_unnamed = len(names) == table.width - 1 and (bool(numbers_in(names)) or is_terse)
        is_whole = all(as_name(cell).isdigit() for cell in column)
        is_other = (
            len(names) == table.width and is_whole and min(map(len, names[1:])) and not is_binary
        )
        is_apart = bool(names) and (not names[0] or all(map(is_numeric, names[1:])))
        has_ids = is_named or is_unnamed or (is_other and (is_apart or len(column) > 3))
        return (is_distinct and bool(has_ids)) or (counts_up(column) and not is_binary)
    has_spare = table.width == (3 if table.name == "positions_m" else len(column) + 1)
    is_x = len(names) == 3 and names[0].lower().startswith("x")
    return is_named or (has_spare and not is_x and counts_up(column))
