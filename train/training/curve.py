"""The learning curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from agents.comparison.figures import finish_axes, policy_styles, save_figure


def draw_learning_curve(
    path: Path, agent: str, curve: Sequence[Mapping[str, Any]], baselines: Mapping[str, Any]
) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes, styles = figure.subplots(), policy_styles([agent, *baselines])
    for name, ratio in baselines.items():
        if ratio is not None:
            axes.axhline(ratio, label=name, linewidth=1.3, **styles[name]).set_marker("")
    rated = [point for point in curve if point["ratio"] is not None]
    axes.plot(
        [p["steps"] for p in rated], [p["ratio"] for p in rated], label=agent, **styles[agent]
    )
    if partial := [point for point in rated if point["unfinished"]]:
        where = [p["steps"] for p in partial], [p["ratio"] for p in partial]
        axes.plot(*where, "o", ms=12, mfc="none", color="black", label="some unfinished")
    if len(rated) < len(curve):
        missing = f"{len(curve) - len(rated)} of {len(curve)} evaluations finished no episode"
        axes.set_title(missing, fontsize="medium")
    axes.set(xlabel="Training steps", ylabel="Completion time, as a ratio to clnc")
    axes.xaxis.set_major_formatter(EngFormatter())
    finish_axes(axes)
    figure.legend(loc="outside right upper", frameon=False)
    save_figure(figure, path)
