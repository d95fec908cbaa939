"""A sheet that lists pairs of devices, with or without a header and further columns."""

import collections
import re
from collections.abc import Sequence

from d2d_env.files.containers.cells import TRUTHS, Row, is_blank, is_value, unquoted
from d2d_env.files.containers.columns import FileOptions
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.layouts.edge_lists import PAIRS
from d2d_env.files.layouts.naming import named_columns
from d2d_env.files.reading import Reading, as_name, listed

Pair = tuple[str, str]
_ATTRIBUTES = re.compile(r'[ \t,;]"?\{.*\}"?[ \t]*$', re.MULTILINE)  # As networkx writes them.
_WIDEST_BARE_LIST = 4  # Without a header, a wider sheet is a matrix.
_NO = {"0", *(word for word, value in TRUTHS.items() if not value)}
_MARKS = {"0", "1", *TRUTHS}


def lists_bare_pairs(sheet: Sheet) -> bool:
    """Whether the rows have two cells, and so no value."""
    rows = sheet.without(_ATTRIBUTES).head[-9:]
    return len(rows) > 2 and all(len(row.cells) == 2 for row in rows)


def read_pairs(reading: Reading, sheet: Sheet, options: FileOptions) -> list[Pair] | None:
    """The pairs of a sheet, or None if it is a matrix. A pair of one name only names a device."""
    if sheet.pieces or not (sheet := sheet.without(_ATTRIBUTES)).head:
        return None
    if found := _named_ends(sheet, options):
        header, ends = found
        shift = sheet.shift(header) if header.cells else 0
        rows = [row for row in _rows(sheet, header.line) if row.cells != header.cells]
        return _pairs(sheet, rows, [end + shift for end in ends], options)
    widths = collections.Counter(len(row.cells) for row in sheet.head)
    width, count = max(widths.most_common(), key=lambda pair: (pair[0] > 1, pair[1]))
    is_square = count <= width + 1 and (width > 2 or _is_two_by_two(sheet.head))
    if is_square or not 2 <= width <= _WIDEST_BARE_LIST:
        return None
    first = next(row for row in sheet.head if len(row.cells) == width)
    if "value" in options:
        sheet.ask(first.line, "from, to and value must all be named")
    rows = _rows(sheet, first.line - 1)
    _refuse_adjacency_list(sheet, rows)
    return _pairs(sheet, rows[1:] if _has_header(reading, rows) else rows, [0, 1], options)


def _named_ends(sheet: Sheet, options: FileOptions) -> tuple[Row, list[int]] | None:
    """The header, and the columns of the ends and of any value, if anything names them."""
    if options.keys() & {"from", "to"}:
        if not options.keys() >= {"from", "to"}:
            sheet.ask(1, "from and to must both be named")
        named = [options[role] for role in ("from", "to", "value") if role in options]
        if all(name.isdecimal() and int(name) > 0 for name in named):
            return _header_by_number(sheet, [int(name) - 1 for name in named])
        header, found = named_columns(sheet, options, ("from", "to", "value"))
        return header, list(found.values())
    for header in sheet.possible_headers():
        if (ends := _ends_in(header.cells)) and not _names_devices(sheet, header):
            if "value" not in options:
                return header, ends
            picked = {"from": header.cells[ends[0]], "value": options["value"]}
            return header, [*ends, named_columns(sheet, picked, ("from", "value"))[1]["value"]]
    return None


def _header_by_number(sheet: Sheet, columns: list[int]) -> tuple[Row, list[int]]:
    """The first row is the header of numbered columns if no other row has its names."""
    first, *rest = ({_cell(row, column) for column in columns[:2]} for row in sheet.head)
    is_header = rest and not first & set().union(*rest) and not any(map(is_value, first))
    return Row(sheet.head[0].line if is_header else 0, [], ""), columns


def _ends_in(names: Sequence[str]) -> list[int]:
    """The columns that a header calls the two ends of a link; none if it does not."""
    ends = [headers.columns_for(names, role) for role in (headers.SENDER, headers.RECEIVER)]
    if all(ends) and ends[0][0] != ends[1][0]:
        return [ends[0][0], ends[1][0]]
    plain = [" ".join(headers.words_of(name)) for name in names]
    return next(([plain.index(end) for end in pair] for pair in PAIRS if {*pair} <= {*plain}), [])


