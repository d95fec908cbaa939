"""Tables for a two-column article, at 8 pt. Any text compiles with pdfLaTeX and booktabs alone."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from d2d_env.runtime.text import printable

Cells = Sequence[Sequence[str]]  # The headings, and then the rows.
# Those of LaTeX's own two-column article, which is narrower than IEEE's or ACM's.
_COLUMN_PT, _PAGE_PT, _LINES = 228, 468, 48
_GAP_PT, _WIDEST_CELL_PT, _NARROWEST_CELL_PT = 6, 120, 18
# None comes from LaTeX's companion font, which is often a bitmap that publishers refuse.
_SIGNS = {sign: f"\\{sign}" for sign in "&%#_{}"} | {
    "$": r"{\char36}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
    "−": "$-$",
    "²": "$^2$",
    "³": "$^3$",
    "°": r"$^\circ$",
    "©": "(c)",
    "®": "(R)",
    "€": "EUR",
}
_MATHS = {"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "∞": "infty", "∈": "in", "√": "surd"}
_MATHS |= {"±": "pm", "×": "times", "÷": "div", "·": "cdot", "µ": "mu", "§": "mathsection"}
_MATHS |= {
    "£": "mathsterling",
    "→": "rightarrow",
    "←": "leftarrow",
    "↑": "uparrow",
    "↓": "downarrow",
}
_AS_THEY_ARE = "ßæÆøØłŁœŒ–—…‘’“”"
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
    """The width of a text in Computer Modern at 8 pt, or a little more."""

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


def _cell(text: str, side: str, width_pt: float, is_heading: bool) -> str:
    if _width_pt(text) <= width_pt:
        indent = r"\quad " if text.startswith("  ") else ""
        return indent + escape_latex(text.strip())
    words = (_breakable(word, width_pt) for word in printable(text).split())
    place = "b" if is_heading else "t"
    return rf"\parbox[{place}]{{{width_pt:.0f}pt}}{{\ragged{side} {' '.join(words)}\strut}}"


def _breakable(word: str, width_pt: float) -> str:
    """A path, for one, has no spaces to break at."""
    if _width_pt(word) <= width_pt:
        return escape_latex(word)
    most = max(min(int(width_pt // 9), 12), 1)
    pieces = re.findall(rf"[^/_]{{0,{most - 1}}}.", word)
    return r"\allowbreak{}".join(map(escape_latex, pieces))


def _widths_pt(table: Cells, named: int, fits_a_column: bool) -> list[float]:
    """The width of each of a table's columns.

    To fit the page, headings wrap first, then names between words, and then within them.
    """
    columns = list(zip(*table, strict=True))
    widths = [min(max(map(_width_pt, column)), _WIDEST_CELL_PT) for column in columns]
    if not fits_a_column:
        return widths
    bodies = [max(map(_width_pt, column[1:]), default=0) for column in columns]
    words = [max(map(_width_pt, " ".join(column).split()), default=0) for column in columns]
    numbers = [0 if at < named else width for at, width in enumerate(bodies)]
    room_pt = _COLUMN_PT - _GAP_PT * len(widths)
    for least in (
        [max(pair) for pair in zip(bodies, words, strict=True)],
        [max(pair) for pair in zip(numbers, words, strict=True)],
        [max(width, _NARROWEST_CELL_PT) for width in numbers],
    ):
        while sum(widths) > room_pt:
            if not (roomy := [at for at in range(len(widths)) if widths[at] - 1 >= least[at]]):
                break
            widths[max(roomy, key=lambda at: widths[at])] -= 1
    return widths


def booktabs(
    table: Cells,
    caption: str,
    label: str,
    notes: Iterable[str],
    named: int = 1,
    fits_a_column: bool = False,
) -> str:
    """The first ``named`` columns hold names. A table that is wider than a column spans the page.

    Columns beyond the page go underneath, and rows beyond it go into a further float.
    """
    widths = _widths_pt(table, named, fits_a_column)
    blocks = [list(range(named))]
    for column in range(named, len(widths)):
        if sum(widths[at] + _GAP_PT for at in [*blocks[-1], column]) > _PAGE_PT:
            blocks.append(list(range(named)))
        blocks[-1].append(column)
    kind = "table" if sum(widths) + _GAP_PT * len(widths) <= _COLUMN_PT else "table*"
    floats, used = [list[str]()], len(caption) // 55 if kind == "table" else len(caption) // 110
    for block in blocks:
        heading, *lines = (
            " & ".join(
                _cell(row[at], "right" if at < named else "left", widths[at], index == 0)
                for at in block
            )
            + r" \\"
            for index, row in enumerate(table)
        )
        heights = [max(_lines_of(row[at], widths[at]) for at in block) for row in table[1:]]
        while lines:
            if floats[-1] and used + sum(heights) + 3 > _LINES:
                floats, used = [*floats, []], 2
            count = max(
                sum(used + sum(heights[: at + 1]) + 3 <= _LINES for at in range(len(lines))), 1
            )
            columns = "l" * named + "r" * (len(block) - named)
            if floats[-1]:
                floats[-1].append(r"\par\medskip")
            floats[-1] += [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\toprule", heading]
            floats[-1] += [r"\midrule", *lines[:count], r"\bottomrule", r"\end{tabular}"]
            used, lines, heights = used + sum(heights[:count]) + 3, lines[count:], heights[count:]
    return _floats(floats, kind, caption, label, notes)


def _lines_of(text: str, width_pt: float) -> int:
    return 1 if _width_pt(text) <= width_pt else 1 + int(_width_pt(text) / (0.83 * width_pt))


def _floats(
    floats: list[list[str]], kind: str, caption: str, label: str, notes: Iterable[str]
) -> str:
    label = "tab:" + re.sub("[^a-z0-9]+", "-", label.lower()).strip("-")
    text = [r"% Needs \usepackage{booktabs}.", *(f"% {printable(note)}" for note in notes)]
    for index, tabulars in enumerate(floats):
        title = rf"Table~\ref{{{label}}}, continued." if index else escape_latex(caption)
        own_label = f"{label}-{index + 1}" if index else label
        text += [rf"\begin{{{kind}}}", r"\centering", rf"\caption{{{title}}}"]
        text += [rf"\label{{{own_label}}}\smallskip"]
        text += [r"\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}", *tabulars]
        text += [rf"\end{{{kind}}}"]
    return "\n".join([*text, ""])
