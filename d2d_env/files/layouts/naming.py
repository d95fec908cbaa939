"""Finding the columns that a user names, or that a header does."""

from collections.abc import Callable, Iterable, Sequence

from d2d_env.files.containers.cells import Row, is_value
from d2d_env.files.containers.columns import FileOptions
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts.headers import says_deliveries
from d2d_env.files.reading import listed

_NUMBERS = {"value", "noise", "x", "y", "lat", "lon"}


def named_columns(
    sheet: Sheet, options: FileOptions, roles: Iterable[str]
) -> tuple[Row, dict[str, int]]:
    """The header, real or blank, and the column of each role that was named."""
    named = {role: options[role] for role in roles if role in options}
    names = [name for name in named.values() if not name.isdecimal()]
    header = _header_with(sheet, names) if names else _header_above(sheet, named)
    shift = sheet.shift(header)
    found = {
        role: int(name) - 1 - shift if name.isdecimal() else _index(header, name)[0]
        for role, name in named.items()
    }
    if not all(-shift <= index < len(header.cells) for index in found.values()):
        sheet.ask(
            header.line + 1,
            f"a column is a name, or a number from 1 to {len(header.cells) + shift}",
        )
    if len(set(found.values())) < len(found):
        sheet.ask(header.line + 1, "one column is named for two things")
    return header, found


def said_column(
    sheet: Sheet, header: Row, among: Sequence[int], quantity: str, says_so: Callable[[str], bool]
) -> int:
    """The one whose header says that it is this quantity, or the only one if it has no header."""
    names = header.cells
    found = [index for index in among if says_so(names[index])]
    if len(found) == 1 or (len(among) == 1 and not names[among[0]]):
        return (found or among)[0]
    if not found and (ratios := [names[i] for i in among if says_deliveries(names[i])]):
        problem = f"{ratios[0]} holds delivery ratios; give it as links, with link_unit pdr"
        sheet.refuse(header.line, f"{problem}, or give a column of the {quantity}")
    shown = listed(names[index] or f"column {index + 1}" for index in found or among)
    sheet.refuse(
        max(header.line, 1),
        f"no header says which column is the {quantity}, among: {shown or 'none'}; if one is, add "
        ":value=COLUMN to the file's name",
    )


def _index(header: Row, name: str) -> list[int]:
    exact = [index for index, cell in enumerate(header.cells) if cell == name]
    return exact or [i for i, cell in enumerate(header.cells) if cell.casefold() == name.casefold()]


def _header_with(sheet: Sheet, names: Sequence[str]) -> Row:
    rows = sheet.possible_headers() or [Row(1, [], "")]
    header = max(rows, key=lambda row: sum(bool(_index(row, name)) for name in names))
    if wrong := [name for name in names if len(_index(header, name)) != 1]:
        sheet.ask(header.line, f"no column, or more than one, is called {listed(wrong)}")
    return header


def _header_above(sheet: Sheet, named: FileOptions) -> Row:
    """The values start with the first row that has a number in a column that is to hold them."""
    numbers = [int(name) - 1 for role, name in named.items() if role in _NUMBERS]
    rows = [
        row
        for row in sheet.head
        if sheet.only in (None, row.cells[0])
        and any(
            0 <= i < len(row.cells) and row.cells[i] and is_value(row.cells[i]) for i in numbers
        )
    ]
    if not rows:
        sheet.ask(1, "the columns that are named hold no numbers")
    width = max(len(row.cells) for row in rows)
    if width > 3 and rows[0].cells == list(map(str, range(width))):
        sheet.refuse(
            rows[0].line, f"this may be a header; add ,skip={rows[0].line} if so, or else write 0.0"
        )
    above = [
        row
        for row in sheet.possible_headers()
        if row.line < rows[0].line and len(row.cells) == width
    ]
    above = [row for row in above if row.line == rows[0].line - 1]
    return above[0] if above else Row(rows[0].line - 1, [""] * width, "")
