"""Tables in Markdown, and captions. A user's names stay text."""

import re
from collections.abc import Iterable, Sequence

from agents.comparison.reports.naming import in_words
from d2d_env.runtime.text import printable

Table = Sequence[Sequence[str]]  # The heading, and then the rows.


def caption_with(text: str, notes: Iterable[str]) -> str:
    """A note's cure, after its semicolon, is for the author and not for the paper's reader."""
    facts = (in_words(note.partition("; ")[0].rstrip(".")) + "." for note in notes)
    return printable(" ".join([text, *dict.fromkeys(facts)]))


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", printable(text))


def markdown_rows(table: Table, named: int = 1) -> list[str]:
    heading, *rows = (
        f"| {' | '.join([*map(escape_markdown, row[:named]), *row[named:]])} |"
        for row in [[*table[0][:named], *map(escape_markdown, table[0][named:])], *table[1:]]
    )
    return [heading, "|" + " --- |" * named + " ---: |" * (len(table[0]) - named), *rows]
