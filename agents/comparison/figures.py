"""The look that all figures share: one colour, marker and line per policy."""

import io
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from d2d_env.files.atomic import write_atomically
from d2d_env.runtime.text import printable

# Okabe and Ito's colours, and a few more. The marker and the line tell policies apart in grey.
_STYLES = {
    "random": ("#bbbbbb", ".", ":"),
    "uncoded": ("#777777", "x", ":"),
    "rlnc": ("#cc79a7", "v", ":"),
    "idnc": ("#8c6d31", "^", ":"),
    "ra-idnc": ("#56b4e9", "s", "--"),
    "clnc-sum-capacity": ("#e69f00", "D", "--"),
    "clnc": ("#d55e00", "o", "-"),
    "search": ("#009e73", "P", "-."),
    "ppo": ("#0072b2", "<", "-"),
    "ppo-search": ("#000000", "*", "-"),
    "optimal": ("#882255", "h", "-."),
    "plan": ("#882255", "p", ":"),
    "clnc-tuned": ("#8f2d00", "8", "--"),
    "flashlinq": ("#7b68b5", "1", "--"),
    "itlinq": ("#9e8fd0", "2", "--"),
    "fplinq": ("#c3b8e6", "3", "--"),
    "join-rule": ("#8fae3a", "4", ":"),
    "rlnc-search": ("#b0447f", "d", "-."),
    "rlnc-outage": ("#6e1a4c", "X", "-"),
    "aloha": ("#c9b46a", "+", ":"),
    "local-max": ("#a38b2a", ">", ":"),
    "uncoded-search": ("#66c2a5", "x", "-."),
    "xor-outage": ("#005a41", "s", "-."),
    "carrier-sense": ("#6b5a10", "^", "--"),
    "ppo-coded": ("#e6194b", "*", "--"),
    "ppo-local": ("#3f9fd0", "H", "-"),
}
_SPARE_COLOURS = ("#332288", "#999933", "#aa4499", "#44aa99", "#661100")
_SPARE_MARKERS = ("X", ">", "p", "d", "H", "1", "+")


def policy_styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    spare = zip(
        itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS), itertools.repeat("-")
    )
    keys = ("color", "marker", "linestyle")
    return {name: dict(zip(keys, _STYLES.get(name) or next(spare), strict=True)) for name in labels}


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
    """Undated, so that the same results give the same file, and with fonts that journals take."""
    import matplotlib

    kind, content = path.suffix[1:].lower(), io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=kind, dpi=150, metadata=undated)
    write_atomically(path, content.getvalue())


def shortened(label: str) -> str:
    name = printable(label)
    return name if len(name) <= 32 else f"…{name[-31:]}"
