"""The report of a learning curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from agents.comparison.naming import options_text
from agents.comparison.notes.kinds import as_note
from agents.comparison.reports.curve_files import FORMAT_VERSION, CurveTable
from agents.comparison.reports.report import Report
from agents.comparison.reports.storage import notes_content
from agents.comparison.reports.table import Table
from agents.comparison.running.measures import MEASURES, checked_measure
from agents.comparison.statistics.digits import interval
from d2d_env.files.versions import json_text

if TYPE_CHECKING:
    from d2d_env.runtime.pictures import ShownFigure


class CurveReport(Report):
    """The outputs of a curve. A loaded one brings its caption, with the method and the notes."""

    name = "learning curve"

    def __init__(
        self,
        table: CurveTable,
        method: str = "",
        tuned: Mapping[str, Mapping[str, object]] = {},
        played_as: Mapping[str, str] = {},
    ) -> None:
        self._played_as = played_as
        self._table, self._method, self.notes = table, method, list(map(as_note, table.notes))
        self.tuned = [["the curve", name, options_text(one)] for name, one in tuned.items()]
        self._title = MEASURES[checked_measure(table.measure)].title

    def method(self) -> str:
        return self._method or self._table.caption

    def caption(self, method: str | None = None) -> str:
        return self._table.caption or super().caption(method)

    def tables(self, for_paper: bool) -> list[Table]:
        pooled = {
            label: runs[None] for label, runs in self._table.methods.items() if runs.get(None)
        }
        rows = [[label, f"{max(own):,}", interval(own[max(own)])] for label, own in pooled.items()]
        rows += [[label, "", interval(ratio)] for label, ratio in self._table.rivals.items()]
        headings = ["Policy", "Steps", f"Ratio to {self._table.reference}"]
        return [Table(headings, rows, title=self._title)]

    def draw(self) -> "ShownFigure":
        from agents.comparison.reports.curve_figure import draw_curves
        from agents.comparison.reports.figures import shortened

        table = self._table
        levels = {label: ratio.value for label, ratio in table.rivals.items() if ratio}
        return draw_curves(
            table.methods,
            levels,
            f"{self._title} over {shortened(table.reference)}'s",
            self._played_as,
        )

    def csv(self) -> str:
        return Table.of_records(self._table.rows(self.caption())).csv(self.notes)

    def json(self) -> str:
        rows = {"rows": self._table.rows(self.caption())}
        return json_text(FORMAT_VERSION, notes_content(self.notes) | rows)
