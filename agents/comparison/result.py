"""``Comparison``: the episodes of several policies on the same seeds, as figures and files."""

import collections
import dataclasses
import os
import shutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from agents.comparison import storage
from agents.comparison.episode import Episode
from agents.comparison.labelled import REFERENCE, run_name
from agents.comparison.markup import booktabs
from agents.comparison.measures import MEASURES, TIME, checked_measure
from agents.comparison.naming import options_text, scenario_name
from agents.comparison.saving import save_as
from agents.comparison.statistics import (
    PARTIAL,
    Estimate,
    Summary,
    median_of,
    paired_ratio,
    summarise,
)
from agents.comparison.table import comparison_table, coverage, interval, number
from d2d_env import Scenario
from d2d_env.files.versions import json_text
from d2d_env.runtime.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Default(str):
    """Tells a reference that was left out from ``"clnc"`` that was given."""


_OWN_REFERENCE = _Default(REFERENCE)


@dataclass(frozen=True)
class Comparison:
    """Print it for the table.

    Attributes:
        scenario: None if it was loaded from a CSV file, which holds none.
        episodes: A record for each policy, run and seed.
        measure: What the ratios are of, unless a method is given another.
        tuned: For each policy, the options that tuning changed. None if there was no tuning.
        notes: What a reader must know before trusting the figures.
    """

    scenario: Scenario
    episodes: tuple[Episode, ...]
    reference: str = REFERENCE
    measure: str = TIME
    tuned: Mapping[str, Mapping[str, Any]] | None = dataclasses.field(default=None, hash=False)
    notes: tuple[str, ...] = ()

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """The figures of the table, by policy."""
        reference = self._of(self.reference)
        return {label: summarise(self._of(label), reference, self.measure) for label in self._runs}

    def ratio(
        self,
        policy: str,
        reference: str = _OWN_REFERENCE,
        *,
        measure: str | None = None,
        run: int | None = None,
    ) -> Estimate | None:
        """The geometric mean of per-seed ratios: ``value``, ``low`` and ``high`` (95%).

        The reference and the measure are the comparison's own, unless others are named. The
        interval covers the episodes and all training runs, unless ``run`` picks one, from 0.
        """
        reference = self.reference if reference is _OWN_REFERENCE else reference
        measure = checked_measure(measure or self.measure)
        sides = (self._of(policy, run), self._of(reference))
        if any(MEASURES[measure].of(episode) == 0 for side in sides for episode in side):
            raise ValueError(
                f"the {measure} is 0 in some episodes, and has no ratio; compare the means "
                f"in summaries"
            )
        ratio = paired_ratio(*sides, measure)
        if ratio is not None and ratio.is_partial:
            warnings.warn(f"{policy} against {reference}: {PARTIAL}", stacklevel=2)
        return ratio

    def by_run(self) -> Self:
        """The same episodes with a row for each run: ``mine[0]``, ``mine[1]``, ..."""
        runs = self._runs | {self.reference: 1}
        split = [
            dataclasses.replace(one, policy=run_name(one.policy, one.run, runs[one.policy]), run=0)
            if runs[one.policy] > 1
            else one
            for one in self.episodes
        ]
        return dataclasses.replace(self, episodes=tuple(split))

    def latex(self, measure: str | None = None) -> str:
        """A booktabs table, with a caption that says what was measured."""
        measure = checked_measure(measure or self.measure)
        unit, reference = MEASURES[measure].unit, self._of(self.reference)
        table = [["Policy", "Runs", f"Median ({unit})", f"Ratio to {self.reference}", "Unfinished"]]
        for label, row in self.summaries.items():
            median = median_of(self._of(label), measure)
            ratio = paired_ratio(self._of(label), reference, measure)
            table.append(
                [
                    label,
                    str(row.runs),
                    number(median and median.value),
                    interval(ratio),
                    str(row.unfinished),
                ]
            )
        kept = [0, *[1] * (max(self._runs.values()) > 1), 2, 3]
        caption = (
            f"{self._title(measure)}. Ratios are geometric means over the seeds. "
            f"{coverage(self._runs)}"
        )
        if any(row.unfinished for row in self.summaries.values()):
            kept, caption = [*kept, 4], f"{caption} A star is {PARTIAL}."
        caption += " Options were tuned on other seeds." * (self.tuned is not None)
        remarks = "".join(f"% {printable(line)}\n" for line in self._footer())
        return remarks + booktabs([[row[column] for column in kept] for row in table], caption)

    def figure(self, measure: str | None = None) -> "Figure":
        """A bar for each policy's ratio, with its interval."""
        from agents.comparison.bars import ratio_bars

        measure, reference = checked_measure(measure or self.measure), self._of(self.reference)
        ratios = {label: paired_ratio(self._of(label), reference, measure) for label in self._runs}
        title = scenario_name(self.scenario) if self.scenario else ""
        return ratio_bars({title: ratios}, self.reference, measure, self._runs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the episodes as ``.csv``, everything as ``.json``, the table as ``.tex``, or the
        figure as ``.pdf``, ``.png`` or ``.svg``."""
        texts = {
            ".csv": lambda _: storage.episodes_csv(self),
            ".json": lambda path: json_text(*storage.to_content(self, path)),
            ".tex": lambda _: self.latex(),
        }
        save_as(path, texts, self.figure)

    @classmethod
    def load(cls, path: str | os.PathLike[str], reference: str | None = None) -> Self:
        """Read a ``.json`` or ``.csv`` file that any release saved. Nothing in it is run."""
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

    def _title(self, measure: str) -> str:
        seeds, own = [episode.seed for episode in self.episodes], self.scenario
        where = (
            own and f" on {scenario_name(own)}: {own.num_devices} devices, {own.num_files} files"
        )
        return f"{MEASURES[measure].title}{where or ''}, seeds {min(seeds)} to {max(seeds)}"

    def _footer(self) -> list[str]:
        tuned = [
            f"Tuned {name}: {options_text(options)}."
            for name, options in (self.tuned or {}).items()
        ]
        return [*(tuned or ["Tuning kept all defaults."] * (self.tuned is not None)), *self.notes]

    def __repr__(self) -> str:
        width = shutil.get_terminal_size(fallback=(1000, 0)).columns
        table = comparison_table(self.summaries, self.reference, width, self.measure)
        below = map(printable, (coverage(self._runs), *self._footer()))
        return "\n".join([printable(self._title(self.measure)), "", table, *below])
