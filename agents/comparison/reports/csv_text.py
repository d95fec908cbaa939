"""Rows and their notes as the text of a CSV file, and the notes back from such rows."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence

from agents.comparison.notes.record import Note
from d2d_env.files.versions import Json
from d2d_env.runtime.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_BETWEEN_NOTES = " | "
NOTE_COLUMNS = ("notes", "note_records")  # For people, and for loading.


def defuse(text: str) -> str:
    """Put a quote before text that a spreadsheet would run. ``removeprefix("'")`` undoes it."""
    is_risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_risky else text


def notes_in(rows: Sequence[Mapping[str, str]]) -> Sequence[str | Json]:
    """The notes' records or, from the file of an earlier release, their sentences."""
    cell, records = (next((row[key] for row in rows if row.get(key)), "") for key in NOTE_COLUMNS)
    if records:
        return json.loads(records)
    return re.split(rf"(?<=\.){re.escape(_BETWEEN_NOTES)}", cell.removeprefix("'")) if cell else []


def csv_text(
    headings: Sequence[str], rows: Sequence[Sequence[object]], notes: Sequence[Note]
) -> str:
    """Write the rows. Any ``notes`` stand at the end of each, so that they outlive filtering."""
    if notes:
        cell = _BETWEEN_NOTES.join(map(printable, notes))
        records = json.dumps([note.record() for note in notes])
        headings, rows = [*headings, *NOTE_COLUMNS], [[*row, cell, records] for row in rows]
    text = io.StringIO()
    # Some spreadsheets split at semicolons and tabs, which only quotes keep inside a cell.
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(headings)
    for row in rows:
        cells = [defuse(cell) if isinstance(cell, str) else cell for cell in row]
        splits = any(isinstance(cell, str) and set(cell) & set(";\t\r") for cell in cells)
        (quoting if splits else plain).writerow(cells)
    return text.getvalue()
