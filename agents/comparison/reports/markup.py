"""Tables in Markdown. A user's names stay text."""

import re
from collections.abc import Sequence

from d2d_env.runtime.text import printable

Table = Sequence[Sequence[str]]  # The heading, and then the rows.


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))


def markdown_rows(table: Table, named: int = 1) -> list[str]:
    heading, *rows = (
        f"| {' | '.join([*map(escape_markdown, row[:named]), *row[named:]])} |"
        for row in [[*table[0][:named], *map(escape_markdown, table[0][named:])], *table[1:]]
    )
    return [heading, "|" + " --- |" * named + " ---: |" * (len(table[0]) - named), *rows]
