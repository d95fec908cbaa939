"""Contact traces, which say when devices meet, and which we do not read."""

from d2d_env.files.containers.cells import Row
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.layouts.headers import link_units_in, words_of

CONTACT_TRACE = (
    "this is a contact trace, which says when devices meet, and neither where they are nor how "
    "good their links are; build a T×N×N trace of snr_db from it, with -inf where two are apart"
)


def has_only_events(rows: list[Row]) -> bool:
    """Whether every row ends in up or down, and none names a column that could say more."""
    return bool(rows) and all(row.cells[-1].lower() in ("up", "down") for row in rows)


def looks_like_contacts(sheet: Sheet) -> bool:
    """Whether an unreadable table has contact events, or each contact's start and end."""
    if any(link_units_in(cell) for row in sheet.possible_headers()[:3] for cell in row.cells):
        return False
    words = {word for row in sheet.head[:1] for cell in row.cells for word in words_of(cell)}
    has_spans = words & {"start", "begin"} and words & {"end", "stop", "duration"}
    return bool(has_spans) or has_only_events(sheet.head[1:])
