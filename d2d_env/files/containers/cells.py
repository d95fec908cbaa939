"""Delimited text as rows of cells, and cells as numbers, in the ways that people write them."""

import csv
import re
from typing import NamedTuple

# A leading # is a comment, unless it is a spreadsheet's error value.
COMMENT = re.compile(r'\s*"?(#(?!N/A|NAME|NUM|DIV|VALUE|REF|NULL|NV|##)|%|//)')
TRAILING_COMMENT = re.compile(r"\s+(#|%(?=\s+\w)|//)(\s.*)?$")  # A bare % is a header's unit.
_NUMERAL = re.compile(r"[+-]?([0-9][0-9.,]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_COMPLEX = re.compile(r"\(?[-+0-9.,eE ]*[0-9][ij]\)?")
_MINUS_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u200b": ""})
_INFINITIES = {
    f"{sign}{word}": float(f"{sign}inf")
    for sign in ("", "+", "-")
    for word in ("inf", "infinity", "∞")
}
_NOTHING = dict.fromkeys(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "-"), float("nan"))
TRUTHS = dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1.0) | dict.fromkeys(
    ("false", "no", "falsch", "faux", "falso"), 0.0
)
_WORDS = _INFINITIES | _NOTHING | TRUTHS


class Row(NamedTuple):
    line: int  # From 1.
    cells: list[str]  # Trimmed, without the empty ones at the end.
    text: str


def with_plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_MINUS_SIGNS)


def unquoted(cell: str) -> str:
    cell = cell.strip()
    is_plain = not cell.startswith(("=", "'"))
    return cell if is_plain else re.sub(r"""^(?:="(.*)"|'([^']*)'?)$""", r"\1\2", cell)


def is_blank(cell: str) -> bool:
    return cell.lower() in _NOTHING


def is_value(cell: str) -> bool:
    return cell.lower() in _WORDS or _NUMERAL.fullmatch(cell) is not None


def is_complex(cell: str) -> bool:
    return _COMPLEX.fullmatch(cell) is not None


def split_rows(text: str) -> tuple[list[Row], list[Row], str]:
    """The rows with content, the comment lines, and the delimiter (a space for any run of them)."""
    lines, comments = {}, []
    for number, line in enumerate(text.split("\n"), start=1):
        if COMMENT.match(line):
            comments.append(Row(number, re.findall(r'[^\s,;#%/"]+', line), line))
        elif line.strip(' \t,;"') and not re.fullmatch(r'"?sep=."?\s*', line):
            lines[number] = TRAILING_COMMENT.sub("", line)
    delimiter = _delimiter(list(lines.values()))
    rows = [Row(number, split_line(line, delimiter), line) for number, line in lines.items()]
    for row in comments:  # One may be the header, whose names can hold spaces.
        if delimiter != " " and delimiter in row.text:
            row.cells[:] = split_line(re.sub(r'^\s*("?)[#%/]+\s*', r"\1", row.text), delimiter)
    return [row for row in rows if row.cells], comments, delimiter


def _delimiter(lines: list[str]) -> str:
    """The first one that most lines of values have, and that leaves no cell of several numbers."""
    lines = [line[:4000] for line in lines[-50:]]
    sample = [line for line in lines if _is_mostly_values(line)] or lines
    for delimiter in ";\t|,":
        fitting = [
            line
            for line in sample
            if delimiter in line and not any(map(_is_several, split_line(line, delimiter)))
        ]
        if 2 * len(fitting) >= max(len(sample), 1):
            return delimiter
    return " "


def _is_mostly_values(line: str) -> bool:
    parts = re.findall(r'[^\s,;|"]+', line)
    return 2 * sum(map(is_value, parts)) >= len(parts)


def _is_several(cell: str) -> bool:
    parts = re.findall(r"[^\s,]+", cell)
    is_one = is_value(cell) and cell.count(",") < 2
    return not is_one and len(parts) > 1 and all(map(is_value, parts))


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter != ";":
        line = line.rstrip(" ").removesuffix(";")  # As MATLAB ends a row.
    if delimiter == " ":
        cells = [quoted or plain for quoted, plain in re.findall(r'"([^"]*)"|(\S+)', line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = list(map(unquoted, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


class AmbiguousNumberError(ValueError):
    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell


def read_numbers(cells: list[str], may_be_grouped: bool) -> dict[str, float]:
    """The number for each distinct cell that is one. All must agree on the decimal mark.

    ``may_be_grouped`` says that values can reach 1000, and so may have a thousands separator.
    """
    distinct = list(dict.fromkeys(cells))
    numerals = [cell for cell in distinct if _NUMERAL.fullmatch(cell)]
    marked = [cell for cell in numerals if "." in cell or "," in cell]
    clear = [cell for cell in marked if not (may_be_grouped and _GROUPED.fullmatch(cell))]
    if marked and not clear and len(marked) < len(numerals):
        raise AmbiguousNumberError(
            marked[0], "could be a decimal or have a thousands separator; write it in another way"
        )
    evidence = (clear or marked or ["."])[0]
    decimal, separator = (",", ".") if evidence.rfind(",") > evidence.rfind(".") else (".", ",")
    numbers = {cell: _WORDS[cell.lower()] for cell in distinct if cell.lower() in _WORDS}
    for cell in numerals:
        whole, _, fraction = cell.partition(decimal)
        is_grouped = may_be_grouped and _GROUPED.fullmatch(whole)
        if (separator in whole and not is_grouped) or set(fraction) & set(".,"):
            raise AmbiguousNumberError(
                cell, f"does not fit the decimal mark of {evidence!r}; use one mark throughout"
            )
        numbers[cell] = float(cell.replace(separator, "").replace(decimal, "."))
    return numbers
