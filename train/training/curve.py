"""The learning curve of a run."""

import math
from collections.abc import Sequence
from pathlib import Path

from agents.comparison.reports.curve_figure import draw_curves
from agents.comparison.reports.figures import captioned, save_figure
from agents.comparison.statistics.estimates import Estimate, PartialEstimate
from d2d_env.files.versions import Json


def draw_learning_curve(path: Path, agent: str, curve: Sequence[Json], baselines: Json) -> None:
    ratios = {
        point["steps"]: point["ratio"]
        and (PartialEstimate if point["unfinished"] else Estimate)(point["ratio"], *[math.nan] * 2)
        for point in curve
    }
    levels = {name: ratio for name, ratio in baselines.items() if ratio is not None}
    figure = draw_curves({agent: {None: ratios}}, levels, "Completion time over clnc's")
    caption = f"The completion time of {agent} on the tuning seeds, as a ratio to clnc."
    if missing := list(ratios.values()).count(None):
        figure.axes[0].set_title(f"{missing} of {len(curve)} evaluations finished no episode")
    save_figure(captioned(figure, caption, ()), path)
