"""The learning curve of a run, as a table and a figure."""

import math
from collections.abc import Sequence
from pathlib import Path

from agents.comparison.notes.record import Note, with_notes
from agents.comparison.reports.curve_figure import draw_curves
from agents.comparison.reports.figures import captioned, save_figure
from agents.comparison.reports.table import Table
from agents.comparison.statistics.estimates import Estimate, PartialEstimate
from d2d_env.files.atomic import write_atomically
from d2d_env.files.versions import Json
from train.training.run_folder import CURVE_FIGURE, CURVE_TABLE, FORMAT_VERSION


def write_curve_table(folder: Path, curve: Sequence[Json], notes: Sequence[Note] = ()) -> None:
    rows = [point | {"format_version": FORMAT_VERSION} for point in curve]
    write_atomically(folder / CURVE_TABLE, Table.of_records(rows).csv(notes))


def draw_learning_curve(
    folder: Path, agent: str, curve: Sequence[Json], baselines: Json, notes: Sequence[Note]
) -> None:
    ratios = {
        point["steps"]: point["ratio"]
        and (PartialEstimate if point["unfinished"] else Estimate)(point["ratio"], *[math.nan] * 2)
        for point in curve
    }
    levels = {name: ratio for name, ratio in baselines.items() if ratio is not None}
    figure = draw_curves({agent: {None: ratios}}, levels, "Completion time over clnc's", {})
    caption = f"The completion time of {agent} on the tuning seeds, as a ratio to clnc."
    if missing := list(ratios.values()).count(None):
        figure.axes[0].set_title(f"{missing} of {len(curve)} evaluations finished no episode")
    save_figure(captioned(figure, with_notes(caption, notes), notes), folder / CURVE_FIGURE)
