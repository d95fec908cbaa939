"""Who sent, received and waited in each slot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from agents.comparison.reports.figures import save_figure
from d2d_env.rendering.frame import RECEIVES, SENDS
from d2d_env.rendering.snapshot import WANTED
from d2d_env.runtime.arrays import Array
from train.watching.recording import Recording

_COLOURS = {"sends": SENDS, "receives": RECEIVES, "waits": "#d9d9d9", "has all": "#ffffff"}
_COLOURS["loses a packet"] = "#222222"


def activities(recording: Recording) -> Array:
    """Devices × slots: 0 sends, 1 receives, 2 waits, 3 has all, 4 loses a packet."""
    return np.column_stack(
        [
            np.select(
                [s.power > 0, s.served_by >= 0, s.lost_from >= 0, (s.files == WANTED).any(axis=1)],
                [0, 1, 4, 2],
                3,
            )
            for s in recording.snapshots[1:]
        ]
    )


def write_timeline(path: Path, recordings: Sequence[Recording]) -> None:
    num_devices = len(recordings[0].snapshots[0].power)
    height_in = 0.8 + len(recordings) * float(np.clip(0.6 + 0.1 * num_devices, 1.6, 4.5))
    figure = Figure(figsize=(7.2, height_in), layout="constrained")
    panels = figure.subplots(len(recordings), sharex=True, squeeze=False)[:, 0]
    for axes, recording in zip(panels, recordings, strict=True):
        grid = activities(recording)
        axes.pcolormesh(
            [snapshot.elapsed_s for snapshot in recording.snapshots],
            np.arange(num_devices + 1) - 0.5,
            grid,
            cmap=ListedColormap(list(_COLOURS.values())),
            vmin=-0.5,
            vmax=4.5,
            edgecolors="white" if max(grid.shape) <= 150 else "none",
            linewidth=0.3,
        )
        axes.set_title(recording.caption, loc="left", fontsize="medium", parse_math=False)
        axes.set_ylabel("Device")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        if names := recording.snapshots[0].names:
            step = 1 + (num_devices - 1) // 24
            axes.set_yticks(range(0, num_devices, step), names[::step], size=7, parse_math=False)
        axes.invert_yaxis()
    panels[-1].set_xlabel("Time (s)")
    keys = [Patch(fc=colour, ec="#999999", label=name) for name, colour in _COLOURS.items()]
    if not any((activities(recording) == 4).any() for recording in recordings):
        keys.pop()
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    save_figure(figure, path)
