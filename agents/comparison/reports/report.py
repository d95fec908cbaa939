"""What every result shows of itself. Each output is made here, and so each has every note."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from agents.comparison.notes.record import Note, with_notes
from agents.comparison.reports.captions import MOST_IN_A_CAPTION, RowOptions
from agents.comparison.reports.latex import escape_latex
from agents.comparison.reports.table import Table, escape_markdown
from agents.comparison.running import tuning
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.digits import number, starred
from agents.comparison.statistics.summaries import mean_of
from d2d_env.files.atomic import write_atomically
from d2d_env.runtime.text import printable

if TYPE_CHECKING:
    from d2d_env.runtime.pictures import ShownFigure

FIGURE_SUFFIXES = (".pdf", ".png", ".svg")
_MOST_IN_A_COLUMN = 5


class Report(ABC):
    """A result by one measure. A subclass gives the content, and this class the outputs.

    Attributes:
        name: For LaTeX's labels.
        tuned: Rows of a place, a policy and the options that tuning chose.
        played: What each row was played as, where its label does not say so.
    """

    name: str
    notes: Sequence[Note]
    tuned: Sequence[Sequence[str]] = ()
    played: Sequence[RowOptions] = ()

    @abstractmethod
    def method(self) -> str:
        """What was measured, where, and what the intervals cover."""

    @abstractmethod
    def tables(self, for_paper: bool) -> Sequence[Table]:
        """The tables. Those for a paper have fewer columns."""

    @abstractmethod
    def draw(self) -> "ShownFigure": ...

    def printed(self, width: int) -> list[str]:
        """All that a terminal shows above the notes."""
        tables = [table.text(width) for table in self.tables(False)]
        return [*tables, *map(printable, [self.method(), *self.beyond_the_caption()])]

    def beyond_the_caption(self) -> list[str]:
        """The rows' options, where they are too many for a caption."""
        return list(map(str, self.played)) if len(self.played) > MOST_IN_A_CAPTION else []

    def comments(self) -> Sequence[str]:
        """The lines for the author that stand above the LaTeX."""
        return [*self.beyond_the_caption(), *self.notes]

    def text(self) -> str:
        width = shutil.get_terminal_size(fallback=(1000, 0)).columns
        return "\n".join([*self.printed(width), *map(printable, self.notes)])

    def caption(self, method: str | None = None) -> str:
        return with_notes(method or self.method(), self.notes)

    def caption_file(self) -> str:
        """The caption for pasting into LaTeX, where a bare percent sign would start a comment."""
        return escape_latex(self.caption()) + "\n"

    def latex(self, label: str | None = None) -> str:
        tables, caption, label = self.tables(True), self.caption(), label or self.name
        if len(tables) == 1:
            return tables[0].latex(caption, label, self.comments())
        return "\n".join(
            table.latex(f"{table.title}. {caption}", f"{label} {count}", self.comments())
            for count, table in enumerate(tables, 1)
        )

    def figure(self) -> "ShownFigure":
        from agents.comparison.reports.figures import captioned

        return captioned(self.draw(), self.caption(), self.notes)

    def save(self, path: str | os.PathLike[str], own: Mapping[str, Callable[[Path], str]]) -> None:
        """Write one output. ``own`` makes the content for each further suffix, from the path."""
        texts: Mapping[str, Callable[[Path], str]] = {
            ".tex": lambda path: self.latex(path.stem),
            ".md": lambda _: markdown([self]),
            ".txt": lambda _: self.caption_file(),
            **own,
        }
        path = Path(path).expanduser()
        if (suffix := path.suffix.lower()) in texts:
            write_atomically(path, texts[suffix](path))
        elif suffix in FIGURE_SUFFIXES:
            from agents.comparison.reports.figures import save_figure

            save_figure(self.figure(), path)
        else:
            raise ValueError(f"{path}: this is written as {', '.join([*texts, *FIGURE_SUFFIXES])}")


def notes_of(reports: Iterable[Report]) -> list[Note]:
    return list(dict.fromkeys(note for report in reports for note in report.notes))


def markdown(reports: Sequence[Report], has_choices: bool = True) -> str:
    parts = [escape_markdown(" ".join(dict.fromkeys(report.method() for report in reports)))]
    for table in (table for report in reports for table in report.tables(False)):
        parts += [f"## {escape_markdown(table.title)}", table.markdown()]
    parts += map(escape_markdown, notes_of(reports))
    if lines := [line for report in reports for line in report.beyond_the_caption()]:
        parts += ["## The rows' options", "\n".join(f"- {escape_markdown(one)}" for one in lines)]
    if tuned := [row for report in reports for row in report.tuned if has_choices]:
        table = Table(["Where", "Policy", "Options that differ from the defaults"], tuned, 3)
        parts += ["## Chosen on the tuning seeds", table.markdown(), tuning.LIMIT]
    return "\n\n".join(parts) + "\n"


def means_table(
    headings: Sequence[str],
    groups: Iterable[tuple[Sequence[str], Sequence[Episode]]],
    measures: Sequence[Measure],
) -> Table:
    """A table with the mean of each measure.

    Each row starts with its names, under ``headings``.
    """

    def mean(episodes: Sequence[Episode], measure: Measure) -> str:
        value, has_gaps = mean_of(episodes, measure), None in map(measure.of, episodes)
        return starred(number(value), value is not None and has_gaps)

    titles = [one.heading(one.short_title or one.title) for one in measures]
    rows = [[*names, *(mean(own, one) for one in measures)] for names, own in groups]
    is_narrow = len(measures) <= _MOST_IN_A_COLUMN
    return Table([*headings, *titles], rows, len(headings), "Means", is_narrow)


def means_method(measures: Sequence[Measure]) -> str:
    if not measures:
        raise ValueError("give one or more measures")
    remarks = (
        f"{one.title}: {one.remark}" if one.name == "energy" else one.remark for one in measures
    )
    return " ".join(["Each entry is a mean over the episodes.", *filter(None, remarks)])