def _names_devices(sheet: Sheet, header: Row) -> bool:
    """Whether these are the names of devices, such as ``i`` and ``j``, and of no columns."""
    below = [r.cells for r in sheet.head if r.line > header.line and r.cells != header.cells]
    names = {cell for cells in below for cell in cells[:2]}
    is_square = len(below) > 2 and len(header.cells) - len(below) in (0, 1)
    holds_marks = all(cell in ("", "0", "1") for cells in below for cell in cells[1:])
    are_names = any(header.cells[end] in names for end in _ends_in(header.cells))
    return are_names or (is_square and holds_marks)


def _is_two_by_two(rows: Sequence[Row]) -> bool:
    return len(rows) == 2 and {as_name(c).lower() for row in rows for c in row.cells} <= _MARKS


def _rows(sheet: Sheet, after_line: int) -> list[Row]:
    """The later rows, without empty cells at their ends, and without a footer of one sentence."""
    rows = []
    for line, record in sheet.records(after_line):
        cells = [unquoted(cell) for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line, cells, ""))
    while rows and len(rows[-1].cells) == 1 and " " in rows[-1].cells[0]:
        rows.pop()
    return rows


def _refuse_adjacency_list(sheet: Sheet, rows: Sequence[Row]) -> None:
    """Raise if a row may name a device and all of its neighbours, and so be more than a pair."""
    width, first = len(rows[0].cells), [row.cells[0] for row in rows]
    names = {cell for row in rows for cell in row.cells[:2]}
    further = {cell for row in rows for cell in row.cells[2:]}
    above = [row for row in sheet.head if row.line < rows[0].line]
    no_titles = [row for row in above if len({*row.cells} - names) <= 1 < len(row.cells)]
    odd = [*no_titles, *(row for row in rows if len(row.cells) != width)]
    lists_neighbours = len(further) > 1 and further <= names and len(set(first)) == len(first)
    if odd or lists_neighbours:
        sheet.refuse(
            (odd or rows)[0].line,
            "this is no list of pairs, with as many cells in each row; write one pair a row or, "
            "if the first two cells are the pair, add :from=1,to=2 to the file's name",
        )


def _has_header(reading: Reading, rows: Sequence[Row]) -> bool:
    """Whether the first row is no link, since no other row has either of its names."""
    first, rest = rows[0].cells[:2], {cell for row in rows[1:] for cell in row.cells[:2]}
    if first == [str(len(rest)), str(len(rows) - 1)]:
        reading.warn(
            f"its first row is read as a link, though {listed(first)} could count the nodes and "
            "the links; if so, add :skip=1 to the file's name"
        )
    if not rest or {*first} & rest or any(map(is_value, first)):
        return False
    if not all(map(is_value, rest)):
        reading.warn(
            f"its first row, {listed(first)}, is read as a header, since no other row has those "
            "names; to say so, write source,target there"
        )
    return True


def _pairs(
    sheet: Sheet, rows: Sequence[Row], columns: Sequence[int], options: FileOptions
) -> list[Pair]:
    """The ends of each row. Where a third column is named and says no, the row is no link."""
    if "from" not in options and len(columns) == 2:
        _refuse_marks(sheet, rows, columns)
    pairs = []
    for row in rows:
        sender, receiver, *value = (as_name(_cell(row, column)) for column in columns)
        if not (sender and receiver):
            sheet.refuse(row.line, "a pair needs two names; mend the line")
        if value and (is_blank(value[0]) or value[0].lower() in {*_NO, options.get("missing")}):
            pairs += [(sender, sender), (receiver, receiver)]
        else:
            pairs.append((sender, receiver))
    return pairs


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _refuse_marks(sheet: Sheet, rows: Sequence[Row], ends: Sequence[int]) -> None:
    """Raise if a further column may say which of the listed pairs are links."""
    links = [row for row in rows if _cell(row, ends[0]) != _cell(row, ends[1])]
    for column in range(max(ends) + 1, max((len(row.cells) for row in links), default=0)):
        cells = {as_name(_cell(row, column)).lower() for row in links}
        if len(cells) > 1 and cells & _NO and cells <= _MARKS:
            both = f"from={ends[0] + 1},to={ends[1] + 1}"
            sheet.refuse(
                rows[0].line,
                f"column {column + 1} may say which pairs are links; if so, add :{both},value="
                f"{column + 1} to the file's name, and if every row is a link, add :{both}",
            )
