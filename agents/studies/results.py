"""``Sweep`` and ``Suite``: a comparison for each value or scenario, as tables and a figure."""

import collections
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.comparison.measures import checked_measure
from agents.comparison.result import Comparison
from agents.comparison.saving import save_as
from agents.comparison.statistics import PARTIAL, Estimate, aggregate_ratio
from agents.comparison.storage import from_content, to_content
from agents.studies.curves import Curves, curves_of
from agents.studies.plan import WHOLE_SCENARIO
from agents.studies.reading import read_studies
from agents.studies.tables import latex_tables, markdown_tables, plain_tables, summary_csv
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import json_text, read_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """Print it for the table. ``comparisons`` has one for each value of ``argument``."""

    argument: str
    comparisons: Mapping[Any, Comparison]

    def latex(self, measure: str | None = None) -> str:
        """A booktabs table, with a caption that says what was measured."""
        return latex_tables([self._curves(measure)])

    def figure(self, measure: str | None = None) -> "Figure":
        from agents.studies.plots import study_figure, suite_figure

        curves = self._curves(measure)
        return suite_figure(curves) if curves.is_suite else study_figure(curves)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything as ``.json``, the table as ``.tex``, ``.md`` or ``.csv``, or the figure
        as ``.pdf``, ``.png`` or ``.svg``."""
        texts = {
            ".json": self._json,
            ".tex": lambda _: self.latex(),
            ".md": lambda _: markdown_tables([self._curves(None)]),
            ".csv": lambda _: summary_csv([self._curves(None)]),
        }
        save_as(path, texts, self.figure)

    def _json(self, path: Path) -> str:
        versions, contents = zip(
            *(to_content(one, path) for one in self.comparisons.values()), strict=True
        )
        points = list(zip(self.comparisons, contents, strict=True))
        return json_text(max(3, *versions), {"argument": self.argument, "comparisons": points})

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Sweep":
        """Read a ``.json`` from ``save``, or the folder of the command ``sweep`` or ``suite``.

        Nothing in them is run. From a folder, the comparisons come without their scenarios.
        """
        if (path := Path(path).expanduser()).is_dir():
            study, *others = read_studies(path)
            if others or None not in study.panels:
                raise ValueError(f"{path} holds several studies; read its episodes.csv as a table")
            argument, comparisons = study.argument, dict(study.panels[None])
        else:
            content = read_json(path, NEWEST_VERSION, "argument", "comparisons")
            try:
                points = [
                    (value, from_content(one, path.parent)) for value, one in content["comparisons"]
                ]
                argument = content["argument"]
                comparisons = {v: Comparison(**one) for v, one in points}
            except (KeyError, TypeError, IndexError) as error:
                raise ValueError(f"{path} is damaged: {error!r}") from None
        return (Suite if argument == WHOLE_SCENARIO else Sweep)(argument, comparisons)

    def _curves(self, measure: str | None) -> Curves:
        expected: collections.Counter[str] = collections.Counter()
        for one in self.comparisons.values():
            expected |= collections.Counter(episode.policy for episode in one.episodes)
        measure = checked_measure(measure or next(iter(self.comparisons.values())).measure)
        return curves_of(self.argument, self.argument, {None: self.comparisons}, expected, measure)

    def __repr__(self) -> str:
        return plain_tables(self._curves(None))


class Suite(Sweep):
    """A ``Sweep`` whose values are the names of scenarios."""

    def ratio(
        self, policy: str, reference: str | None = None, *, measure: str | None = None
    ) -> Estimate | None:
        """The geometric mean over all scenarios. Its interval covers the seeds and the training
        runs, and not the choice of scenarios."""
        first = next(iter(self.comparisons.values()))
        reference, measure = reference or first.reference, checked_measure(measure or first.measure)
        pairs = [(one._of(policy), one._of(reference)) for one in self.comparisons.values()]
        if (ratio := aggregate_ratio(pairs, measure)) is not None and ratio.is_partial:
            warnings.warn(f"{policy} against {reference}: {PARTIAL}", stacklevel=2)
        return ratio
