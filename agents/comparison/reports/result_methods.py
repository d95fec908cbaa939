"""The methods that a ``Comparison``, a ``Sweep`` and a ``Suite`` share."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import find_notes
from agents.comparison.reports.report import Report, means_method
from agents.comparison.reports.table import Table
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import PARTIAL, Pair, aggregate_ratio, paired_difference

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReportOfEpisodes(Report):
    measure: Measure
    means_name: str  # LaTeX's label for a table of means.

    @abstractmethod
    def describe(self, measured: str, has_intervals: bool) -> str:
        """The method, around a sentence on what is measured."""

    @abstractmethod
    def means(self, measures: Sequence[Measure]) -> Table: ...


class ResultMethods(ABC):
    _WHOLE: ClassVar[tuple[str, ...]]  # The suffixes of the files that hold every measure.

    @abstractmethod
    def _report(self, measure: str | None) -> ReportOfEpisodes: ...

    @abstractmethod
    def _files(self, measure: str | None) -> Mapping[str, Callable[[Path], str]]:
        """What makes the content of its ``.json`` and its ``.csv``, from the path."""

    def caption(self, measure: str | None = None) -> str:
        """The caption of the table and of the figure, in plain words and with the notes.

        Args:
            measure: None is the result's own.

        Returns:
            Plain text. ``latex`` has it escaped.
        """
        return self._report(measure).caption()

    def latex(self, measure: str | Sequence[str] | None = None, *, label: str | None = None) -> str:
        """A booktabs table at 8 pt, which fits a column or else spans the page.

        Args:
            measure: None is the result's own. A list gives the mean of each, in one column if
                there are at most five.
            label: The table's is ``tab:`` and this. None names the measure and what was played.

        Returns:
            The LaTeX of one float with ``caption``, or of several if it is longer than a page.
        """
        if isinstance(measure, str | None):
            return self._report(measure).latex(label)
        report, several = self._report(None), [self._report(name).measure for name in measure]
        caption = report.caption(report.describe(means_method(several), False))
        return report.means(several).latex(caption, label or report.means_name, report.comments())

    def figure(self, measure: str | None = None) -> "Figure":
        """Each policy's ratio as a point with its interval or, for a sweep, as a curve.

        Args:
            measure: None is the result's own.

        Returns:
            A Matplotlib figure as wide as a column or a page. Its caption is not drawn.
        """
        return self._report(measure).figure()

    def save(
        self, path: str | os.PathLike[str], measure: str | Sequence[str] | None = None
    ) -> None:
        """Write a file, with the notes.

        Args:
            path: ``.json`` for everything; ``.tex`` or ``.md`` for the table; ``.txt`` for a
                caption to paste into LaTeX; ``.pdf``, ``.png`` or ``.svg`` for the figure; and
                ``.csv`` for a comparison's episodes, or a sweep's table.
            measure: Of a table, a figure or a caption. None is the result's own. A ``.tex`` table
                also takes a list, as ``latex`` does.

        Raises:
            ValueError: For another suffix, or a measure that the file cannot show.
        """
        suffix, is_one = Path(path).suffix.lower(), isinstance(measure, str | None)
        if measure is not None and suffix in self._WHOLE:
            raise ValueError(f"{path} holds every measure; leave out measure")
        if not is_one and suffix != ".tex":
            raise ValueError(f"{path} shows one measure; only a .tex table takes several")
        one = measure if isinstance(measure, str) else None
        tex = {".tex": lambda path: self.latex(measure, label=path.stem)}
        self._report(one).save(path, {**self._files(one), **tex})

    def __repr__(self) -> str:
        return self._report(None).text()


def asked_ratio(
    pairs: Sequence[Pair], measure: Measure, subject: str, kept: Sequence[str]
) -> Estimate | None:
    """``aggregate_ratio`` for a user, who is told why there is none, or why it is partial."""
    ratio = aggregate_ratio(pairs, measure)
    if ratio is None and measure.by_means and all(paired_difference(one, measure) for one in pairs):
        raise ValueError(
            f"the {measure.name} is 0 in some episodes, or less, and its means have no ratio; "
            "use versus, which goes by the difference, or compare the means in summaries"
        )
    labels = {side[0].policy for pair in pairs for side in pair}
    notes = (note for own, other in pairs for note in find_notes(Evidence([*own, *other]), kept))
    failing = [n for n in notes if n.kind == "few_finished" and labels.intersection(n.labels)]
    if failing or ratio is None:
        cause = f"{subject}: no seed was finished by both, so there is no ratio; raise max_slots"
        warnings.warn(str(failing[0]) if failing else cause, stacklevel=3)
    if ratio is not None and ratio.is_partial:
        warnings.warn(f"{subject}: {PARTIAL}", stacklevel=3)
    return ratio
