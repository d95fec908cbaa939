"""Recordings side by side, on one clock."""

import bisect
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from d2d_env.files.atomic import write_atomically
from d2d_env.rendering.frame import draw_frame
from d2d_env.rendering.snapshot import ARRIVING, RECEIVED, Snapshot
from d2d_env.runtime.progress import progress_bar
from train.watching.recording import Recording

_COLOURS = 63
_FRAME_MS, _FIRST_MS, _LAST_MS = 350, 1200, 3000


def write_gif(path: Path, recordings: Sequence[Recording], frames: int) -> None:
    end_s = max(recording.snapshots[-1].elapsed_s for recording in recordings)
    pictures = []
    with progress_bar(frames + 1) as report:
        for done, clock_s in enumerate(np.linspace(0, end_s, frames + 1), start=1):
            panels = [draw_frame(moment(one, clock_s), one.label) for one in recordings]
            pictures.append(Image.fromarray(np.hstack(panels)))
            report(done, "frames")
    # One palette for all frames lets each store only what changed.
    sample = np.vstack([np.asarray(pictures[index]) for index in (0, 1, frames // 3, -1)])
    counted = sorted(Image.fromarray(sample).getcolors(2**24) or [], reverse=True)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.ravel([colour for _, colour in counted[:_COLOURS]]).tolist())
    first, *rest = (
        picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures
    )
    durations_ms = [_FIRST_MS, *[_FRAME_MS] * (frames - 1), _LAST_MS]
    content = io.BytesIO()
    first.save(content, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    write_atomically(path, content.getvalue())


def moment(recording: Recording, clock_s: float) -> Snapshot:
    """The slot that is on the air at this time or, after the last one, the quiet cell."""
    last = recording.snapshots[-1]
    if clock_s < last.elapsed_s:
        slot = bisect.bisect_left(recording.snapshots, clock_s, key=lambda one: one.elapsed_s)
        return recording.snapshots[slot]._replace(elapsed_s=clock_s)
    return last._replace(
        files=np.where(last.files == ARRIVING, RECEIVED, last.files),
        power=np.zeros_like(last.power),
        served_by=np.full_like(last.served_by, -1),
        lost_from=np.full_like(last.lost_from, -1),
        rate=0.0,
    )
