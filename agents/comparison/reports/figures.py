"""The look that all figures share: a column's or a page's width, and a colour for each kind."""

import collections
import colorsys
import io
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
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
OWN = "your own"  # The kind of any policy that is not ours.
# For each kind of policy: one of Okabe and Ito's colours, and a marker for grey print.
_LOOKS = {
    Kind.PAPER: ("#d55e00", "s"),
    Kind.LINKS: ("#e69f00", "v"),
    Kind.PER_DEVICE: ("#888888", "X"),
    Kind.HAND_WRITTEN: ("#009e73", "^"),
    Kind.LEARNED: ("#56b4e9", "o"),
    OWN: ("#0072b2", "D"),
}
_OWN_COLOURS = ("#0072b2", "#000000", "#cc79a7", "#882255", "#666666")
_SHADES = (1.0, 0.55, 1.35, 0.3)  # Of a kind's colour, for its policies in turn.
_DASHES = ("--", ":", "-.", (0, (7, 2)), (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX*hp"


def kind_of(label: str, played_as: Mapping[str, str] | None = None) -> str:
    """The kind of policy that a row is, by what it was played as or else by its label."""
    texts = played_as or {}
    entry = CATALOGUE.get(split_options(texts.get(label) or texts.get(f"{label}[0]") or label)[0])
    return entry.kind if entry else OWN


def point_style(kind: str) -> Look:
    """The marker of a kind. Only the user's own is filled."""
    colour, marker = _LOOKS[kind]
    face = colour if kind == OWN else "white"
    return {"color": colour, "marker": marker, "linestyle": "", "ms": 4, "mfc": face}


def policy_styles(labels: Iterable[str], played_as: Mapping[str, str]) -> dict[str, Look]:
    """A look for each curve, such that any two differ also in grey.

    The user's own have thick, solid lines and filled markers. Ours have thin, broken lines and open
    markers, in shades of their kind's colour. The order of the labels does not matter.
    """
    kinds = {label: kind_of(label, played_as) for label in labels}
    styles, counts = dict[str, Look](), collections.Counter[str]()
    for place, label in enumerate(sorted(kinds, key=lambda one: (kinds[one] != OWN, one))):
        kind, turn = kinds[label], counts[kinds[label]]
        counts[kind] += 1
        style: Look = {"marker": _MARKERS[place % len(_MARKERS)], "markersize": 4}
        if kind == OWN:
            colour = _OWN_COLOURS[turn % len(_OWN_COLOURS)]
            style |= {"color": colour, "linestyle": "-", "linewidth": 1.5, "zorder": 3}
        else:
            colour = _shaded(_LOOKS[kind][0], _SHADES[turn % len(_SHADES)])
            style |= {"color": colour, "linestyle": _DASHES[place % len(_DASHES)], "linewidth": 1}
            style["markerfacecolor"] = "none"
        styles[label] = style
    return {label: styles[label] for label in kinds}


def _shaded(colour: str, factor: float) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return to_hex(colorsys.hls_to_rgb(hue, min(lightness * factor, 0.75), saturation))


def add_legend(figure: Figure, keys: Mapping[str, Artist]) -> None:
    """Add a legend below the axes. The figure grows by its height."""
    names = list(map(shortened, keys))
    per_row = max(1, int(figure.get_figwidth() / (0.5 + 0.056 * max(map(len, names)))))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.15 * -(-len(names) // per_row))
    # Texts are set afterwards: a legend hides names that start with _, and typesets those with $.
    legend = figure.legend(
        list(keys.values()),
        ["key"] * len(keys),
        loc="outside lower center",
        ncols=per_row,
        frameon=False,
        columnspacing=1,
        handlelength=2.6,
        handletextpad=0.4,
        labelspacing=0.3,
        fontsize=FONT_PT,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def captioned(figure: ShownFigure, caption: str, notes: Iterable[Note]) -> ShownFigure:
    """Finish a figure, with the caption for a saved file's metadata.

    The notes' marks stand in its corner, since a figure is often passed on alone.
    """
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
