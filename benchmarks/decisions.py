"""What a decision costs, as ratios in one run. Give a path to plot completion time against it."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from timing import use_one_core

import agents
from agents.comparison.reports.figures import (
    COLUMN_IN,
    add_legend,
    captioned,
    finish_axes,
    policy_styles,
    save_figure,
)
from d2d_env.runtime.pictures import ShownFigure

SINGLES = ["clnc-tuned", "search", "rlnc-outage"]
LADDER = ["coded-search", "lookahead-search", "ppo-coded-v2"]
EFFORTS = (0.3, 1, 3)
TICKS_MS = (0.1, 0.2, 0.5, 1, 2, 4)


def decisions_ms(policies: list[str], episodes: int, **arguments: Any) -> list[float]:
    """Each policy's time. They take turns on each seed, so that a slow spell hits all."""
    settings: Any = {"reference": policies[0], "progress": False, **arguments}
    rows = agents.compare(policies, episodes=episodes, **settings).summaries.values()
    return [1e3 * (row.decision_time_s or 0) for row in rows]


def draw(path: Path) -> None:
    """Each coded search is a line through its efforts. No policy is tuned."""
    lines = {name: [name] for name in SINGLES}
    lines |= {name: [f"{name}:effort={effort}" for effort in EFFORTS] for name in LADDER}
    specs, reference = [spec for own in lines.values() for spec in own], "coded-search:effort=1"
    rows = agents.compare(specs, episodes=300, reference=reference, progress=False).summaries
    figure = ShownFigure(figsize=(1.4 * COLUMN_IN, 3), layout="constrained")
    axes, keys = figure.subplots(), {}
    for name, style in policy_styles(lines, {}).items():
        times_ms = [1e3 * (rows[spec].decision_time_s or 0) for spec in lines[name]]
        ratios, low, high = np.array([rows[spec].ratio for spec in lines[name]]).T
        (keys[name],) = axes.plot(times_ms, ratios, **style)
        if name not in LADDER:
            keys[name].set_linestyle("")
        axes.vlines(times_ms, low, high, color=style["color"], linewidth=0.8)
        if name == LADDER[0]:
            for effort, place in zip(EFFORTS, zip(times_ms, high, strict=True), strict=True):
                axes.annotate(
                    f"effort {effort}", place, (0, 6), textcoords="offset points", ha="center"
                )
        print(name, *(f"{t:.2f} ms: {r:.3f};" for t, r in zip(times_ms, ratios, strict=True)))
    axes.axhline(1, color="#555555", linewidth=0.6)
    axes.set(
        xscale="log", xlabel="Decision time (ms)", ylabel="Completion time over coded-search's"
    )
    axes.set_xticks(TICKS_MS, map(str, TICKS_MS))
    axes.minorticks_off()
    finish_axes(axes)
    add_legend(figure, keys)
    save_figure(captioned(figure, "Completion time against decision time, on paper.", ()), path)


if __name__ == "__main__":
    use_one_core()
    four = ["search", *LADDER]
    large = {"num_devices": 200, "num_files": 150, "max_slots": 40}
    cases: dict[str, Any] = {
        name: {"scenario": name} for name in ("paper", "stale", "pedestrian", "library")
    }
    for name, arguments in (cases | {"200 × 150": large}).items():
        search_ms, coded_ms, lookahead_ms, learned_ms = decisions_ms(
            four, 30 if name in cases else 2, **arguments
        )
        print(
            f"{name}: search {search_ms:.2f} ms; coded-search {coded_ms / search_ms:.1f} × that; "
            f"lookahead-search {lookahead_ms / coded_ms:.2f} and ppo-coded-v2 "
            f"{learned_ms / coded_ms:.2f} × coded-search",
            flush=True,
        )
    if sys.argv[1:]:
        draw(Path(sys.argv[1]))
