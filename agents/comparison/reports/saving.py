"""Saving a result in the form that the file's suffix names."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from d2d_env.files.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".pdf", ".png", ".svg")


def save_as(
    path: str | os.PathLike[str],
    texts: Mapping[str, Callable[[Path], str]],
    figure: Callable[[], "Figure"],
) -> None:
    """``texts`` makes the content for each suffix, from the path."""
    path = Path(path).expanduser()
    if (suffix := path.suffix.lower()) in texts:
        write_atomically(path, texts[suffix](path))
    elif suffix in FIGURE_SUFFIXES:
        from agents.comparison.reports.figures import save_figure

        save_figure(figure(), path)
    else:
        raise ValueError(f"{path}: this is written as {', '.join([*texts, *FIGURE_SUFFIXES])}")


def measure_for(
    path: str | os.PathLike[str], measure: str | Sequence[str] | None, whole: Sequence[str]
) -> str | None:
    """The one measure that a file shows. The suffixes of ``whole`` hold them all."""
    suffix = Path(path).suffix.lower()
    if measure is not None and suffix in whole:
        raise ValueError(f"{path} holds every measure; leave out measure")
    if isinstance(measure, str | None):
        return measure
    if suffix != ".tex":
        raise ValueError(f"{path} shows one measure; only a .tex table takes several")
    return None
