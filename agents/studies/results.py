"""``Sweep`` and ``Suite``: a comparison for each value or scenario, as tables and a figure."""

import collections
import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

from agents.comparison.reports.result_methods import ResultMethods, asked_ratio
from agents.comparison.reports.storage import from_content, to_content
from agents.comparison.result import Comparison
from agents.comparison.running.plan import PointKey
from agents.comparison.statistics.estimates import Estimate
from agents.studies.curves import PlayedStudy
from agents.studies.folder.reading import read_studies
from agents.studies.of_study import StudyReport
from agents.studies.points import WHOLE_SCENARIO
from agents.studies.tables import summary_table
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import json_text, read_json


@dataclass(frozen=True, repr=False)
class Sweep(ResultMethods):
    """The result of ``sweep``. Print it for the table.

    Attributes:
        argument: The name of the scenario argument that varies.
        comparisons: A ``Comparison`` for each of its values, or for each label. With ``by``,
            each key is a pair of the curve's label and the value.
        axis_label: What tables and figures call the values. None is the argument's name.
    """

    _WHOLE: ClassVar = (".json",)

    argument: str
    comparisons: Mapping[PointKey, Comparison]
    axis_label: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before trusting the figures, as in ``Comparison``.

        A note that holds only at some points names those.
        """
        return tuple(self._report(None).notes)

    def against(self, label: str) -> Self:
        """Take another policy as the reference, without playing again.

        Args:
            label: The policy that the ratios of tables and figures are to.

        Returns:
            The same episodes, as a new result.

        Raises:
            ValueError: If the label is unknown, or the ratios are between the curves of ``by``.
        """
        if self._played.by:
            raise ValueError("with by, the ratios are to the first curve; use between for others")
        comparisons = {key: one.against(label) for key, one in self.comparisons.items()}
        return dataclasses.replace(self, comparisons=comparisons)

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
        kept = [*self.comparisons[value].notes, *self.comparisons[other].notes]
        return asked_ratio([pair], self._played.measure(measure), f"{value} against {other}", kept)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Sweep":
        """Read the results of any release. Nothing in them is run.

        Args:
            path: A ``.json`` from ``save``, or the folder of the command ``sweep`` or ``suite``.

        Returns:
            A ``Sweep`` or a ``Suite``. The folder of an earlier release holds no scenarios.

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
    def _played(self) -> PlayedStudy:
        expected: collections.Counter[str] = collections.Counter()
        for one in self.comparisons.values():
            expected |= collections.Counter(episode.policy for episode in one.episodes)
        return PlayedStudy(self.argument, self.argument, {None: self.comparisons}, expected)

    def _report(self, measure: str | None) -> StudyReport:
        return StudyReport(self._played, measure, self.axis_label)

    def _files(self, measure: str | None) -> dict[str, Callable[[Path], str]]:
        def table(_: Path) -> str:
            report = self._report(measure)
            return summary_table([report.curves]).csv(report.notes)

        return {".json": self._json, ".csv": table}

    def _json(self, path: Path) -> str:
        points = zip(self.comparisons.values(), self._report(None).notes_by_point, strict=True)
        versions, contents = zip(*(to_content(*point, path) for point in points), strict=True)
        content = {"argument": self.argument, "axis_label": self.axis_label}
        keyed = {"comparisons": list(zip(self.comparisons, contents, strict=True))}
        return json_text(max(5 if self._played.by else 3, *versions), content | keyed)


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
        shown, kept = self._played.measure(measure), [note for one in every for note in one.notes]
        return asked_ratio(pairs, shown, f"{policy} against {reference}", kept)
