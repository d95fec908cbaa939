"""The report of a sweep or a suite."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from agents.comparison.naming import options_text
from agents.comparison.notes.finding import Evidence
from agents.comparison.notes.kinds import find_notes, lasting
from agents.comparison.notes.record import across_points
from agents.comparison.reports.captions import Sample, method_text, row_options
from agents.comparison.reports.report import means_table
from agents.comparison.reports.result_methods import ReportOfEpisodes
from agents.comparison.reports.table import Table
from agents.comparison.running.measures import Measure
from agents.comparison.running.plan import PointKey
from agents.comparison.statistics.ratios import PARTIAL
from agents.studies.curves import AGGREGATE, Curves, PlayedStudy, curves_of
from agents.studies.tables import suite_table, sweep_tables

if TYPE_CHECKING:
    from d2d_env.runtime.pictures import ShownFigure


class StudyReport(ReportOfEpisodes):
    """The outputs of a study. ``notes_by_point`` is in the order of its comparisons."""

    def __init__(
        self, played: PlayedStudy, measure: str | None = None, axis_label: str | None = None
    ) -> None:
        self.study, self.measure, self._axis_label = played, played.measure(measure), axis_label
        self.name, self.means_name = f"{played.name} {self.measure.name}", f"{played.name} means"
        points = {_in_words(key, panel): one for panel, key, one in played.places}
        self.notes_by_point = [
            find_notes(Evidence(one.episodes, one.measures or (), self.measure), lasting(one.notes))
            for one in played.comparisons
        ]
        self.notes = across_points(dict(zip(points, self.notes_by_point, strict=False)))
        self.played = row_options({point: one.played_as for point, one in points.items()})
        self.tuned = [
            [point, run, options_text(options)]
            for point, one in points.items()
            for run, options in (one.tuned or {}).items()
        ]

    @functools.cached_property
    def curves(self) -> Curves:
        return curves_of(self.study, self.measure, self._axis_label)

    def method(self) -> str:
        return self.describe(self.measure.method(self.curves.reference), True)

    def describe(self, measured: str, has_intervals: bool) -> str:
        played, curves = self.study, self.curves
        points = [one for panel in curves.panels.values() for row in panel.values() for one in row]
        runs = {one.episodes[0].policy: one.summary.runs for one in points if one}
        seeds = max((one.summary.episodes // one.summary.runs for one in points if one), default=0)
        remarks, comparisons = [], played.comparisons
        if len(runs) == 1 and not runs.keys() & curves.series:  # No curve is named after it.
            remarks.append(f"The policy is {next(iter(runs))}.")
        if played.is_placed and has_intervals:
            remarks.append("Each value has its own network, and its paired ratio over the first.")
        if curves.aggregate and has_intervals:
            remarks.append(f"The result for {AGGREGATE} is their geometric mean.")
        left_out = [one for one in points if one is None or one.failed or one.summary.unfinished]
        if curves.not_played:
            remarks.append(f"It was stopped, and lacks {len(curves.not_played)} of its rows.")
        if len(left_out) > len(curves.not_played):
            remarks.append("Unfinished and failed episodes are counted, and left out of the times.")
            remarks.append(f"A ratio with a star is {PARTIAL}.")
        return method_text(
            measured,
            [one.scenario for one in comparisons if one.scenario and not played.is_suite],
            f"Each result has {seeds} episodes.",
            Sample(seeds, runs, comparisons[0].trained) if has_intervals else None,
            remarks,
            is_tuned=comparisons[0].tuned is not None,
            played=self.played,
        )

    def tables(self, for_paper: bool) -> list[Table]:
        if not self.study.is_suite:
            return list(sweep_tables(self.curves, for_paper))
        further = () if for_paper else self.curves.further
        return [suite_table(self.curves), *([self.means(further)] if further else [])]

    def means(self, measures: Sequence[Measure]) -> Table:
        curves = self.curves
        rows = {
            (name, curve): point.episodes if (point := points[index]) else ()
            for index, name in enumerate(curves.value_names)
            for curve, points in curves.panels[None].items()
        }
        return means_table([curves.axis_label, curves.curve_heading], rows.items(), measures)

    def draw(self) -> "ShownFigure":
        from agents.studies.plots import suite_figure, sweep_figure

        return (suite_figure if self.study.is_suite else sweep_figure)(self.curves)


def _in_words(key: PointKey, threshold: float | None) -> str:
    text = f"{key[1]} for {key[0]}" if isinstance(key, tuple) else str(key)
    return text if threshold is None else f"{text} with R_th {threshold}"
