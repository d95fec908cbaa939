"""Where relaying pays: the table of ``docs/results.md``. Both sides are tuned at each point."""

import agents
from agents.comparison.statistics.digits import interval
from d2d_env import load_scenario

POINTS = [(800, 0.25), (500, 0.25), (300, 0.25), (200, 0.25), (100, 0.25), (500, 0.5), (500, 0.75)]
POLICIES = ["search", "coded-search"]

if __name__ == "__main__":
    for radius_m, cached in POINTS:
        result = agents.compare(
            [f"{name}:relays={relays}" for name in POLICIES for relays in ("true", "false")],
            load_scenario("library", cell_radius_m=radius_m, demand_ratio=1 - cached),
            reference="search:relays=false",
            episodes=100,
            tune=True,
            progress=False,
        )
        ratios = (result.ratio(f"{one}:relays=true", f"{one}:relays=false") for one in POLICIES)
        print(f"| {radius_m} | {cached:.0%} | {' | '.join(map(interval, ratios))} |", flush=True)
