"""A generator of very different networks. ``benchmarks/families.py`` has others, for testing."""

import numpy as np

from d2d_env.arguments.parts import Parts
from d2d_env.runtime.arrays import Array


def clusters(rng: np.random.Generator, count: int) -> Array:
    centres = rng.uniform(-1, 1, (rng.integers(2, 6), 2)) * rng.uniform(60, 250)
    return rng.choice(centres, count) + rng.normal(0, rng.uniform(8, 50), (count, 2))


def line(rng: np.random.Generator, count: int) -> Array:
    along = np.cumsum(rng.uniform(0.2, 1.8, count)) * rng.uniform(10, 90)
    return np.column_stack([along, rng.normal(0, 8, count)])


def outliers(rng: np.random.Generator, count: int) -> Array:
    positions = rng.uniform(-1, 1, (count, 2)) * rng.uniform(20, 120)
    far = rng.integers(1, 4)
    positions[:far] += rng.normal(0, 150, (far, 2)).clip(-280, 280)
    return positions


def room(rng: np.random.Generator, count: int) -> Array:
    """Uniform positions in a square, of any size from a crowded room to a wide field."""
    return rng.uniform(-1, 1, (count, 2)) * np.exp(rng.uniform(np.log(8), np.log(450)))


LAYOUTS = (clusters, line, outliers, room)


def varied_network(rng: np.random.Generator, sizes: tuple[int, int], cached: float) -> Parts:
    """Draw a network of any layout, at times with unequal powers or skewed caches.

    ``sizes`` are N and F, and ``cached`` is the usual share of the files in a cache.
    """
    num_devices, num_files = sizes
    positions = LAYOUTS[rng.integers(len(LAYOUTS))](rng, num_devices)
    offsets_db = rng.normal(0, rng.choice([0, 0, 5]), num_devices)
    offsets_db[rng.integers(num_devices)] += rng.choice([0, 0, 0, 20])
    by_device, by_file = (rng.lognormal(0, rng.choice([0, 0.6]), count) for count in sizes)
    cache = rng.random(sizes) < (cached * np.outer(by_device, by_file)).clip(max=0.85)
    cache[rng.integers(num_devices, size=num_files), np.arange(num_files)] = True
    return {"positions_m": positions, "power_offsets_db": offsets_db, "cache": cache}
