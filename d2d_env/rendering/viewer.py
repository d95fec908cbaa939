"""The three render modes."""

import logging
from typing import Any

from d2d_env.rendering.snapshot import Snapshot
from d2d_env.rendering.text import describe
from d2d_env.runtime.arrays import Array


class Viewer:
    def __init__(self, mode: str, frames_per_s: float) -> None:
        self._mode, self._pause_s = mode, 1 / frames_per_s
        self._image: Any = None

    def show(self, snapshot: Snapshot) -> Array | str | None:
        if self._mode == "ansi":
            return describe(snapshot)
        from d2d_env.rendering.frame import draw_frame

        frame = draw_frame(snapshot)
        if self._mode == "rgb_array":
            return frame
        self._show_in_window(frame)
        return None

    def _show_in_window(self, frame: Array) -> None:
        from matplotlib import pyplot

        if self._image is None:
            figure = pyplot.figure(figsize=(frame.shape[1] / 100, frame.shape[0] / 100))
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._image = axes.imshow(frame)
            if figure.canvas.required_interactive_framework is None:
                logging.getLogger(__name__).warning(
                    'No window can open here; use render_mode "rgb_array" or "ansi".'
                )
        self._image.set_data(frame)
        if self._image.figure.canvas.required_interactive_framework is not None:
            pyplot.pause(self._pause_s)

    def close(self) -> None:
        if self._image is not None:
            from matplotlib import pyplot

            pyplot.close(self._image.figure)
