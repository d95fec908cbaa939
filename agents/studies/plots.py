"""A study's figure: the median times above, and the ratios to the reference below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agents.comparison.bars import ratio_bars
from agents.comparison.figures import finish_axes, policy_styles, shortened
from agents.comparison.measures import MEASURES
from agents.comparison.statistics import Estimate
from agents.studies.curves import AGGREGATE, Curves, Point
from d2d_env.runtime.pictures import ShownFigure
from d2d_env.runtime.text import printable

_ZOOM = 2.0  # The lower row shows ratios up to this, where the close contests are.
_MARKS: dict[str, Any] = {"markersize": 5, "linewidth": 1.2, "markerfacecolor": "none"}


def study_figure(curves: Curves) -> Figure:
    labels = list(next(iter(curves.panels.values())))
    styles, columns = policy_styles(labels), len(curves.panels)
    figure = ShownFigure(figsize=(4.6 + 2.6 * (columns - 1), 6.2), layout="constrained")
    top, bottom = figure.subplots(2, columns, sharex=True, sharey="row", squeeze=False)
    is_numeric = not isinstance(curves.values[0], str)
    places = np.array(curves.shown_values if is_numeric else range(len(curves.values)), float)
    for times, ratios, (threshold, by_policy) in zip(
        top, bottom, curves.panels.items(), strict=True
    ):
        for label, points in by_policy.items():
            style = styles[label] | ({} if is_numeric else {"linestyle": ""})
            _draw(times, places, points, [point and point.median for point in points], style)
            _draw(
                ratios, places, points, [point and point.summary.ratio for point in points], style
            )
        if threshold is not None:
            times.set_title(f"$R_\\mathrm{{th}}$ = {threshold:g} bit/s/Hz", fontsize="medium")
        _label_values(ratios, curves, places)
        finish_axes(times)
        finish_axes(ratios, may_be_logarithmic=False)
    shown = np.concatenate([line.get_ydata() for axes in bottom for line in axes.lines])
    bottom[0].set_ylim(0, 1.12 * shown[shown <= _ZOOM].max(initial=1.0))
    _, title, unit = MEASURES[curves.measure]
    top[0].set_ylabel(f"Median {title.lower()} ({unit})")
    bottom[0].set_ylabel(f"Ratio to {printable(curves.reference)} (close-up)", parse_math=False)
    _add_legend(figure, curves, styles)
    return figure


def suite_figure(curves: Curves) -> Figure:
    by_policy = curves.panels[None]
    panels = {
        str(value): {
            label: (p := points[index]) and p.summary.ratio for label, points in by_policy.items()
        }
        for index, value in enumerate(curves.values)
    }
    runs = {
        label: max(p.summary.runs if p else 1 for p in points)
        for label, points in by_policy.items()
    }
    panels |= {AGGREGATE: dict(curves.aggregate)} if curves.aggregate else {}
    return ratio_bars(panels, curves.reference, curves.measure, runs)


def _label_values(axes: Axes, curves: Curves, places: Any) -> None:
    axes.set_xlabel(curves.axis_label)
    if isinstance(curves.values[0], str):
        axes.set_xticks(places, map(printable, curves.values), parse_math=False)
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    is_logarithmic = 0 < 15 * places.min() <= places.max()
    axes.set_xscale("log" if is_logarithmic else "linear")
    spaced = np.sort(np.log(places) if is_logarithmic else places)
    if np.diff(spaced).min(initial=np.inf) > np.ptp(spaced) / 10:  # Room for a tick at each value.
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.set_xticks([], minor=True)


def _is_partial(point: Point | None) -> bool:
    return point is None or point.summary.ratio is None or point.summary.ratio.is_partial


def _draw(
    axes: Axes,
    places: Any,
    points: Sequence[Point | None],
    estimates: Sequence[Estimate | None],
    style: dict[str, Any],
) -> None:
    order = np.argsort(places)
    value, low, high = np.array([estimate or (np.nan,) * 3 for estimate in estimates])[order].T
    axes.plot(places[order], value, **style, **_MARKS)
    if style["linestyle"] and len(places) > 1:
        axes.fill_between(places[order], low, high, color=style["color"], alpha=0.2, linewidth=0)
    else:
        axes.vlines(places[order], low, high, color=style["color"], linewidth=1.2)
    if (partial := np.array([_is_partial(point) for point in points])[order]).any():
        axes.plot(places[order][partial], value[partial], "o", ms=12, mfc="none", color="black")


def _add_legend(figure: Figure, curves: Curves, styles: dict[str, dict[str, Any]]) -> None:
    keys = [Line2D([], [], **style, **_MARKS) for style in styles.values()]
    names = list(map(shortened, styles))
    every = (p for panel in curves.panels.values() for points in panel.values() for p in points)
    if any(map(_is_partial, every)):
        keys.append(Line2D([], [], ls="", marker="o", ms=10, mfc="none", color="black"))
        names.append("some episodes left out")
    per_row = max(1, int(figure.get_figwidth() / (0.5 + 0.055 * max(map(len, names)))))
    # Texts are set afterwards: a legend hides names that start with _, and typesets those with $.
    legend = figure.legend(
        keys,
        ["key"] * len(keys),
        loc="outside lower center",
        ncols=per_row,
        frameon=False,
        fontsize=8.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
