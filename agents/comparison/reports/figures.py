"""The look that all figures share: a column's or a page's width, and a colour for each kind."""

import io
import itertools
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from agents.catalogue import CATALOGUE, Kind
from agents.comparison.notes.record import Note
from agents.registry import split_options
from d2d_env.files.atomic import write_atomically
from d2d_env.runtime.pictures import ShownFigure
from d2d_env.runtime.text import printable

Look = dict[str, Any]  # Matplotlib's keyword arguments.

COLUMN_IN, PAGE_IN, FONT_PT = 3.4, 7.0, 8
_OTHERS = "others"
# For each kind of policy: one of Okabe and Ito's colours, a line and a hatching. The last two, and
# each policy's marker, tell them apart in greyscale.
_LOOKS = {
    Kind.PAPER: ("#d55e00", ":", ""),
    Kind.LINKS: ("#e69f00", (0, (5, 1, 1, 1, 1, 1)), "...."),
    Kind.PER_DEVICE: ("#999999", "-.", "xxxx"),
    Kind.HAND_WRITTEN: ("#009e73", "--", "////"),
    Kind.LEARNED: ("#56b4e9", "-", "\\\\\\\\"),
    _OTHERS: ("#000000", "-", ""),
}
_OWN_COLOURS = ("#000000", "#0072b2", "#cc79a7", "#666666")
_MARKERS = "os^Dv<>PX*hp"


def kind_of(label: str) -> str:
    entry = CATALOGUE.get(split_options(label)[0])
    return entry.kind if entry else _OTHERS


def bar_style(kind: str) -> Look:
    colour, _, hatch = _LOOKS[kind]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def policy_styles(labels: Iterable[str]) -> dict[str, Look]:
    """A colour and a line for each kind, and a marker for each policy.

    Users' own policies get a colour and a line each.
    """
    styles, own = {}, itertools.cycle(zip(_OWN_COLOURS, ("-", "--", "-.", ":"), strict=True))
    for label, marker in zip(labels, itertools.cycle(_MARKERS)):
        colour, line = next(own) if (kind := kind_of(label)) == _OTHERS else _LOOKS[kind][:2]
        styles[label] = {"color": colour, "marker": marker, "linestyle": line}
    return styles


def add_legend(figure: Figure, keys: Mapping[str, Artist]) -> None:
    """Below the axes. The figure grows by its height."""
    names = list(map(shortened, keys))
    per_row = max(1, int(figure.get_figwidth() / (0.42 + 0.056 * max(map(len, names)))))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.15 * -(-len(names) // per_row))
    # Texts are set afterwards: a legend hides names that start with _, and typesets those with $.
    legend = figure.legend(
        list(keys.values()),
        ["key"] * len(keys),
        loc="outside lower center",
        ncols=per_row,
        frameon=False,
        columnspacing=1,
        handletextpad=0.4,
        labelspacing=0.3,
        fontsize=FONT_PT,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def captioned(figure: ShownFigure, caption: str, notes: Iterable[Note]) -> ShownFigure:
    """The caption goes into a saved file's metadata. The notes' marks stand in the corner, since a
    figure is often passed on alone."""
    marks = dict.fromkeys(note.mark.replace(" ", "~") for note in notes)  # So that none is split.
    wrapped = textwrap.wrap("; ".join(marks), int(figure.get_figwidth() / 0.062))
    if lines := [line.replace("~", " ") for line in wrapped]:
        figure.suptitle("\n".join(lines), x=0.995, ha="right", style="italic", color="#555555")
        figure.set_figheight(figure.get_figheight() + 0.06 + 0.14 * len(lines))
    for axes in figure.axes:
        axes.tick_params(labelsize=FONT_PT)
    for text in figure.findobj(Text):
        text.set_fontsize(FONT_PT)
    figure.caption = caption
    return figure


def finish_axes(axes: Axes, may_be_logarithmic: bool = True) -> None:
    """A light grid and, for values that span over a factor of 8, a log axis with plain numbers."""
    low, high = axes.dataLim.intervaly
    if may_be_logarithmic and low > 0 and high > 8 * low:
        axes.set_yscale("log")
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
        axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(figure: Figure, path: Path) -> None:
    kind, content, metadata = path.suffix[1:].lower(), io.BytesIO(), {}
    if caption := getattr(figure, "caption", ""):
        metadata["Subject" if kind == "pdf" else "Description"] = caption
    figure.savefig(content, format=kind, dpi=200, metadata=metadata)
    write_atomically(path, content.getvalue())


def shortened(label: str) -> str:
    name = printable(label)
    return name if len(name) <= 32 else f"…{name[-31:]}"
