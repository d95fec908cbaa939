"""Does caching by popularity pay? A sweep over placements, on the same positions and requests."""

import functools
from typing import Any

import numpy as np

import agents

DEVICES, FILES, CACHED, REQUESTS, POPULARITY = 20, 60, 15, 3, 0.8


def zipf(exponent: float) -> np.ndarray:
    weights = np.arange(1, FILES + 1) ** -exponent
    return weights / weights.sum()


def placement(rng: np.random.Generator, exponent: float) -> dict[str, Any]:
    """Caches follow a Zipf law, so 0 is uniform. A request for a cached file costs nothing."""
    wants, cache = np.zeros((2, DEVICES, FILES), int)
    for row in wants:  # Drawn first, so that all placements meet the same requests.
        row[rng.choice(FILES, REQUESTS, replace=False, p=zipf(POPULARITY))] = 1
    cache[rng.permutation(FILES) % DEVICES, np.arange(FILES)] = 1  # Each file is somewhere.
    for row in cache:
        odds = zipf(exponent) * (row == 0)
        row[rng.choice(FILES, CACHED - row.sum(), replace=False, p=odds / odds.sum())] = 1
    return {"cache": cache, "wants": wants}


def main(episodes: int = 200) -> None:
    placements = {e: functools.partial(placement, exponent=e) for e in (0, 0.4, 0.8, 1.6)}
    results = agents.sweep(
        {"direct": "search:relays=false", "search": "search"},
        "networks",
        placements,
        fading="none",
        reference="direct",
        episodes=episodes,
        tune=episodes >= 30,
        axis_label="Caching exponent",
    )
    print(results)
    for policy in ("direct", "search"):
        if ratio := results.between(policy, 0.8, 0):  # None if no episode finished.
            print("By popularity over uniform, {}: {:.3f} [{:.3f}, {:.3f}]".format(policy, *ratio))
    results.save("placement.tex")
    results.save("placement.pdf")
    results.save("placement_caption.txt")


if __name__ == "__main__":
    main()
