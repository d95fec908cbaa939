"""The text that a refusal proposes for naming a table's columns."""

from collections.abc import Iterable, Sequence

from d2d_env.files.containers.cells import is_blank, is_value
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts import headers
from d2d_env.files.reading import as_name


def proposal(sheet: Sheet, argument: str) -> dict[str, str] | None:
    """The likeliest naming. It is only ever shown, beside the rows, for the user to check."""
    rows = [row for row in sheet.head if any(is_value(c) and not is_blank(c) for c in row.cells)]
    if not rows:
        return None
    width = max(len(row.cells) for row in rows[:20])
    rows = [row for row in rows if len(row.cells) >= min(width, 3)]
    above = [
        row
        for row in sheet.possible_headers()
        if row.line < rows[0].line and len(row.cells) >= width
    ]
    names = above[0].cells[:width] if above else [""] * width
    tag = rows[0].cells[0] if not above and rows[0].cells[0].isalpha() else None
    is_tagged = (
        width > 3
        and tag
        and all(row.cells[0] == tag for row in rows[:4])
        and sheet.head[-1].cells[0] != tag
    )
    columns = [
        [
            row.cells[i]
            for row in rows[:400]
            if i < len(row.cells) and (not is_tagged or row.cells[0] == tag)
        ]
        for i in range(width)
    ]
    is_links = argument in ("links", "snr_db")
    roles = _link_roles(names, columns) if is_links else _place_roles(names, columns, argument)
    if roles is None:
        return None
    is_plain = [
        bool(name)
        and not name.isdecimal()
        and names.count(name) == 1
        and name.replace("_", "").isalnum()
        for name in names
    ]
    options = {role: names[i] if is_plain[i] else str(i + 1) for role, i in roles.items()}
    is_frames = "time" in roles and "frame" in headers.words_of(names[roles["time"]])
    return options | ({"fps": "1"} if is_frames else {}) | ({"only": str(tag)} if is_tagged else {})


def _are_numbers(column: Sequence[str]) -> bool:
    return any(column) and all(is_value(cell) and cell.count(".") < 2 for cell in column)


def _are_ids(column: Sequence[str]) -> bool:
    return not _are_numbers(column) or all(as_name(cell).isdigit() for cell in column)


def _first(names: Sequence[str], words: set[str], among: Iterable[int]) -> list[int]:
    return [index for index in among if words & set(headers.words_of(names[index]))][:1]


def _link_roles(names: Sequence[str], columns: Sequence[list[str]]) -> dict[str, int] | None:
    ids = [index for index, column in enumerate(columns) if _are_ids(column)]
    ends = _first(names, headers.SENDER, ids) + _first(names, headers.RECEIVER, ids)
    pairs = [[one, one + 1] for one in ids if one + 1 in ids]
    pairs.sort(key=lambda pair: -len(set(columns[pair[0]]) & set(columns[pair[1]])))
    ends = ends if len(set(ends)) == 2 else next(iter(pairs), [])
    numbers = [i for i, column in enumerate(columns) if i not in ends and _are_numbers(column)]
    noise = _first(names, {"noise"}, numbers) if len(numbers) > 1 else []
    values = sorted(
        set(numbers) - set(noise),
        key=lambda i: (not headers.link_units_in(names[i]), i < max(ends, default=0), i),
    )
    if not (ends and values) or (
        abs(len(columns) - len(columns[0])) < 2 < len(columns) - 2 and not any(names)
    ):
        return None
    return dict(zip(("from", "to", "value", "noise"), (*ends, values[0], *noise), strict=False))


def _place_roles(
    names: Sequence[str], columns: Sequence[list[str]], argument: str
) -> dict[str, int] | None:
    roles: dict[str, int] = {}

    def take(role: str, words: set[str], fallback: Sequence[int] = ()) -> None:
        free = [index for index in range(len(names)) if index not in roles.values()]
        for index in _first(names, words, free) or [i for i in fallback if i in free][:1]:
            roles[role] = index

    numbers = [index for index, column in enumerate(columns) if _are_numbers(column)]
    ids = [index for index, column in enumerate(columns) if _are_ids(column)]
    is_globe = bool(_first(names, {"lat", "latitude"}, numbers))
    axes = (
        {"lon": {"lon", "long", "lng", "longitude"}, "lat": {"lat", "latitude"}}
        if is_globe
        else {"x": {"x"}, "y": {"y"}}
    )
    for role, words in (
        *axes.items(),
        ("time", {"time", "frame", "t", "step"}),
        ("id", {"id", "name", "node"}),
    ):
        take(role, words)
    has_repeats = len(columns) > 3 and all(len(set(one)) < len(one) for one in columns[:2])
    if argument == "trajectory" or "time" in roles or (has_repeats and not any(names)):
        # An id has fewer distinct values than a time, as a rule.
        for role, among in (
            ("id", sorted(set(ids) & {0, 1}, key=lambda i: (len(set(columns[i])), -i))),
            ("time", numbers),
        ):
            take(role, set(), [] if role in roles else among)
    elif "id" not in roles and len(columns) > 2:
        take("id", set(), [i for i in ids[:1] if len(set(columns[i])) == len(columns[i])])
    for role in axes:
        take(role, set(), [] if role in roles else numbers)
    take("z", {"z"}, [] if any(names) else [i for i in numbers if i == roles.get("y", -2) + 1])
    if "z" in roles and (
        len(columns[roles["z"]]) < len(columns[0]) or not all(columns[roles["z"]])
    ):
        del roles["z"]
    order = ("id", "time", *axes, "z")
    return (
        {role: roles[role] for role in order if role in roles}
        if roles.keys() >= axes.keys()
        else None
    )
