"""What a decision costs, as ratios in one run. Give a path to plot completion time against it."""

import sys
from pathlib import Path
from typing import Any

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

SHOWN = (
    "clnc flashlinq clnc-tuned search rlnc-outage coded-search ppo ppo-search ppo-coded "
    "ppo-coded-v2"
)


def decisions_ms(policies: list[str], episodes: int, **arguments: Any) -> list[float]:
    """The policies take turns on each seed, so that a slow spell of the machine hits all."""
    settings: Any = {"reference": policies[0], "progress": False, **arguments}
    rows = agents.compare(policies, episodes=episodes, **settings).summaries.values()
    return [1e3 * (row.decision_time_s or 0) for row in rows]


def draw(path: Path) -> None:
    rows = agents.compare(SHOWN.split(), episodes=100, progress=False).summaries
    figure = ShownFigure(figsize=(1.4 * COLUMN_IN, 2.6), layout="constrained")
    axes, keys = figure.subplots(), {}
    for (name, row), style in zip(rows.items(), policy_styles(rows).values(), strict=True):
        place = 1e3 * (row.decision_time_s or 0), row.mean_time_s or 0
        marker: dict[str, Any] = style | {"linestyle": ""}
        (keys[name],) = axes.plot(*place, **marker)
    axes.set(xscale="log", xlabel="Decision time (ms)", ylabel="Mean completion time (s)")
    finish_axes(axes)
    add_legend(figure, keys)
    save_figure(captioned(figure, "Completion time against decision time, on paper.", ()), path)


if __name__ == "__main__":
    use_one_core()
    three = ["search", "coded-search", "ppo-coded-v2"]
    large = {"num_devices": 200, "num_files": 150, "max_slots": 40}
    cases: dict[str, Any] = {
        name: {"scenario": name} for name in ("paper", "stale", "pedestrian", "library")
    }
    for name, arguments in (cases | {"200 × 150": large}).items():
        search_ms, coded_ms, learned_ms = decisions_ms(
            three, 30 if name in cases else 2, **arguments
        )
        print(
            f"{name}: search {search_ms:.2f} ms; coded-search {coded_ms / search_ms:.1f} × that; "
            f"ppo-coded-v2 {learned_ms / coded_ms:.2f} × coded-search",
            flush=True,
        )
    if len(sys.argv) > 1:
        draw(Path(sys.argv[1]))
