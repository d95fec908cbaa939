"""The tables and the figure of a comparison."""

import functools
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from agents.comparison.naming import options_text, scenario_name
from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import find_notes, lasting
from agents.comparison.reports.captions import Sample, method_text, row_options
from agents.comparison.reports.report import means_table
from agents.comparison.reports.result_methods import ReportOfEpisodes
from agents.comparison.reports.storage import Stored
from agents.comparison.reports.table import Table
from agents.comparison.running import tuning
from agents.comparison.running.episode import by_policy
from agents.comparison.running.measures import TIME, Measure, further_measures, measure_of
from agents.comparison.statistics.digits import MISSING, each_run_text, interval, number, ratio_text
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import PARTIAL, Ratios, ratios_of
from agents.comparison.statistics.summaries import Summary, centre_of, summarise
from agents.registry import with_options
from d2d_env.runtime.text import printable

if TYPE_CHECKING:
    from d2d_env.runtime.pictures import ShownFigure


class ComparisonReport(ReportOfEpisodes):
    def __init__(self, result: Stored, measure: Measure) -> None:
        self._result, self.measure, self._of = result, measure, by_policy(result.episodes)
        evidence = Evidence(result.episodes, result.measures or (), measure)
        self.notes = find_notes(evidence, lasting(result.notes))
        self.played = row_options({"": result.played_as})
        self._where = scenario_name(result.scenario) if result.scenario else ""
        self.name, self.means_name = f"{measure.name} {self._where}", f"means {self._where}"
        self.tuned = [
            [self._where, name, options_text(options)]
            for name, options in (result.tuned or {}).items()
        ]
        self._seeds = sorted({one.seed for one in result.episodes})
        runs = {label: len({one.run for one in own}) for label, own in self._of.items()}
        self._sample = Sample(len(self._seeds), runs, result.trained)
        self._is_partial = any(not one.finished for one in result.episodes)

    @functools.cached_property
    def _ratios(self) -> dict[str, Ratios]:
        reference = self._of[self._result.reference]
        return {
            label: ratios_of([(own, reference)], self.measure) for label, own in self._of.items()
        }

    def method(self) -> str:
        return self.describe(self.measure.method(self._result.reference), True)

    def describe(self, measured: str, has_intervals: bool) -> str:
        return method_text(
            measured,
            [self._result.scenario] if self._result.scenario else [],
            f"The seeds are {self._seeds[0]} to {self._seeds[-1]}.",
            self._sample if has_intervals else None,
            [f"A star is {PARTIAL}."] if self._is_partial else [],
            is_tuned=self._result.tuned is not None,
            played=self.played,
        )

    def comments(self) -> list[str]:
        return [*self._tuning_lines(), *super().comments()]

    def _tuning_lines(self) -> list[str]:
        if self._result.tuned is None:
            return []
        lines = [f"Tuned {name}: {options}." for _, name, options in self.tuned]
        return [*(lines or ["Tuning kept all defaults."]), tuning.LIMIT]

    def printed(self, width: int) -> list[str]:
        shown, own, seeds = self.measure, self._result.scenario, self._seeds
        where = (
            f" on {self._where}: {own.num_devices} devices, {own.num_files} files" if own else ""
        )
        below = []
        if self._is_partial:
            below += ["Unfinished episodes hit max_slots, and are left out of the times."]
            below += [f"* is {PARTIAL}."]
        if not shown.field or shown.remark or shown.by_means:
            below.append(shown.method(self._result.reference))
        below += textwrap.wrap(self._sample.coverage(), width)
        if max(self._sample.runs.values()) > 1:
            bars = self._ratios.items()
            below += [f"Runs of {label}: {each_run_text(b.runs)}." for label, b in bars if b.runs]
        tuned = self._result.tuned or {}  # What tuning alone has changed gets a line of its own.
        below += [
            str(row)
            for row in self.played
            if row.text != with_options(row.name, tuned.get(row.name, {}))
        ]
        title = printable(f"{shown.title}{where}, seeds {seeds[0]} to {seeds[-1]}")
        return [
            title,
            "",
            self._full_table().text(width),
            *map(printable, below + self._tuning_lines()),
        ]

    def tables(self, for_paper: bool) -> list[Table]:
        return [self._short_table() if for_paper else self._full_table()]

    def _short_table(self) -> Table:
        shown, rows = self.measure, []
        for label, (ratio, runs, time) in self._ratios.items():
            middle = centre_of(self._of[label], shown)
            unfinished = sum(not one.finished for one in self._of[label])
            cells = (
                number(middle and middle.value),
                interval(ratio),
                ratio_text(time.value) if time else MISSING,
            )
            rows.append([label, *cells, str(unfinished or MISSING)])
            rows += [[f"  run {run}", "", interval(one), "", ""] for run, one in enumerate(runs)]
        centre = shown.heading("Mean" if shown.by_means else "Median")
        headings = ["Policy", centre, f"Ratio to {self._result.reference}", "Time ratio"]
        return Table([*headings, "Unfinished"], rows).without_empty_columns(3)

    def _full_table(self) -> Table:
        result, shown = self._result, self.measure
        further = further_measures(shown, result.measures or (), result.episodes)
        subject = "" if shown.name == TIME else f"{shown.title_in_a_sentence} "
        ratio = f"{subject}ratio to {printable(result.reference)}\n[95% interval]"
        columns = [
            *_TIMES,
            (ratio, lambda row: interval(row.ratio)),
            *(_column_of(measure_of(name, result.measures)) for name in further),
            *(one for one in _DETAILS if one[0] != _DELAY or shown.name == "decoding_delay"),
        ]
        reference = self._of[result.reference]
        summaries = {label: summarise(own, reference, shown) for label, own in self._of.items()}
        rows = [[label, *(show(row) for _, show in columns)] for label, row in summaries.items()]
        table = Table(["policy", *(heading for heading, _ in columns)], rows, title=shown.title)
        return table.without_empty_columns(1)

    def means(self, measures: Sequence[Measure]) -> Table:
        return means_table(
            ["Policy"], [([label], own) for label, own in self._of.items()], measures
        )

    def draw(self) -> "ShownFigure":
        from agents.comparison.reports.ratio_figure import ratio_points

        result = self._result
        return ratio_points({"": self._ratios}, result.reference, self.measure, result.played_as)


