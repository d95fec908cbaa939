"""``Comparison``: the episodes of several policies on the same seeds, as figures and files."""

import collections
import dataclasses
import os
import shutil
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from agents.comparison.reports import storage
from agents.comparison.reports.captions import Sample, caption_file, caption_with, method_text
from agents.comparison.reports.caveats import after_playing
from agents.comparison.reports.latex import booktabs
from agents.comparison.reports.means_table import means_method, means_table
from agents.comparison.reports.naming import options_text, scenario_name
from agents.comparison.reports.saving import measure_for, save_as
from agents.comparison.reports.table import (
    MISSING,
    comparison_table,
    each_run_text,
    interval,
    number,
)
from agents.comparison.reports.versus import Versus, command_word, versus
from agents.comparison.running import tuning
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE, USUAL_REFERENCE, run_name
from agents.comparison.running.measures import TIME, Measure, further_measures, measure_of
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import PARTIAL, Ratios, asked_ratio, ratios_of
from agents.comparison.statistics.summaries import Summary, centre_of, summarise
from agents.registry import is_built_in
from d2d_env import Scenario
from d2d_env.files.versions import json_text
from d2d_env.runtime.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison:
    """The result of ``compare``. Print it for the table.

    Attributes:
        scenario: None if it was loaded from a CSV file, which holds none.
        episodes: A record for each policy, run and seed. ``pandas.DataFrame`` takes them.
        reference: The label that the ratios are to.
        measure: What the ratios are of, unless a method is given another.
        tuned: For each policy, the options that tuning changed. None if there was no tuning.
        notes: What a reader must know before trusting the figures.
        measures: For each of the user's own, whether higher is better.
        sources: What the command line would call each policy. Files do not keep it.
        trained: The labels of the user's SB3 models and training runs.
    """

    scenario: Scenario
    episodes: tuple[Episode, ...]
    reference: str = REFERENCE
    measure: str = TIME
    tuned: Mapping[str, Mapping[str, object]] | None = dataclasses.field(default=None, hash=False)
    notes: tuple[str, ...] = ()
    measures: Mapping[str, bool] | None = dataclasses.field(default=None, hash=False)
    sources: Mapping[str, str] | None = dataclasses.field(default=None, compare=False)
    trained: tuple[str, ...] = dataclasses.field(default=(), compare=False)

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
        return asked_ratio([pair], self._measure(measure), f"{policy} against {reference}")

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
        """Whether one policy beats another, seed by seed. Overlapping intervals are no such test.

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
        if policy == other:
            raise ValueError(f"versus takes two different policies; got {policy!r} twice")
        sides, words = {label: self._of(label) for label in (policy, other)}, []
        for label in sides:
            name = run_name(label, 0, self._runs[label])
            word = (self.sources or {}).get(
                name, command_word(label if is_built_in(label) else None)
            )
            options = (self.tuned or {}).get(name, {})
            words.append(word + "".join(f":{key}={value}" for key, value in options.items()))
        return versus(sides, words, self._measure(measure), self.scenario)

    def caption(self, measure: str | None = None) -> str:
        """The caption of the table and of the figure, in plain words and with the notes.

        Args:
            measure: None is the comparison's own.

        Returns:
            Plain text. ``latex`` has it escaped.
        """
        return self._caption(self._measure(measure).method(self.reference), self._sample)

    def _caption(self, measured: str, sample: Sample | None) -> str:
        is_partial = any(not episode.finished for episode in self.episodes)
        method = method_text(
            measured,
            [self.scenario] if self.scenario else [],
            f"The seeds are {self._seeds[0]} to {self._seeds[-1]}.",
            sample,
            [f"A star is {PARTIAL}."] if is_partial else [],
            is_tuned=self.tuned is not None,
        )
        return caption_with(method, self._warnings)

    def latex(self, measure: str | Sequence[str] | None = None, *, label: str | None = None) -> str:
        """A booktabs table at 8 pt, which fits a column or else spans the page.

        Args:
            measure: None is the comparison's own. A list gives the mean of each, in one column if
                there are at most five.
            label: The table's is ``tab:`` and this. None is the measure and the scenario.

        Returns:
            The LaTeX of one float, with ``caption``.
        """
        where = scenario_name(self.scenario) if self.scenario else ""
        if not isinstance(measure, str | None):
            several = [self._measure(name) for name in measure]
            by_policy = {(name,): self._of(name) for name in self._runs}
            caption = self._caption(means_method(several), None)
            label = label or f"means {where}"
            return means_table(
                ["Policy"], by_policy.items(), several, caption, label, self._footer()
            )
        shown, bars = self._measure(measure), self._bars(measure)
        centre = shown.heading("Mean" if shown.by_means else "Median")
        table = [["Policy", centre, f"Ratio to {self.reference}", "Time ratio", "Unfinished"]]
        for name, (ratio, runs, time) in bars.items():
            middle, unfinished = centre_of(self._of(name), shown), self.summaries[name].unfinished
            cells = number(middle and middle.value), interval(ratio), number(time and time.value)
            table.append([name, *cells, str(unfinished or MISSING)])
            table += [[f"  run {run}", "", interval(one), "", ""] for run, one in enumerate(runs)]
        kept = [at for at in range(5) if at < 3 or {row[at] for row in table[1:]} - {MISSING, ""}]
        label = label or f"{shown.name} {where}"
        rows = [[row[column] for column in kept] for row in table]
        return booktabs(rows, self.caption(measure), label, self._footer())

    def figure(self, measure: str | None = None) -> "Figure":
        """A bar for each policy's ratio, with its interval and a dot for each training run.

        Args:
            measure: None is the comparison's own.

        Returns:
            A Matplotlib figure as wide as a column. Its caption is not drawn; see ``caption``.
        """
        from agents.comparison.reports.bars import ratio_bars
        from agents.comparison.reports.figures import captioned

        figure = ratio_bars({"": self._bars(measure)}, self.reference, self._measure(measure))
        return captioned(figure, self.caption(measure), self._warnings)

    def save(
        self, path: str | os.PathLike[str], measure: str | Sequence[str] | None = None
    ) -> None:
        """Write a file, with the notes.

        Args:
            path: ``.json`` for everything, ``.csv`` for the episodes, ``.tex`` for the table,
                ``.txt`` for a caption to paste into LaTeX, and ``.pdf``, ``.png`` or ``.svg`` for
                the figure.
            measure: Of a table, a figure or a caption. None is the comparison's own. A ``.tex``
                table also takes a list, as ``latex`` does.

        Raises:
            ValueError: For another suffix, or a measure that the file cannot show.
        """
        one = measure_for(path, measure, (".csv", ".json"))
        texts = {
            ".csv": lambda _: storage.episodes_csv(self),
            ".json": lambda path: json_text(*storage.to_content(self, path)),
            ".tex": lambda path: self.latex(measure, label=path.stem),
            ".txt": lambda _: caption_file(self.caption(one)),
        }
        save_as(path, texts, lambda: self.figure(one))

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
        stored["reference"] = reference or stored["reference"]
        loaded = cls(**stored)
        loaded._of(loaded.reference)
        return loaded

    @cached_property
    def _runs(self) -> dict[str, int]:
        """Their number, by label."""
        runs = dict.fromkeys((episode.policy, episode.run) for episode in self.episodes)
        return dict(collections.Counter(label for label, _ in runs))

    def _of(self, label: str, run: int | None = None) -> list[Episode]:
        if label not in self._runs:
            raise ValueError(
                f"no policy {label!r} was compared; there are: {', '.join(self._runs)}"
            )
        if not (found := [e for e in self.episodes if e.policy == label and run in (None, e.run)]):
            raise ValueError(f"{label!r} has the runs 0 to {self._runs[label] - 1}; got {run!r}")
        return found

    def _measure(self, name: str | None) -> Measure:
        return measure_of(name or self.measure, self.measures, self.episodes)

    def _bars(self, measure: str | None) -> dict[str, Ratios]:
        reference, shown = self._of(self.reference), self._measure(measure)
        return {label: ratios_of([(self._of(label), reference)], shown) for label in self._runs}

    @cached_property
    def _seeds(self) -> list[int]:
        return sorted({episode.seed for episode in self.episodes})

    @property
    def _warnings(self) -> list[str]:
        return [*self.notes, *after_playing(self.episodes, self.measures or ())]

    @property
    def _sample(self) -> Sample:
        return Sample(len(self._seeds), self._runs, self.trained)

    def _footer(self) -> list[str]:
        tuned = [
            f"Tuned {name}: {options_text(options)}."
            for name, options in (self.tuned or {}).items()
        ]
        if self.tuned is not None:
            tuned = [*(tuned or ["Tuning kept all defaults."]), tuning.LIMIT]
        return [*tuned, *self._warnings]

    def __repr__(self) -> str:
        width, own = shutil.get_terminal_size(fallback=(1000, 0)).columns, self.scenario
        shown = self._measure(None)
        where = (
            own and f" on {scenario_name(own)}: {own.num_devices} devices, {own.num_files} files"
        )
        title = f"{shown.title}{where or ''}, seeds {self._seeds[0]} to {self._seeds[-1]}"
        is_plain = shown.field and not (shown.remark or shown.by_means)
        below = [] if is_plain else [shown.method(self.reference)]
        below += textwrap.wrap(self._sample.coverage(), width)
        if max(self._runs.values()) > 1:
            bars = self._bars(None).items()
            below += [f"Runs of {label}: {each_run_text(b.runs)}." for label, b in bars if b.runs]
        further = further_measures(shown, self.measures or (), self.episodes)
        columns = [measure_of(name, self.measures) for name in further]
        table = comparison_table(self.summaries, self.reference, width, shown, columns)
        return "\n".join([printable(title), "", table, *map(printable, below + self._footer())])
