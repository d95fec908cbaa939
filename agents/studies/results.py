"""``Sweep`` and ``Suite``: a comparison for each value or scenario, as tables and a figure."""

import collections
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from agents.comparison.reports.captions import caption_file
from agents.comparison.reports.saving import measure_for, save_as
from agents.comparison.reports.storage import from_content, to_content
from agents.comparison.result import Comparison
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import asked_ratio
from agents.studies.curves import Curves, PointKey, curves_of, shared_measure
from agents.studies.plan import WHOLE_SCENARIO
from agents.studies.reading import read_studies
from agents.studies.tables import (
    latex_means,
    latex_tables,
    markdown_tables,
    plain_tables,
    summary_csv,
)
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import json_text, read_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """The result of ``sweep``. Print it for the table.

    Attributes:
        argument: The name of the scenario argument that varies.
        comparisons: A ``Comparison`` for each of its values, or for each label. With ``by``,
            each key is a pair of the curve's label and the value.
        axis_label: What tables and figures call the values. None is the argument's name.
    """

    argument: str
    comparisons: Mapping[PointKey, Comparison]
    axis_label: str | None = None

    def between(
        self, policy: str, value: PointKey, other: PointKey, *, measure: str | None = None
    ) -> Estimate | None:
        """One policy's paired ratio between two values, such as two placements of the caches.

        A seed gives both the same positions and channel, unless the values themselves change those.

        Args:
            policy: Its label.
            value: The key of ``comparisons`` in the numerator.
            other: That in the denominator.
            measure: None is the sweep's own.

        Returns:
            ``value``, ``low`` and ``high`` (95%), or None if no seed finished under both.

        Raises:
            ValueError: If the policy, a value or the measure is unknown.
        """
        for one in (value, other):
            if one not in self.comparisons:
                raise ValueError(f"the values are {list(self.comparisons)}; got {one!r}")
        pair = self.comparisons[value]._of(policy), self.comparisons[other]._of(policy)
        shown = shared_measure(measure, list(self.comparisons.values()))
        return asked_ratio([pair], shown, f"{value} against {other}")

    def caption(self, measure: str | None = None) -> str:
        """The caption of the table and of the figure, in plain words and with the notes.

        Args:
            measure: None is the sweep's own.

        Returns:
            Plain text. ``latex`` has it escaped.
        """
        return self._curves(measure).caption

    def latex(self, measure: str | Sequence[str] | None = None, *, label: str | None = None) -> str:
        """A booktabs table at 8 pt, which fits a column or else spans the page.

        Args:
            measure: None is the sweep's own. A list gives the mean of each, in one column if there
                are at most five.
            label: The table's is ``tab:`` and this. None is the argument and the measure.

        Returns:
            The LaTeX of one float, or of several if the table is longer than a page.
        """
        if isinstance(measure, str | None):
            return latex_tables([self._curves(measure)], label)
        several = [shared_measure(name, list(self.comparisons.values())) for name in measure]
        return latex_means(self._curves(None), several, label)

    def figure(self, measure: str | None = None) -> "Figure":
        """Curves over the values, or a panel of bars for each scenario of a suite.

        Args:
            measure: None is the sweep's own.

        Returns:
            A Matplotlib figure as wide as a column or a page. Its caption is not drawn.
        """
        from agents.studies.plots import figure_of

        return figure_of(self._curves(measure))

    def save(
        self, path: str | os.PathLike[str], measure: str | Sequence[str] | None = None
    ) -> None:
        """Write a file, with the notes.

        Args:
            path: ``.json`` for everything; ``.tex``, ``.md`` or ``.csv`` for the table; ``.pdf``,
                ``.png`` or ``.svg`` for the figure; ``.txt`` for a caption to paste into LaTeX.
            measure: Of a table, a figure or a caption. None is the sweep's own. A ``.tex``
                table also takes a list, as ``latex`` does.

        Raises:
            ValueError: For another suffix, or a measure that the file cannot show.
        """
        one = measure_for(path, measure, (".json",))
        texts = {
            ".json": self._json,
            ".tex": lambda path: self.latex(measure, label=path.stem),
            ".txt": lambda _: caption_file(self.caption(one)),
            ".md": lambda _: markdown_tables([self._curves(one)]),
            ".csv": lambda _: summary_csv([self._curves(one)]),
        }
        save_as(path, texts, lambda: self.figure(one))

    def _json(self, path: Path) -> str:
        versions, contents = zip(
            *(to_content(one, path) for one in self.comparisons.values()), strict=True
        )
        points = list(zip(self.comparisons, contents, strict=True))
        content = {"argument": self.argument, "axis_label": self.axis_label, "comparisons": points}
        return json_text(max(5 if self._by else 3, *versions), content)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Sweep":
        """Read the results of any release. Nothing in them is run.

        Args:
            path: A ``.json`` from ``save``, or the folder of the command ``sweep`` or ``suite``.

        Returns:
            A ``Sweep`` or a ``Suite``. From a folder, the comparisons come without their scenarios.

        Raises:
            ValueError: If the file is missing, damaged or of a later release.
        """
        if (path := Path(path).expanduser()).is_dir():
            study, *others = read_studies(path)
            if others or None not in study.panels:
                raise ValueError(f"{path} holds several studies; read its episodes.csv as a table")
            argument, comparisons, label = study.argument, dict(study.panels[None]), None
        else:
            content = read_json(path, NEWEST_VERSION, "argument", "comparisons")
            try:
                points = [
                    (value, from_content(one, path.parent)) for value, one in content["comparisons"]
                ]
                argument, label = content["argument"], content.get("axis_label")
                comparisons = {
                    tuple(v) if isinstance(v, list) else v: Comparison(**one) for v, one in points
                }
            except (KeyError, TypeError, IndexError) as error:
                raise ValueError(f"{path} is damaged: {error!r}") from None
        return (Suite if argument == WHOLE_SCENARIO else Sweep)(argument, comparisons, label)

    @property
    def _by(self) -> list[str]:
        """The labels of the curves, if they are not the policies."""
        return list(dict.fromkeys(key[0] for key in self.comparisons if isinstance(key, tuple)))

    def _curves(self, measure: str | None) -> Curves:
        expected: collections.Counter[str] = collections.Counter()
        for one in self.comparisons.values():
            expected |= collections.Counter(episode.policy for episode in one.episodes)
        curves = curves_of(
            self.argument, self.argument, {None: self.comparisons}, expected, measure, self._by
        )
        return curves._replace(axis_label=self.axis_label or curves.axis_label)

    def __repr__(self) -> str:
        return plain_tables(self._curves(None))


class Suite(Sweep):
    """The result of ``suite``: a ``Sweep`` whose values are the names of scenarios.

    Attributes:
        argument: It is ``"scenario"``.
        comparisons: A ``Comparison`` for each scenario.
        axis_label: It is not used.
    """

    def ratio(
        self, policy: str, reference: str | None = None, *, measure: str | None = None
    ) -> Estimate | None:
        """The geometric mean of a policy's ratios over all scenarios.

        Args:
            policy: Its label.
            reference: The label in the denominator. None is the suite's own.
            measure: None is the suite's own.

        Returns:
            ``value``, ``low`` and ``high`` (95%), or None if no seed finished. The interval covers
            the seeds and the training runs, and not the choice of scenarios.

        Raises:
            ValueError: If a label or the measure is unknown, or the values have no ratio.
        """
        every = list(self.comparisons.values())
        reference = reference or every[0].reference
        pairs = [(one._of(policy), one._of(reference)) for one in every]
        return asked_ratio(pairs, shared_measure(measure, every), f"{policy} against {reference}")
