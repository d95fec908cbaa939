"""A study's figure: the median times above, and the ratios to the reference below."""

import textwrap
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agents.comparison.reports.figures import (
    COLUMN_IN,
    PAGE_IN,
    Look,
    add_legend,
    finish_axes,
    policy_styles,
    shortened,
)
from agents.comparison.reports.ratio_figure import ratio_points
from agents.comparison.statistics.estimates import Estimate
from agents.comparison.statistics.ratios import Ratios
from agents.studies.curves import AGGREGATE, CurvePoint, Curves
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.pictures import ShownFigure
from d2d_env.runtime.text import printable

_ZOOM = 2.0  # The lower row shows ratios up to this, where the close contests are.
_ARROW = r"$\uparrow$"


def sweep_figure(curves: Curves) -> ShownFigure:
    styles, columns = policy_styles(curves.series, curves.played_as), len(curves.panels)
    measure, reference = curves.measure, shortened(curves.reference)
    title = measure.title_in_a_sentence
    centre = measure.heading(f"{'Mean' if measure.by_means else 'Median'} {title}")
    rows: dict[str, Callable[[CurvePoint], Estimate | None]] = {centre: lambda point: point.median}
    if len(styles) > 1:
        rows[f"Ratio to {reference}"] = lambda point: point.ratios.ratio
    if measure.name == "energy":
        rows[f"Time over {reference}'s"] = lambda point: point.ratios.time
    size_in = COLUMN_IN if columns == 1 else PAGE_IN, 0.4 + 1.6 * len(rows)
    figure = ShownFigure(figsize=size_in, layout="constrained")
    grid = figure.subplots(len(rows), columns, sharex=True, sharey="row", squeeze=False)
    is_numeric = not any(isinstance(value, str) for value in curves.values)
    places = np.array(curves.shown_values if is_numeric else range(len(curves.values)), float)
    # Named values have no line between them, so the policies stand side by side.
    shifts = np.linspace(-0.25, 0.25, len(styles) + 2)[1:-1] * (not is_numeric)
    for column, (threshold, by_policy) in zip(grid.T, curves.panels.items(), strict=True):
        for axes, shown in zip(column, rows.values(), strict=True):
            for (label, points), shift in zip(by_policy.items(), shifts, strict=True):
                style = styles[label] | ({} if is_numeric else {"linestyle": ""})
                _draw(axes, places + shift, points, [p and shown(p) for p in points], style)
            finish_axes(axes, may_be_logarithmic=len(rows) == 1 or axes is not column[1])
        if threshold is not None:
            column[0].set_title(f"$R_\\mathrm{{th}}$ = {threshold:g} bit/s/Hz")
        _label_values(column[-1], curves, places, is_numeric)
    for axes, name in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(textwrap.fill(name, 24), parse_math=False)
    keys = {label: Line2D([], [], **style) for label, style in styles.items()}
    if len(styles) > 1 and _close_up(grid[1]):
        keys["above the axis"] = Line2D([], [], ls="", marker=_ARROW, color="black")
    if any(
        _is_partial(p) for panel in curves.panels.values() for row in panel.values() for p in row
    ):
        keys["some episodes left out"] = Line2D([], [], ls="", marker="o", ms=8, mfc="none", c="k")
    add_legend(figure, keys)
    return figure


def _close_up(row: Sequence[Axes]) -> bool:
    """Show the close contests, unless that would cut off most of some curve.

    Return whether any point is above the axis. An arrow at the top stands for each.
    """
    curves = [np.asarray(line.get_ydata(), float) for axes in row for line in axes.lines]
    curves = [ratios[~np.isnan(ratios)] for ratios in curves]
    every = np.concatenate(curves)
    if any(2 * (ratios > _ZOOM).sum() >= len(ratios) > 0 for ratios in curves):
        for axes in row:
            finish_axes(axes)
        return False
    bands = [path for axes in row for band in axes.collections for path in band.get_paths()]
    ends = np.concatenate([every, *(np.asarray(path.vertices)[:, 1] for path in bands)])
    low, high = np.nanmin([1, *ends]), ends[ends <= _ZOOM].max(initial=1.0)
    margin = 0.08 * (high - low) or 0.05
    row[0].set_ylim(low - margin, top := high + margin)
    for axes in row:
        for line in list(axes.lines):
            places = np.asarray(line.get_xdata())[np.asarray(line.get_ydata()) > top]
            arrows = Line2D(
                places, [top] * len(places), ls="", marker=_ARROW, color=line.get_color()
            )
            axes.add_line(arrows).set(clip_on=False, in_layout=False)
        axes.axhline(1, color="#555555", linewidth=0.6, zorder=1)
    return bool((every > top).any())


def suite_figure(curves: Curves) -> ShownFigure:
    panels = {
        str(value): {
            label: point.ratios if (point := points[index]) else Ratios(None)
            for label, points in curves.panels[None].items()
        }
        for index, value in enumerate(curves.values)
    }
    panels |= {AGGREGATE: curves.aggregate} if curves.aggregate else {}
    return ratio_points(panels, curves.reference, curves.measure, curves.played_as)


def _label_values(axes: Axes, curves: Curves, places: Floats, is_numeric: bool) -> None:
    axes.set_xlabel(printable(curves.axis_label), parse_math=False)
    if not is_numeric:
        names = [shortened(str(value)) for value in curves.values]
        slant: Look = (
            {"rotation": 25, "ha": "right"} if len(names) * max(map(len, names)) > 44 else {}
        )
        axes.set_xticks(places, names, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    is_logarithmic = 0 < 15 * places.min() <= places.max()
    axes.set_xscale("log" if is_logarithmic else "linear")
    spaced = np.sort(np.log(places) if is_logarithmic else places)
    if np.diff(spaced).min(initial=np.inf) > np.ptp(spaced) / 10:  # Room for a tick at each value.
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.set_xticks([], minor=True)


def _is_partial(point: CurvePoint | None) -> bool:
    ratio = point and point.summary.ratio
    return point is None or bool(
        point.failed or point.summary.unfinished or (ratio and ratio.is_partial)
    )


def _draw(
    axes: Axes,
    places: Floats,
    points: Sequence[CurvePoint | None],
    estimates: Sequence[Estimate | None],
    style: Look,
) -> None:
    order = np.argsort(places)
    value, low, high = np.array([estimate or (np.nan,) * 3 for estimate in estimates])[order].T
    axes.plot(places[order], value, **style)
    if style["linestyle"] and len(places) > 1:
        axes.fill_between(places[order], low, high, color=style["color"], alpha=0.2, linewidth=0)
    else:
        axes.vlines(places[order], low, high, color=style["color"], linewidth=1.2)
    if (partial := np.array([_is_partial(point) for point in points])[order]).any():
        axes.plot(places[order][partial], value[partial], "o", ms=8, mfc="none", color="black")
