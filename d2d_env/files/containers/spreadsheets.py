"""A worksheet of an ``.xlsx`` file, as the CSV that it shows."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from d2d_env.files.containers.binary import RefusedError, naming
from d2d_env.files.containers.text import LIMITS, MAX_TEXT_BYTES, check_file
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

_UNCALCULATED = re.compile(rb'<c(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def worksheet_text(path: Path, argument: str, picked: str | None) -> tuple[str, str]:
    """The name and the text of the sheet that is picked, named like the argument, or alone."""
    import openpyxl

    check_file(path, MAX_TEXT_BYTES)
    with naming(path), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise RefusedError(f"it is too large once unpacked; {LIMITS}")
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            if any(map(_UNCALCULATED.search, parts)):
                raise RefusedError("it has formulas without values; open it and save it again")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _pick({sheet.title: sheet for sheet in book.worksheets}, path, argument, picked)
        return sheet.title, _as_csv(sheet)


def _pick(sheets: dict[str, Any], path: Path, argument: str, picked: str | None) -> Any:
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Those in the file may be wrong, and would cut the table.
    if picked is not None:
        if picked not in sheets:
            raise RefusedError(f"it has no sheet {picked!r}; it has: {', '.join(sheets)}")
        return sheets[picked]
    named = [name for name in sheets if name.lower() in (argument, argument.partition("_")[0])]
    filled = (
        name
        for name, sheet in sheets.items()
        if sheet.sheet_state == "visible"
        and any(isinstance(cell, int | float) for row in sheet.values for cell in row)
    )
    found = named or list(filled) or list(sheets)[:1]
    if len(found) > 1:
        raise RefusedError(
            f"several sheets could be {argument}: {', '.join(found)}; "
            f"pick one, as in {path.name}:{found[0]}"
        )
    return sheets[found[0]]


def _as_csv(sheet: Any) -> str:
    text, wide_rows = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.values:
        wide_rows += len(row) > 64
        if len(row) > 2 * MAX_FILES or wide_rows > MAX_FILES + 64 or text.tell() > MAX_TEXT_BYTES:
            raise RefusedError(f"too large a table: the limit is {MAX_DEVICES} devices")
        writer.writerow([" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()
