"""Which seeds serve what, so that training, tuning and reported networks never meet."""

import numpy as np

MAX_EPISODES = 10**6  # Reported seeds count from 0, and stay under the tuning seeds.
TUNING_SEED = 10**6
_RUN_STRIDE = 10**7
_MOST_RUNS = 2**32 // _RUN_STRIDE - 1  # SB3 takes no higher seed.


def training_seeds(runs: int) -> list[int]:
    """A seed for each training run, so that no two runs, tunings or reports share a network.

    A batch gives its envs the seeds ``seed``, ``seed + 1``, ..., so these lie ten million apart.

    Args:
        runs: How many, from 1 to 428.

    Returns:
        The seeds.

    Raises:
        ValueError: If ``runs`` is out of range.

    Example:
        >>> training_seeds(2)
        [10000000, 20000000]
    """
    if not isinstance(runs, int | np.integer) or not 1 <= runs <= _MOST_RUNS:
        raise ValueError(f"runs must be a whole number from 1 to {_MOST_RUNS}; got {runs!r}")
    return [_RUN_STRIDE * (1 + run) for run in range(runs)]


def seed_range(seed: int, episodes: int) -> range:
    if not isinstance(episodes, int | np.integer) or not 1 <= episodes <= MAX_EPISODES:
        raise ValueError(f"episodes must be from 1 to {MAX_EPISODES:,}; got {episodes!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0; got {seed!r}")
    return range(int(seed), int(seed) + int(episodes))
