"""``Comparison``: the episodes of several policies on the same seeds, as figures and files."""

import collections
import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Self

from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import find_notes, lasting
from agents.comparison.notes.of_rivals import reference_ignores_losses
from agents.comparison.reports import storage
from agents.comparison.reports.of_comparison import ComparisonReport
from agents.comparison.reports.result_methods import ResultMethods, asked_ratio
from agents.comparison.reports.versus import Versus, command_word, versus
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE, USUAL_REFERENCE, label_among, run_name
from agents.comparison.running.measures import TIME, Measure, measure_of
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.summaries import Summary, summarise
from agents.registry import is_built_in, with_options
from d2d_env import Scenario
from d2d_env.files.versions import json_text


@dataclass(frozen=True, repr=False)
class Comparison(ResultMethods):
    """The result of ``compare``. Print it for the table.

    Attributes:
        scenario: None if it was loaded from a CSV file, which holds none.
        episodes: A record for each policy, run and seed. ``pandas.DataFrame`` takes them.
        reference: The label that the ratios are to.
        measure: What the ratios are of, unless a method is given another.
        tuned: For each policy, the options that tuning changed. None if there was no tuning.
        notes: What a reader must know before trusting the figures. Each is a sentence, and also
            has its ``kind``, ``labels``, ``fact`` and ``cure``.
        measures: For each of the user's own, whether higher is better.
        sources: What the command line would call each policy. Files do not keep it.
        trained: The labels of the user's SB3 models and training runs.
        played_as: For each row whose label does not say so, the policy and every option that is
            not its default, whether given, matched to a learner or tuned. For one of our policies
            it is a name with options, which ``compare`` takes.
    """

    _WHOLE: ClassVar = ".csv", ".json"

    scenario: Scenario
    episodes: tuple[Episode, ...]
    reference: str = REFERENCE
    measure: str = TIME
    tuned: Mapping[str, Mapping[str, object]] | None = dataclasses.field(default=None, hash=False)
    notes: tuple[str, ...] = ()
    measures: Mapping[str, bool] | None = dataclasses.field(default=None, hash=False)
    sources: Mapping[str, str] | None = dataclasses.field(default=None, compare=False)
    trained: tuple[str, ...] = dataclasses.field(default=(), compare=False)
    played_as: Mapping[str, str] | None = dataclasses.field(default=None, compare=False)

    def __post_init__(self) -> None:
        """Add the notes that the episodes show, so that ``notes`` has all that a report prints."""
        with contextlib.suppress(ValueError):  # A report will tell why it lacks the measure.
            evidence = Evidence(self.episodes, self.measures or (), self._measure(None))
            object.__setattr__(self, "notes", tuple(find_notes(evidence, lasting(self.notes))))

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """The figures of the table, by policy."""
        reference = self._of(self.reference)
        return {
            label: summarise(self._of(label), reference, self._measure(None))
            for label in self._runs
        }

    def ratio(
        self,
        policy: str,
        reference: str = USUAL_REFERENCE,
        *,
        measure: str | None = None,
        run: int | None = None,
    ) -> Estimate | None:
        """The geometric mean of the per-seed ratios of two policies.

        For a measure that is 0 or less somewhere, it is the ratio of the means.

        Args:
            policy: The label in the numerator.
            reference: That in the denominator. If left out, it is the comparison's own.
            measure: None is the comparison's own.
            run: One training run, from 0. None is all, and the interval then covers their spread
                too.

        Returns:
            ``value``, ``low`` and ``high`` (95%), or None if no seed finished. If episodes were
            left out, it warns with the cause, and ``is_partial`` is true.

        Raises:
            ValueError: If a label, the run or the measure is unknown, or the values have no ratio.
        """
        reference = self.reference if reference is USUAL_REFERENCE else reference
        pair = self._of(policy, run), self._of(reference)
        return asked_ratio(
            [pair], self._measure(measure), f"{policy} against {reference}", self.notes
        )

    def against(self, label: str) -> Self:
        """Take another row as the reference, without playing again.

        Args:
            label: The row that the ratios of tables and figures are to.

        Returns:
            The same episodes, as a new comparison.

        Raises:
            ValueError: If the label is unknown.

        Example:
            >>> result = compare(["search"], "tiny", episodes=5, progress=False)
            >>> result.against("search").ratio("clnc") == result.ratio("clnc", "search")
            True
        """
        label = self._of(label)[0].policy
        spec = (self.played_as or {}).get(label, label)
        evidence = Evidence(scenario=self.scenario, reference=label, reference_spec=spec)
        notes = [one for one in lasting(self.notes) if one.kind != reference_ignores_losses.name]
        notes += reference_ignores_losses.notes(evidence)
        return dataclasses.replace(self, reference=label, notes=tuple(notes))

    def by_run(self) -> Self:
        """Split the methods into their training runs.

        Returns:
            The same episodes, with a row for each run: ``mine[0]``, ``mine[1]``, ...
        """
        runs = self._runs | {self.reference: 1}
        split = [
            dataclasses.replace(one, policy=run_name(one.policy, one.run, runs[one.policy]), run=0)
            if runs[one.policy] > 1
            else one
            for one in self.episodes
        ]
        return dataclasses.replace(self, episodes=tuple(split))

    def versus(self, policy: str, other: str, *, measure: str | None = None) -> Versus:
        """Test whether one policy beats another, seed by seed. Overlapping intervals cannot.

        Args:
            policy: The label of the policy in question.
            other: The label of its rival.
            measure: None is the comparison's own.

        Returns:
            An object that prints a report, and has ``ratio``, ``wins``, ``losses``, ``ties``,
            ``worst_seeds`` and ``watch``, the command that shows the worst seed.

        Raises:
            ValueError: If a label or the measure is unknown, or the labels are the same.
        """
        policy, other = (label_among(self._runs, label) for label in (policy, other))
        if policy == other:
            raise ValueError(f"versus takes two different policies; got {policy!r} twice")
        sides, words = {label: self._of(label) for label in (policy, other)}, []
        for label in sides:
            name = run_name(label, 0, self._runs[label])
            word = (self.sources or {}).get(
                name, command_word(label if is_built_in(label) else None)
            )
            words.append(with_options(word, (self.tuned or {}).get(name, {})))
        report = self._report(measure)
        played = [str(row) for row in report.played if row.name.partition("[")[0] in sides]
        return versus(sides, words, report.measure, self.scenario, [*played, *report.notes])

    def _report(self, measure: str | None) -> ComparisonReport:
        self._of(self.reference)
        return ComparisonReport(self, self._measure(measure))

    def _files(self, measure: str | None) -> dict[str, Callable[[Path], str]]:
        notes = self._report(measure).notes
        return {
            ".csv": lambda _: storage.episodes_csv(self, notes),
            ".json": lambda path: json_text(*storage.to_content(self, notes, path)),
        }

    @classmethod
    def load(cls, path: str | os.PathLike[str], reference: str | None = None) -> Self:
        """Read what any release saved. Nothing in it is run.

        Args:
            path: A ``.json`` or ``.csv`` file.
            reference: The label that the ratios are to. None is the saved one.

        Returns:
            The comparison.

        Raises:
            ValueError: If the file is missing, damaged or of a later release.
        """
        stored = storage.read(Path(path).expanduser())
        loaded = cls(**stored)
        if reference not in (None, loaded.reference):
            return loaded.against(str(reference))
        loaded._of(loaded.reference)
        return loaded

    @cached_property
    def _runs(self) -> dict[str, int]:
        """The number of training runs under each label."""
        runs = dict.fromkeys((episode.policy, episode.run) for episode in self.episodes)
        return dict(collections.Counter(label for label, _ in runs))

    def _of(self, label: str, run: int | None = None) -> list[Episode]:
        if (label := label_among(self._runs, label)) not in self._runs:
            raise ValueError(
                f"no policy {label!r} was compared; there are: {', '.join(self._runs)}"
            )
        if not (found := [e for e in self.episodes if e.policy == label and run in (None, e.run)]):
            raise ValueError(f"{label!r} has the runs 0 to {self._runs[label] - 1}; got {run!r}")
        return found

    def _measure(self, name: str | None) -> Measure:
        return measure_of(name or self.measure, self.measures, self.episodes)
