"""A figure that needs no pyplot."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    caption = ""  # For a paper. It is not drawn.

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=80)
        return content.getvalue()