Column = tuple[str, Callable[[Summary], str]]


def _column_of(measure: Measure) -> Column:
    """The column of a measure's mean."""
    if not measure.field:
        return f"{measure.name}\nmean", lambda row: number((row.measures or {}).get(measure.name))
    first, second = measure.name.split("_")
    heading = f"{first}\n{second} {measure.unit}".strip()
    return heading, lambda row: number(getattr(row, measure.field))


def _gap(ratio: Estimate | None) -> str:
    return interval(ratio, lambda value: f"{round(100 * (value - 1), 1) + 0.0:,.1f}")


_DELAY = "delay\ns"
_TIMES: list[Column] = [
    ("runs", lambda row: str(row.runs) if row.runs > 1 else MISSING),
    ("mean\ns", lambda row: number(row.mean_time_s)),
    ("median\ns", lambda row: number(row.median_time_s)),
]
_DETAILS: list[Column] = [
    ("over optimum\n% [95% interval]", lambda row: _gap(row.ratio_to_optimum)),
    ("over lower bound\n% [95% interval]", lambda row: _gap(row.ratio_to_bound)),
    ("slots", lambda row: number(row.slots)),
    ("senders\na slot", lambda row: f"{row.transmitters_per_slot:.2f}"),
    ("wait\ns", lambda row: number(row.mean_wait_s)),
    (_DELAY, lambda row: number(row.decoding_delay_s)),
    ("energy\nJ", lambda row: number(row.energy_j)),
    ("<R_th\nslots", lambda row: f"{row.under_threshold_share:.0%}"),
    ("RLNC\nslots", lambda row: f"{row.rlnc_share:.0%}"),
    ("decide\nms", lambda row: f"{(row.decision_time_s or 0) * 1e3:.2f}"),
    ("unfinished", lambda row: f"{row.unfinished}/{row.episodes}" if row.unfinished else MISSING),
]
