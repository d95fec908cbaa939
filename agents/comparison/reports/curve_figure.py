"""Learning curves as a figure, with rivals as level lines."""

from collections.abc import Mapping

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from agents.comparison.reports.figures import COLUMN_IN, add_legend, finish_axes, policy_styles
from agents.comparison.statistics.estimates import Estimate
from d2d_env.runtime.pictures import ShownFigure

Curve = Mapping[int, Estimate | None]  # By training steps.


def draw_curves(
    methods: Mapping[str, Mapping[int | None, Curve]],
    rivals: Mapping[str, float],
    quantity: str,
    played_as: Mapping[str, str],
) -> ShownFigure:
    """Draw each method's learning curve.

    Each method has a curve with its band under None, and a thin line for each numbered run.
    """
    figure = ShownFigure(figsize=(COLUMN_IN, 2.2), layout="constrained")
    axes, styles, keys = figure.subplots(), policy_styles([*methods, *rivals], played_as), {}
    axes.axhline(1, color="#555555", linewidth=0.6, zorder=1)
    for label, curves in methods.items():
        colour = styles[label]["color"]
        for run, curve in curves.items():
            steps = np.array(list(curve))
            value, low, high = (
                np.array([one or [np.nan] * 3 for one in curve.values()]).reshape(-1, 3).T
            )
            if run is None:
                (keys[label],) = axes.plot(steps, value, **styles[label])
                axes.fill_between(steps, low, high, color=colour, alpha=0.15, linewidth=0)
                if any(is_partial := [bool(one and one.is_partial) for one in curve.values()]):
                    rings = axes.plot(steps[is_partial], value[is_partial], "ok", ms=8, mfc="none")
                    keys["some unfinished"] = rings[0]
            elif len(curves) > 2:
                axes.plot(steps, value, color=colour, linewidth=0.4, alpha=0.5, zorder=1.5)
    for label, ratio in rivals.items():
        line: Line2D = axes.axhline(ratio, **styles[label], clip_on=False)
        line.set_markevery([1])
        keys[label] = line
    axes.autoscale_view()  # A level inside the margin of the others would get none of its own.
    axes.set_xlabel("Training steps")
    axes.set_ylabel(quantity, parse_math=False)
    axes.xaxis.set_major_formatter(EngFormatter())
    finish_axes(axes)
    add_legend(figure, keys)
    return figure
