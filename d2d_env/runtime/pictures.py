"""A figure that needs no pyplot."""

import io
import os
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure

_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    caption = ""  # For a paper. It is not drawn.

    def savefig(self, fname: str | os.PathLike[str] | IO[bytes], **options: Any) -> None:
        """Save with fonts that publishers take, and so that one figure always gives one file."""
        suffix = Path(fname).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
        if undated := _UNDATED.get((options.get("format") or suffix).lower()):
            options["metadata"] = undated | (options.get("metadata") or {})
        with matplotlib.rc_context(
            {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "clnc-d2d"}
        ):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=80)
        return content.getvalue()
