"""Tables in LaTeX and Markdown. A user's names stay text in each."""

import re
from collections.abc import Sequence

from d2d_env.runtime.text import printable

Table = Sequence[Sequence[str]]  # The heading, and then the rows.
_LATEX_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
}


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))


def escape_latex(text: str) -> str:
    return printable(text).translate(str.maketrans(_LATEX_SIGNS))


def latex_rows(table: Table) -> list[str]:
    heading, *rows = (" & ".join(map(escape_latex, row)) + r" \\" for row in table)
    return [r"\toprule", heading, r"\midrule", *rows, r"\bottomrule"]


def booktabs(table: Table, caption: str, named: int = 1) -> str:
    """A float for a paper. The first ``named`` columns hold names; a wide table is scaled to
    fit."""
    columns = "l" * named + "r" * (len(table[0]) - named)
    tabular = [rf"\begin{{tabular}}{{{columns}}}", *latex_rows(table), r"\end{tabular}"]
    is_wide = sum(max(map(len, column)) + 2 for column in zip(*table, strict=True)) > 80
    if is_wide:
        tabular = [r"\resizebox{\linewidth}{!}{%", *tabular[:-1], tabular[-1] + "}"]
    packages = "booktabs" + ",graphicx" * is_wide
    start = [f"% Needs \\usepackage{{{packages}}}.", r"\begin{table}", r"\centering\small"]
    return "\n".join(
        [*start, rf"\caption{{{escape_latex(caption)}}}", *tabular, r"\end{table}", ""]
    )


def markdown_rows(table: Table, named: int = 1) -> list[str]:
    heading, *rows = (
        f"| {' | '.join([*map(escape_markdown, row[:named]), *row[named:]])} |"
        for row in [[*table[0][:named], *map(escape_markdown, table[0][named:])], *table[1:]]
    )
    return [heading, "|" + " --- |" * named + " ---: |" * (len(table[0]) - named), *rows]
