"""A snapshot as a picture: the cell above, and the caches below."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, RegularPolygon
from matplotlib.ticker import MaxNLocator

from d2d_env.rendering.snapshot import ARRIVING, RECEIVED, WANTED, Snapshot
from d2d_env.runtime.arrays import Array

SENDS, RECEIVES, WAITS, DONE = "#d55e00", "#0072b2", "#ffffff", "#8fd0b6"
LOST = "#111111"
_INK, _FAINT = "#222222", "#666666"
_FILE_COLOURS = {"wanted": WAITS, "cached": "#c4c4c4", "received": DONE, "arriving": RECEIVES}
# With requests, white is for the many files that nobody asked for.
_REQUEST_COLOURS = _FILE_COLOURS | {"wanted": SENDS, "not wanted": WAITS, "relayed": "#e6c229"}
_WIDTH_PX, _HEIGHT_PX, _MAP_HEIGHT_PX = 544, 752, 432


def draw_frame(snapshot: Snapshot, title: str = "") -> Array:
    """The picture of a snapshot, as height × width × RGB."""
    figure = Figure(figsize=(_WIDTH_PX / 100, _HEIGHT_PX / 100), dpi=100, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    _draw_heading(figure, snapshot, title)
    _draw_cell(figure.add_axes((0, 0.335, 1, _MAP_HEIGHT_PX / _HEIGHT_PX)), snapshot)
    _draw_caches(figure.add_axes((0.09, 0.085, 0.88, 0.205)), snapshot)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _draw_heading(figure: Figure, snapshot: Snapshot, title: str) -> None:
    wanted = int((snapshot.files == WANTED).sum())
    delivered = int(np.isin(snapshot.files, (RECEIVED, ARRIVING)).sum())
    is_over = wanted == 0 and not snapshot.power.any()
    clock = (
        f"{snapshot.elapsed_s:,.2f} s"
        if snapshot.elapsed_s >= 0.1
        else f"{snapshot.elapsed_s:.2g} s"
    )
    name = title if len(title) <= 22 else f"…{title[-21:]}"
    figure.text(0.03, 0.957, name, size=14, weight="bold", color=_INK, parse_math=False)
    shown, colour = (f"done in {clock}", "#00795a") if is_over else (clock, _INK)
    figure.text(0.97, 0.957, shown, size=14, weight="bold", color=colour, ha="right")
    rate = f" at {snapshot.rate:.3g} bit/s/Hz" if snapshot.rate else ""
    figure.text(0.03, 0.925, f"slot {snapshot.slot}{rate}", size=10, color=_FAINT)
    count = f"{delivered} of {delivered + wanted} files delivered"
    figure.text(0.97, 0.925, count, size=10, color=_FAINT, ha="right")


def _draw_cell(axes: Axes, snapshot: Snapshot) -> None:
    pixels = _set_stage(axes, snapshot)
    radius_px = float(np.clip(52 / math.sqrt(len(pixels)), 3, 13))
    radius_pt, sends, gets = 0.72 * radius_px, snapshot.power > 0, snapshot.served_by >= 0
    pixels = _spread(pixels, radius_px)
    if snapshot.edges is not None:
        edges = LineCollection(list(pixels[snapshot.edges]), color="#cccccc", lw=0.8, zorder=1)
        axes.add_collection(edges)
    is_done = (snapshot.files != WANTED).all(axis=1)
    fills = np.select([sends, gets, is_done], [SENDS, RECEIVES, DONE], WAITS)
    axes.scatter(
        pixels[:, 0],
        pixels[:, 1],
        s=4 * radius_pt**2,
        c=fills,
        edgecolors=_FAINT,
        linewidths=0.7,
        zorder=3,
    )
    if radius_px >= 6:
        _name_devices(axes, snapshot, pixels, radius_px)
    arrow = {"arrowstyle": "-|>", "color": SENDS, "shrinkA": radius_pt, "shrinkB": radius_pt}
    taken = [*pixels]
    for device in np.flatnonzero(gets).tolist():
        start, end = pixels[snapshot.served_by[device]], pixels[device]
        axes.annotate("", tuple(end), tuple(start), arrowprops=arrow | {"lw": 1.6}, zorder=2)
        taken.extend(np.linspace(start, end, 6)[1:-1])
    for device in np.flatnonzero(snapshot.lost_from >= 0).tolist():
        start, end = pixels[snapshot.lost_from[device]], pixels[device]
        axes.annotate("", tuple(end), tuple(start), arrowprops=arrow | {"ls": ":", "color": _FAINT})
        axes.plot(*(start + end) / 2, "x", color=LOST, ms=7, mew=2, zorder=4)
    if radius_px >= 5:
        _label_transmitters(axes, snapshot, pixels, radius_px, taken)

    roles = {"sends (XOR, power)": SENDS, "receives": RECEIVES, "waits": WAITS, "has all": DONE}
    keys = [Line2D([], [], ls="", marker="o", ms=8, mfc=c, mec=_FAINT) for c in roles.values()]
    if (snapshot.lost_from >= 0).any():
        keys.append(Line2D([], [], ls="", marker="x", ms=7, mew=2, color=LOST))
    _add_key(axes, keys, [*roles, "lost"][: len(keys)], 0.315)


def _name_devices(axes: Axes, snapshot: Snapshot, pixels: Array, radius_px: float) -> None:
    """A number or a short name goes inside its disc, and a longer name under it."""
    is_filled = (snapshot.power > 0) | (snapshot.served_by >= 0)
    names = snapshot.names or tuple(map(str, range(len(pixels))))
    fits = max(map(len, names)) <= 2 + (radius_px > 11)
    for (x, y), name, filled in zip(pixels, names, is_filled, strict=True):
        axes.text(
            x,
            y if fits else y - radius_px - 6,
            name,
            size=min(0.72 * radius_px + 1, 9 if fits else 7.5),
            color="white" if filled and fits else _INK,
            ha="center",
            va="center_baseline",
            parse_math=False,
            zorder=4,
        )


def _set_stage(axes: Axes, snapshot: Snapshot) -> Array:
    """Draw the cell and the scale, with the axes in pixels. Return the devices' pixels."""
    half_px, positions_m = np.array([_WIDTH_PX, _MAP_HEIGHT_PX]) / 2, snapshot.positions_m
    axes.set(xlim=(-half_px[0], half_px[0]), ylim=(-half_px[1], half_px[1]))
    axes.set_axis_off()
    if snapshot.cell_radius_m is None:
        positions_m = positions_m - (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
        px_per_m = float(((half_px - 44) / np.abs(positions_m).max(axis=0).clip(min=1e-3)).min())
    else:
        px_per_m = 236 / snapshot.cell_radius_m
        outline = {"fc": "#f6f6f6", "ec": "#cccccc", "orientation": math.pi / 2}
        axes.add_patch(RegularPolygon((0, 0), 6, radius=236, **outline))  # type: ignore[arg-type]
    left, bottom = -half_px + 16
    note = "no positions given"
    if snapshot.has_geometry:
        power_of_ten = 10 ** math.floor(math.log10(90 / px_per_m))
        bar_m = max(
            step * power_of_ten for step in (1, 2, 5) if step * power_of_ten * px_per_m <= 91
        )
        axes.plot([left, left + bar_m * px_per_m], [bottom, bottom], color=_FAINT, lw=1.2)
        note = f"{bar_m:g} m"
    axes.text(left, bottom + 5, note, size=8.5, color=_FAINT)
    return positions_m * px_per_m


def _spread(pixels: Array, radius_px: float) -> Array:
    """Nudge apart the devices whose discs would hide each other or the arrow between them."""
    gap_px, room = 2 * radius_px + 10, np.array([_WIDTH_PX, _MAP_HEIGHT_PX]) / 2 - radius_px - 1
    turns = 2.4 * np.arange(len(pixels))
    pixels = pixels + 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(20):
        offsets = pixels[:, None] - pixels
        distances = np.linalg.norm(offsets, axis=2, keepdims=True)
        pushes = offsets / (distances + 1e-12) * (gap_px - distances).clip(0)
        pixels = (pixels + 0.3 * pushes.sum(axis=1)).clip(-room, room)
    return pixels


def _label_transmitters(
    axes: Axes, snapshot: Snapshot, pixels: Array, radius_px: float, taken: list[Array]
) -> None:
    """Put each label on the side of its device where it covers least."""
    size_pt = 8.5 if len(pixels) <= 30 else 7.5
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": SENDS, "lw": 0.6}
    sides = [side for side in itertools.product((0, 1, -1), (1, -1, 0)) if any(side)]
    for device in np.flatnonzero(snapshot.power).tolist():
        text = f"{snapshot.packet_name(device, '⊕')}, {snapshot.power_text(device)}"
        half_px = np.array([0.44 * len(text), 1.05]) * size_pt
        steps = (
            np.array(sides) * (half_px + radius_px + 2)
            - np.prod(sides, axis=1)[:, None] ** 2 * np.array(sides) * 5
        )
        room = np.array([_WIDTH_PX, _MAP_HEIGHT_PX]) / 2 - half_px
        centres = (pixels[device] + steps).clip(-room, room)
        depth = (half_px + radius_px - np.abs(centres[:, None] - np.array(taken))).min(axis=2)
        centre = centres[depth.clip(0).sum(axis=1).argmin()]
        axes.text(
            centre[0],
            centre[1],
            text,
            size=size_pt,
            color="#a04600",
            ha="center",
            va="center",
            bbox=box,
            zorder=5,
        )
        taken.extend(centre + np.linspace(-1, 1, 7)[:, None] * [half_px[0], 0])


def _draw_caches(axes: Axes, snapshot: Snapshot) -> None:
    num_devices, num_files = snapshot.files.shape
    colours = _REQUEST_COLOURS if snapshot.has_requests else _FILE_COLOURS
    axes.pcolormesh(
        np.arange(num_devices + 1) - 0.5,
        np.arange(num_files + 1) - 0.5,
        snapshot.files.T,
        cmap=ListedColormap(list(colours.values())),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        edgecolors="#e9e9e9" if num_devices <= 100 and num_files <= 40 else "none",
        linewidth=0.3,
    )
    axes.invert_yaxis()
    for axis, label, most in ((axes.xaxis, "device", 21), (axes.yaxis, "file", 9)):
        axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axis.set_label_text(label, size=9, color=_FAINT)
        axis.labelpad = 1
    if snapshot.names:
        step = math.ceil(num_devices * (max(map(len, snapshot.names)) + 1) / 66)
        axes.set_xticks(range(0, num_devices, step), snapshot.names[::step], parse_math=False)
    axes.tick_params(length=0, labelsize=8, colors=_FAINT)
    axes.spines[:].set_color("#cccccc")
    keys = [Patch(fc=colour, ec="#999999", lw=0.6) for colour in colours.values()]
    _add_key(axes, keys, list(colours), 0.02)


def _add_key(axes: Axes, keys: list[Line2D] | list[Patch], names: list[str], height: float) -> None:
    axes.figure.legend(
        keys,
        names,
        loc="center",
        bbox_to_anchor=(0.5, height),
        ncols=len(names),
        frameon=False,
        fontsize=9,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=2.0 if len(names) < 5 else 0.9,
    )
