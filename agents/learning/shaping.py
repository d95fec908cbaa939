"""Potential shaping by the summed need, which tells at once whether a slot was worth its time."""

import numpy as np

from d2d_env.arrays import Array, Observation

# A good scheduler takes about this many file times per unit of summed need.
_TIME_PER_NEED = 0.2
_REWARD_PER_EPISODE = 10.0
_WORST_REWARD = -10.0


def remaining_and_initial_need(obs: Observation) -> tuple[Array, Array]:
    """Σ wants / best incoming mean capacity, now and at the start."""
    best = obs["mean_capacity"].max(axis=-2).astype(np.float64)
    best[best == 0] = 1.0
    wants = obs["has"].shape[-1] - obs["rank"]
    return (wants / best).sum(axis=-1), (obs["initial_wants"] / best).sum(axis=-1)


def shaped_reward(file_times: Array, need_met: Array, initial_need: Array) -> Array:
    """The need that a slot met, less its length, as a share of the episode's initial need.

    So each episode counts alike, as in the geometric mean that results report. The bound keeps
    one slot at an absurd rate from swamping a batch.
    """
    gain = (need_met - file_times / _TIME_PER_NEED) / initial_need
    return np.maximum(_REWARD_PER_EPISODE * gain, _WORST_REWARD)
