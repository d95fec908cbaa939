"""Tables for a two-column article, at 8 pt. Any text compiles with pdfLaTeX and booktabs alone."""

import re
import unicodedata
from collections.abc import Iterable

from agents.comparison.reports.markup import Table
from d2d_env.runtime.text import printable

# Those of LaTeX's own two-column article, which is narrower than IEEE's or ACM's.
_COLUMN_PT, _PAGE_PT, _LINES = 228, 468, 48
_GAP_PT, _WIDEST_CELL_PT = 6, 120
_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
    "−": "$-$",
    "²": "$^2$",
    "³": "$^3$",
}
_MATHS = {"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "∞": "infty", "∈": "in", "√": "surd"}
_AS_THEY_ARE = "ßæÆøØłŁœŒ°±×÷·µ–—…‘’“”§©®€£→←"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"


def escape_latex(text: str) -> str:
    escaped = "".join(map(_letter, unicodedata.normalize("NFC", printable(text))))
    return re.sub("-(?=-)", "-{}", escaped)


def _letter(letter: str) -> str:
    """One that pdfLaTeX has no font for is shown as its code point."""
    if letter in _SIGNS or letter.isascii() or letter in _AS_THEY_ARE:
        return _SIGNS.get(letter, letter)
    if letter in _MATHS:
        return f"$\\{_MATHS[letter]}$"
    if letter in _GREEK_CAPITALS or ("α" <= letter <= "ω" and letter != "ο"):
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if letter.isupper() else name}$"
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{_letter(base)}}}"
    if base != letter and not any(map(unicodedata.combining, marks)):
        return "".join(map(_letter, [base, *marks]))
    return f"{{[}}U+{ord(letter):04X}]"


def _width_pt(text: str) -> float:
    """In Computer Modern at 8 pt, or a little more."""

    def of(letter: str) -> float:
        if not letter.isascii():
            return 42 if "U+" in _letter(letter) else 8.5
        if letter in " .,:;[]()'!|-iljtfr":
            return 2.9 if letter in " .,:;[]'!|-il" else 3.4
        return (
            8.8
            if letter in "MW"
            else 7.1
            if letter in "mw%@#&=+<>" or letter.isupper()
            else 4.3 + 0.4 * letter.isalpha()
        )

    return sum(map(of, text))


def _cell(text: str, side: str) -> str:
    if _width_pt(text) <= _WIDEST_CELL_PT:
        return r"\quad " * text.startswith("  ") + escape_latex(text.strip())
    pieces = re.findall(r"[^\s/_]{0,11}.", printable(text))  # A path has no spaces to break at.
    broken = r"\allowbreak{}".join(map(escape_latex, pieces))
    return rf"\parbox[t]{{{_WIDEST_CELL_PT}pt}}{{\ragged{side} {broken}\strut}}"


def booktabs(table: Table, caption: str, label: str, notes: Iterable[str], named: int = 1) -> str:
    """The first ``named`` columns hold names. A table that is wider than a column spans the page.
    Columns beyond the page go underneath, and rows beyond it go into a further float."""
    widths = [
        min(max(map(_width_pt, column)), _WIDEST_CELL_PT) + _GAP_PT
        for column in zip(*table, strict=True)
    ]
    blocks = [list(range(named))]
    for column in range(named, len(widths)):
        if sum(widths[shown] for shown in blocks[-1]) + widths[column] > _PAGE_PT:
            blocks.append(list(range(named)))
        blocks[-1].append(column)
    kind = "table" if sum(widths) <= _COLUMN_PT else "table*"
    floats, used = [list[str]()], len(caption) // 55 if kind == "table" else len(caption) // 110
    for block in blocks:
        rows = [[row[column] for column in block] for row in table]
        heading, *lines = (
            " & ".join(
                _cell(cell, "right" if at < named else "left") for at, cell in enumerate(row)
            )
            + r" \\"
            for row in rows
        )
        heights = [1 + int(max(map(_width_pt, row)) // (_WIDEST_CELL_PT - 20)) for row in rows[1:]]
        while lines:
            if floats[-1] and used + sum(heights) + 3 > _LINES:
                floats, used = [*floats, []], 2
            count = max(
                sum(used + sum(heights[: at + 1]) + 3 <= _LINES for at in range(len(lines))), 1
            )
            columns = "l" * named + "r" * (len(block) - named)
            floats[-1] += [r"\par\medskip"] * bool(floats[-1])
            floats[-1] += [
                rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                r"\toprule",
                heading,
                r"\midrule",
            ]
            floats[-1] += [*lines[:count], r"\bottomrule", r"\end{tabular}"]
            used, lines, heights = used + sum(heights[:count]) + 3, lines[count:], heights[count:]
    label = "tab:" + re.sub("[^a-z0-9]+", "-", label.lower()).strip("-")
    text = [r"% Needs \usepackage{booktabs}.", *(f"% {printable(note)}" for note in notes)]
    for index, tabulars in enumerate(floats):
        title = rf"Table~\ref{{{label}}}, continued." if index else escape_latex(caption)
        text += [rf"\begin{{{kind}}}", r"\centering", rf"\caption{{{title}}}"]
        text += [rf"\label{{{label}{f'-{index + 1}' * bool(index)}}}\smallskip"]
        text += [
            r"\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}",
            *tabulars,
            rf"\end{{{kind}}}",
        ]
    return "\n".join([*text, ""])
