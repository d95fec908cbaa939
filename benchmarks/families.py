"""``ppo-coded-v2`` over a tuned ``coded-search`` on families of networks, 50 episodes each.

The unseen families had no part in training the agent, or in choosing its design and constants.
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import agents
from agents.comparison.statistics.digits import interval
from agents.learning.families import LAYOUTS

Rng = np.random.Generator


def far_strong_node(rng: Rng) -> dict[str, Any]:
    positions = np.vstack([[330, 0], rng.uniform(-30, 30, (19, 2))])
    return {"positions_m": positions, "power_offsets_db": [30] + [0] * 19}


def ring(rng: Rng) -> dict[str, Any]:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False) + rng.normal(0, 0.05, 24)
    return {
        "positions_m": rng.uniform(150, 400) * np.column_stack([np.cos(angles), np.sin(angles)])
    }


def lattice(rng: Rng) -> dict[str, Any]:
    return {"positions_m": np.argwhere(np.ones((5, 6))) * rng.uniform(30, 130)}


def no_geometry(rng: Rng) -> dict[str, Any]:
    """Each direction of each link has an SNR of its own."""
    return {"snr_db": rng.normal(0, 12, (16, 16))}


def one_source(rng: Rng) -> dict[str, Any]:
    return {
        "cache": np.vstack([np.ones(10), np.zeros((14, 10))]),
        "positions_m": rng.normal(0, 130, (15, 2)),
    }


def floors(rng: Rng) -> dict[str, Any]:
    """Four floors of a building. Each ceiling costs 18 dB."""
    positions, floor = rng.uniform(0, 40, (24, 2)), np.arange(24) % 4
    distances_m = np.linalg.norm(positions[:, None] - positions, axis=2) + 3
    return {"snr_db": 70 - 35 * np.log10(distances_m) - 18 * abs(floor[:, None] - floor)}


def seen(layout: Callable[[Rng, int], Any], rng: Rng) -> dict[str, Any]:
    return {"positions_m": layout(rng, 20)}


SEEN = {one.__name__: functools.partial(seen, one) for one in LAYOUTS}
SEEN |= {"far_strong_node": functools.partial(far_strong_node)}
UNSEEN = {one.__name__: one for one in (ring, lattice, no_geometry, one_source, floors)}
DEMANDS: dict[str, Any] = {
    "fading": {},
    "fixed": {"fading": "none"},
    "requests": {"fading": "none", "requests": 3},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Odd networks are the point.
    print(f"| family | seen | {' | '.join(DEMANDS)} |")
    for name, networks in (SEEN | UNSEEN).items():
        if name not in sys.argv[1:] and sys.argv[1:]:
            continue
        cells = []
        for arguments in DEMANDS.values():
            # Only the control is tuned, so this is the agent as it comes.
            agent = "ppo-coded-v2:urgency=1.25:price=0.85:relays=true"
            result = agents.compare(
                {"agent": agent},
                networks=networks,
                reference="coded-search",
                episodes=50,
                tune=True,
                progress=False,
                **arguments,
            )
            cells.append(interval(result.ratio("agent")))
        print(f"| {name} | {'yes' if name in SEEN else 'no'} | {' | '.join(cells)} |", flush=True)
