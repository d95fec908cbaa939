"""Ratios as bars with their intervals, in one panel for each scenario."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from agents.comparison.figures import policy_styles, shortened
from agents.comparison.measures import MEASURES
from agents.comparison.statistics import Estimate
from agents.comparison.table import coverage, number
from d2d_env.runtime.pictures import ShownFigure
from d2d_env.runtime.text import printable

_LONGEST = 2.0  # The close contests are under this.
_MOST_COLUMNS = 4


def ratio_bars(
    panels: Mapping[str, Mapping[str, Estimate | None]],
    reference: str,
    measure: str,
    runs: Mapping[str, int],
) -> Figure:
    rows = -(-len(panels) // _MOST_COLUMNS)
    columns, styles = -(-len(panels) // rows), policy_styles(runs)
    width_in = max(1.4 + 1.6 * columns, 4.4)
    figure = ShownFigure(
        figsize=(width_in, 0.75 + rows * (0.5 + 0.22 * len(runs))), layout="constrained"
    )
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (title, ratios) in zip(grid, panels.items(), strict=False):
        for row, (label, ratio) in enumerate(ratios.items()):
            value, low, high = np.minimum(ratio or np.zeros(3), _LONGEST)
            axes.barh(row, value, 0.7, color=styles[label]["color"])
            axes.hlines(row, low, high, color="#222222", linewidth=1)
            text = number(ratio.value) + "*" * ratio.is_partial if ratio else "no ratio"
            axes.text(np.fmax(value, high) + 0.04, row, text, va="center", size=8)
        axes.axvline(1, color="#bbbbbb", linewidth=0.8, zorder=0)
        axes.set_title(shortened(title), fontsize="medium", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0, labelsize=9)
    for unused in grid[len(panels) :]:
        unused.set_visible(False)
    grid[0].set_xlim(0, grid[0].get_xlim()[1] * (1.1 if columns == 1 else 1.25))
    grid[0].set_yticks(range(len(runs)), map(shortened, runs))
    for axes in grid:
        for tick in axes.get_yticklabels():
            tick.set_parse_math(False)
    grid[0].set_ylim(len(runs) - 0.4, -0.6)
    every = [ratio for ratios in panels.values() for ratio in ratios.values() if ratio]
    caption = f"{MEASURES[measure].title} as a ratio to {reference}. {coverage(runs)}"
    caption += f" Bars end at {_LONGEST:g}." * any(ratio.value > _LONGEST for ratio in every)
    caption += " * finished episodes only." * any(ratio.is_partial for ratio in every)
    figure.supxlabel(
        textwrap.fill(printable(caption), int(14 * width_in)), size=8.5, parse_math=False
    )
    return figure
