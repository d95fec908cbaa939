"""The placements of ``examples/placement.py`` against the D2D range: tables of ``results.md``.

Give a path to draw the curve. ``search`` is tuned at each point. A placement's best range is picked
on the tuning seeds, and all figures are over the seeds 0 to 199.
"""

import runpy
import sys
from pathlib import Path

import gymnasium
import numpy as np

import agents
from agents.comparison.running.seeds import TUNING_SEED
from agents.comparison.statistics.digits import interval, number
from d2d_env.files.sizes import Arguments

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "placement.py"))
EXPONENT, RANGES_M = 0.8, [100, 200, 300, 400, 600, 1000]
PLACEMENTS = {name: place(EXPONENT) for name, place in EXAMPLE["PLACEMENTS"].items()}
CELL = EXAMPLE["CELL"] | {"popularity": EXPONENT}
CONDITIONS: list[dict[str, float]] = [{}, {"fallback_s": 0.1}, {"cell_radius_m": 800}]
FIRST = "most popular"


def swept(
    ranges_m: list[int], cell: Arguments, seed: int, episodes: int, tune: bool
) -> agents.Sweep:
    return agents.sweep(
        "search",
        "d2d_range_m",
        ranges_m,
        cell,
        by={FIRST: PLACEMENTS[FIRST], **PLACEMENTS},
        seed=seed,
        episodes=episodes,
        tune=tune,
        progress=False,
    )


def best_ranges_m(cell: Arguments) -> dict[str, int]:
    tried = swept(RANGES_M, cell, TUNING_SEED, 50, tune=False).comparisons
    times_s = {key: one.summaries["search"].mean_time_s or np.inf for key, one in tried.items()}
    return {
        name: RANGES_M[np.argmin([times_s[name, one] for one in RANGES_M])] for name in PLACEMENTS
    }


def print_curve() -> None:
    curve = swept(RANGES_M, CELL, 0, 200, tune=True)
    for name in PLACEMENTS:
        means_s = (curve.comparisons[name, one].summaries["search"].mean_time_s for one in RANGES_M)
        print(f"| {name} | {' | '.join(map(number, means_s))} |", flush=True)
    for path in sys.argv[1:]:
        curve.save(path)


def print_one_copy_each() -> None:
    """The time of the most popular placement, if the base station sent each missed file once."""
    env = gymnasium.make("CLNC-D2D-v0", **CELL | PLACEMENTS[FIRST])
    files = np.mean([env.reset(seed=seed)[0]["missed"].any(axis=0).sum() for seed in range(200)])
    print(f"With each missed file sent once: {number(files * CELL['fallback_s'])} s")


def print_best(condition: dict[str, float]) -> None:
    """Each placement over the most popular: at its best range, and with no range."""
    cell, best_m = CELL | condition, best_ranges_m(CELL | condition)
    by = {name: own | {"d2d_range_m": best_m[name]} for name, own in PLACEMENTS.items()}
    by |= {f"{name}, no range": own for name, own in PLACEMENTS.items()}
    results = agents.sweep(
        "search", "popularity", [EXPONENT], cell, by=by, episodes=200, tune=True, progress=False
    )
    for name in [one for one in PLACEMENTS if one != FIRST]:
        ratios = (
            interval(results.between("search", (label, EXPONENT), (FIRST, EXPONENT)))
            for label in (name, f"{name}, no range")
        )
        print(f"| {condition} | {name} | {best_m[name]} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    print_curve()
    print_one_copy_each()
    for condition in CONDITIONS:
        print_best(condition)
