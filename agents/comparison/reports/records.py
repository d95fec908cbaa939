"""Rows as CSV, and the versions that produced them."""

import contextlib
import csv
import io
import platform
import re
from collections.abc import Mapping, Sequence
from importlib import metadata

from d2d_env.runtime.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_BETWEEN_NOTES = " | "
_PACKAGES = ("clnc-d2d", "gymnasium", "numpy", "numba", "torch", "stable-baselines3")


def defuse(text: str) -> str:
    """Put a quote before text that a spreadsheet would run. ``removeprefix("'")`` undoes it."""
    is_risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_risky else text


def notes_in(rows: Sequence[Mapping[str, str]]) -> list[str]:
    cell = next((row["notes"] for row in rows if row.get("notes")), "")
    return re.split(rf"(?<=\.){re.escape(_BETWEEN_NOTES)}", cell.removeprefix("'")) if cell else []


def csv_text(
    headings: Sequence[str], rows: Sequence[Sequence[object]], notes: Sequence[str]
) -> str:
    """Any ``notes`` stand in a last column, in every row, so that they outlive filtering."""
    if notes:
        cell = _BETWEEN_NOTES.join(map(printable, notes))
        headings, rows = [*headings, "notes"], [[*row, cell] for row in rows]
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


def installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
