"""Ratios as bars with their intervals, in one panel for each scenario."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from agents.comparison.reports.figures import (
    COLUMN_IN,
    PAGE_IN,
    add_legend,
    bar_style,
    kind_of,
    shortened,
)
from agents.comparison.reports.table import number, starred
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.ratios import Ratios
from d2d_env.runtime.pictures import ShownFigure

_LONGEST = 2.0  # The close contests are under this.
_MOST_COLUMNS = 4


def ratio_bars(
    panels: Mapping[str, Mapping[str, Ratios]], reference: str, measure: Measure
) -> ShownFigure:
    rows, labels = -(-len(panels) // _MOST_COLUMNS), list(next(iter(panels.values())))
    columns = -(-len(panels) // rows)
    size_in = COLUMN_IN if columns == 1 else PAGE_IN, 0.45 + rows * (0.3 + 0.145 * len(labels))
    figure = ShownFigure(figsize=size_in, layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    ratios = [bar.ratio for bars in panels.values() for bar in bars.values() if bar.ratio]
    for axes, (title, bars) in zip(grid, panels.items(), strict=False):
        for row, (label, bar) in enumerate(bars.items()):
            _draw(axes, row, bar, kind_of(label))
        axes.axvline(1, color="#bbbbbb", linewidth=0.8, zorder=0)
        axes.set_title(shortened(title), parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
        axes.set_yticks(range(len(labels)), map(shortened, labels), parse_math=False)
    for unused in grid[len(panels) :]:
        unused.set_visible(False)
    has_times = any(bar.time for bars in panels.values() for bar in bars.values())
    room = (1.2 if columns < 3 else 1.4) * (1.55 if has_times else 1)  # For the numbers.
    grid[0].set(xlim=(0, grid[0].get_xlim()[1] * room), ylim=(len(labels) - 0.4, -0.6))
    name = f"{measure.title} over {shortened(reference)}'s" if columns < 3 else "Ratio"
    for axes in grid[max(len(panels) - columns, 0) : len(panels)]:
        axes.set_xlabel(name, parse_math=False)
    kinds = dict.fromkeys(map(kind_of, labels))
    keys: dict[str, Artist] = {kind: Patch(**bar_style(kind)) for kind in kinds if len(kinds) > 1}
    if any(np.nanmax(ratio) > _LONGEST for ratio in ratios):
        keys["past the end of the axis"] = Line2D(
            [], [], ls="", marker=r"$\rightarrow$", color="#222222"
        )
    if keys:
        add_legend(figure, keys)
    return figure


def _draw(axes: Axes, row: int, bar: Ratios, kind: str) -> None:
    value, low, high = np.minimum(bar.ratio or np.zeros(3), _LONGEST)
    axes.barh(row, value, 0.75, **bar_style(kind))
    edge = [withStroke(linewidth=2, foreground="white")]
    axes.hlines(row, low, high, color="#222222", linewidth=1, path_effects=edge)
    if bar.ratio and value < _LONGEST < bar.ratio.high:
        axes.plot(_LONGEST, row, marker=r"$\rightarrow$", color="#222222")
    runs = np.minimum([run.value for run in bar.runs if run], _LONGEST)
    axes.plot(runs, [row] * len(runs), "o", ms=2.5, mfc="white", mec="black", mew=0.5)
    text = starred(number(bar.ratio.value), bar.ratio.is_partial) if bar.ratio else "no ratio"
    text += f" (time {number(bar.time.value)})" if bar.time else ""
    if bar.ratio and bar.ratio.value > _LONGEST:  # A gap marks the cut.
        axes.plot([0.88 * value, 0.92 * value], [row + 0.45, row - 0.45], color="white", lw=2.5)
        text = f"→ {text}"
    axes.text(np.nanmax([value, high, *runs]) + 0.06, row, text, va="center")
