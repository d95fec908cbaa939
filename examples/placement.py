"""Four cache placements over the Zipf exponent, with a base station for the misses."""

import numpy as np
from scipy.optimize import brentq

import agents

DEVICES, FILES = 20, 60
CACHED = 10  # Files in each cache.
NEAR = 3  # The optimised placement counts on so many caches within reach.
EXPONENTS = [0.4, 0.8, 1.2, 1.6]  # Of the Zipf law.
EPISODES = 200
CELL = {"requests": 3, "requests_from": "library", "fallback_s": 0.2, "fading": "none"}
TOP = np.tile(np.arange(FILES) < CACHED, (DEVICES, 1))


def random_caches(chances: np.ndarray) -> dict[str, object]:
    """Each device caches file f with ``chances[f]``, and so many files as those add up to."""
    ends = np.r_[0, chances.cumsum()]
    return {"networks": lambda rng: {"cache": np.diff(np.floor(ends + rng.random((DEVICES, 1))))}}


def optimised(exponent: float) -> dict[str, object]:
    """The chances that make it likeliest that one of NEAR devices has a requested file."""
    rarity = np.arange(1, FILES + 1) ** (exponent / (NEAR - 1))
    level = brentq(lambda level: (1 - level * rarity).clip(min=0).sum() - CACHED, 0, 1)
    return random_caches((1 - level * rarity).clip(min=0))


def with_one_copy_of_the_rest() -> np.ndarray:
    """The most popular files everywhere. The others go round the devices, in further room."""
    return TOP | (np.arange(FILES) % DEVICES == np.arange(DEVICES)[:, None])


PLACEMENTS: dict = {
    "uniform": lambda _: random_caches(np.full(FILES, CACHED / FILES)),
    "most popular": lambda _: {"cache": TOP},
    "popular, and one of each": lambda _: {"cache": with_one_copy_of_the_rest()},
    "optimised": optimised,
}


def main() -> None:
    # Play one policy under each placement, at each exponent. Ratios are to the first placement.
    sweep = agents.sweep("search", "popularity", EXPONENTS, CELL, by=PLACEMENTS, episodes=EPISODES)
    print(sweep)

    # Write the figure, and a table of four measures.
    sweep.save("results/placement.pdf")
    measures = ["completion_time", "request_delay", "hit_ratio", "miss_ratio"]
    sweep.save("results/placement.tex", measures)


if __name__ == "__main__":
    main()
