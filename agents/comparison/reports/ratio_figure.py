"""Ratios as points with their intervals, in one panel for each scenario."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from agents.comparison.reports.figures import (
    COLUMN_IN,
    OWN,
    PAGE_IN,
    add_legend,
    kind_of,
    point_style,
    shortened,
)
from agents.comparison.running.measures import Measure
from agents.comparison.statistics.digits import ratio_text, starred
from agents.comparison.statistics.ratios import Ratios
from d2d_env.runtime.pictures import ShownFigure

_CLOSE = 2.0  # The close contests are under this ratio. The axis does not stretch for others.
_MOST_COLUMNS = 4
_ARROW = r"$\rightarrow$"


def ratio_points(
    panels: Mapping[str, Mapping[str, Ratios]],
    reference: str,
    measure: Measure,
    played_as: Mapping[str, str] | None,
) -> ShownFigure:
    """A row for each policy, with its ratio also as a number. Each panel has its own axis."""
    rows, labels = -(-len(panels) // _MOST_COLUMNS), list(next(iter(panels.values())))
    columns = -(-len(panels) // rows)
    size_in = COLUMN_IN if columns == 1 else PAGE_IN, 0.3 + rows * (0.5 + 0.145 * len(labels))
    figure = ShownFigure(figsize=size_in, layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    kinds = [kind_of(label, played_as) for label in labels]
    has_arrows = False
    for axes, (title, ratios) in zip(grid, panels.items(), strict=False):
        has_arrows |= _draw_panel(axes, list(ratios.values()), kinds, 4 if columns < 3 else 2)
        axes.set_title(shortened(title), parse_math=False)
        axes.set_yticks(range(len(labels)), map(shortened, labels), parse_math=False)
        for name, kind in zip(axes.get_yticklabels(), kinds, strict=False):
            name.set_fontweight("bold" if kind == OWN else "normal")
    for unused in grid[len(panels) :]:
        unused.set_visible(False)
    grid[0].set_ylim(len(labels) - 0.4, -0.6)
    quantity = f"{measure.title} over {shortened(reference)}'s" if columns < 3 else "Ratio"
    for axes in grid[max(len(panels) - columns, 0) : len(panels)]:
        axes.set_xlabel(quantity, parse_math=False)

    keys: dict[str, Artist] = {kind: Line2D([], [], **point_style(kind)) for kind in kinds}
    keys = keys if len(keys) > 1 else {}
    if has_arrows:
        keys["past the end of the axis"] = Line2D([], [], ls="", marker=_ARROW, color="#222222")
    if keys:
        add_legend(figure, keys)
    return figure


def _draw_panel(axes: Axes, rows: Sequence[Ratios], kinds: Sequence[str], ticks: int) -> bool:
    """Draw one scenario's ratios, and return whether any lies past the end of the axis."""
    end = _fit_axis(axes, rows, ticks)
    axes.axvline(1, color="#555555", linewidth=0.8, zorder=1)
    for place, (row, kind) in enumerate(zip(rows, kinds, strict=True)):
        style = point_style(kind)
        axes.axhline(place, color="#eeeeee", linewidth=0.6, zorder=0)
        if row.ratio and row.ratio.value > end:
            axes.plot(end, place, marker=_ARROW, color=style["color"], clip_on=False)
        elif row.ratio:
            ends = row.ratio.low, row.ratio.high
            axes.plot(ends, [place] * 2, "-|", color=style["color"], lw=1, ms=5, zorder=2)
            axes.plot(row.ratio.value, place, **style, zorder=3)
        runs = [run.value for run in row.runs if run]
        axes.plot(runs, [place + 0.36] * len(runs), ".", ms=2.5, color=style["color"])
        weight = "bold" if kind == OWN else "normal"
        beside = axes.get_yaxis_transform()
        axes.annotate(
            _text(row), (1, place), (6, 0), beside, "offset points", va="center", weight=weight
        )
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return any(row.ratio.value > end for row in rows if row.ratio)


def _fit_axis(axes: Axes, rows: Sequence[Ratios], ticks: int) -> float:
    """Fit the axis to 1 and the close contests or, with none of those, to all. Return its end."""
    known = [row for row in rows if row.ratio]
    close = [row for row in known if row.ratio and row.ratio.value <= _CLOSE]
    is_close_up = len(close) > 1 or len(close) == len(known)  # The reference is always close.
    shown = [1.0]
    for ratio, runs, _ in close if is_close_up else known:
        shown += [*(ratio or ()), *(run.value for run in runs if run)]
    low, high = np.nanmin(shown), np.nanmax(shown)
    high = min(high, 1.5 * _CLOSE) if is_close_up else high
    if low > 0 and high > 8 * low:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=ticks + 2))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(low / 1.3, high * 1.3)
    else:
        margin = 0.08 * (high - low) or 0.05
        axes.xaxis.set_major_locator(MaxNLocator(ticks + 1, steps=[1, 2, 5, 10]))
        axes.set_xlim(low - margin, high + margin)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
    return axes.get_xlim()[1]


def _text(row: Ratios) -> str:
    text = starred(ratio_text(row.ratio.value), row.ratio.is_partial) if row.ratio else "no ratio"
    return f"{text} (time {ratio_text(row.time.value)})" if row.time else text
