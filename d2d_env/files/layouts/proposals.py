"""What a refusal says about naming a table's columns.

A wrong suggestion is worse than none, since it loads. So a column is suggested only if its header
settles it, or if it is the only candidate. Otherwise the candidates are listed.
"""

from collections.abc import Sequence

from d2d_env.files.containers.cells import is_blank, is_value
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.reading import as_name

_WORDS = {
    "from": headers.SENDER,
    "to": headers.RECEIVER,
    "noise": {"noise"},
    "id": {"id", "name", "node"},
    "time": {"time", "frame", "t", "step"},
    "x": {"x"},
    "y": {"y"},
    "z": {"z"},
    "lon": {"lon", "long", "lng", "longitude"},
    "lat": {"lat", "latitude"},
}
_IDS, _MOST_COLUMNS = ("from", "to", "id"), 24


def candidates(sheet: Sheet, argument: str) -> dict[str, list[str]]:
    """What each option after the colon could be. It is empty if the table is no such list."""
    names, columns, tag = _columns(sheet)
    if len(columns) > _MOST_COLUMNS or not columns:
        return {}
    numbers = [i for i, column in enumerate(columns) if _are_numbers(column)]
    ids = [
        i
        for i, own in enumerate(columns)
        if i not in numbers or all(as_name(c).isdigit() for c in own)
    ]
    ids = [i for i in ids if len(set(columns[i])) > 1]
    named = {
        role: [
            i for i in (ids if role in _IDS else numbers) if words & {*headers.words_of(names[i])}
        ]
        for role, words in _WORDS.items()
    }
    if argument in ("links", "snr_db"):
        found = _link_roles(names, columns, named, ids, numbers)
    else:
        axes = ("lon", "lat") if named["lat"] else ("x", "y")
        is_walk = argument == "trajectory" or named["time"] or len(columns) > 3
        leading = {"id": len(columns) > 2, "time": is_walk}
        roles = [*(role for role, is_there in leading.items() if is_there), *axes]
        found = {role: named[role] or (ids if role == "id" else numbers) for role in roles}
        found |= {"z": named["z"]} if len(named["z"]) == 1 and all(columns[named["z"][0]]) else {}
    for _ in found:  # A column that is settled for one role is no candidate for another.
        for role, own in found.items():
            taken = {other[0] for key, other in found.items() if key != role and len(other) == 1}
            found[role] = [i for i in own if i not in taken]
    shown = [
        n if n.isidentifier() and names.count(n) == 1 else str(i + 1) for i, n in enumerate(names)
    ]
    options = {role: [shown[i] for i in own] for role, own in found.items()}
    if any("frame" in headers.words_of(name) for name in options.get("time", ())):
        options["fps"] = ["1"]
    return options | ({"only": [tag]} if tag else {}) if all(found.values()) else {}


def _columns(sheet: Sheet) -> tuple[list[str], list[list[str]], str | None]:
    """The columns' names and first cells, and any word that starts only some of the rows."""
    rows = [row for row in sheet.head if any(is_value(c) and not is_blank(c) for c in row.cells)]
    width = max((len(row.cells) for row in rows[:20]), default=0)
    if not (rows := [row for row in rows if len(row.cells) >= min(width, 3)][:400]):
        return [], [], None
    above = [r for r in sheet.possible_headers() if r.line < rows[0].line and len(r.cells) >= width]
    first = rows[0].cells[0]
    is_tagged = not above and width > 3 and first.isalpha() and sheet.head[-1].cells[0] != first
    tag = first if is_tagged and all(row.cells[0] == first for row in rows[:4]) else None
    padded = [row.cells + [""] * width for row in rows if tag in (None, row.cells[0])]
    columns = [[cells[index] for cells in padded] for index in range(width)]
    return above[0].cells[:width] if above else [""] * width, columns, tag


def _are_numbers(column: Sequence[str]) -> bool:
    return any(column) and all(is_value(cell) and cell.count(".") < 2 for cell in column)


def _link_roles(
    names: list[str],
    columns: list[list[str]],
    named: dict[str, list[int]],
    ids: list[int],
    numbers: list[int],
) -> dict[str, list[int]]:
    """Unnamed ends stand side by side, the sender first, and most of their ids are the same."""
    sets = [set(column) for column in columns]
    firsts = [
        i
        for i in ids
        if i + 1 in ids and 2 * len(sets[i] & sets[i + 1]) >= min(map(len, sets[i : i + 2]))
    ]
    values = [i for i in numbers if len(sets[i]) > 1 or len(numbers) == 1]
    found = {
        "from": named["from"] or firsts,
        "to": named["to"] or [first + 1 for first in firsts],
        "value": [i for i in numbers if headers.strength_units_in(names[i])]
        or [i for i in values if "signal" in headers.words_of(names[i])]
        or [i for i in values if not {*headers.words_of(names[i])} & headers.BESIDE_A_LINK],
    }
    is_small = [i for i in found["value"] if all(len(cell.split(".")[0]) < 6 for cell in sets[i])]
    return found | {"value": is_small} | ({"noise": named["noise"]} if named["noise"] else {})
