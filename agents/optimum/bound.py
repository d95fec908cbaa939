"""A lower bound on the completion time, for a fixed channel of any size."""

import numpy as np

from d2d_env import Scenario
from d2d_env.runtime.arrays import Observation


def lower_bound_s(obs: Observation, scenario: Scenario) -> float:
    """No policy, with XOR or RLNC, finishes sooner from this observation.

    Proof. Take any device. It must receive F − rank packets, one a slot, each at a rate no higher
    than its best incoming capacity. If the others together miss u dimensions of the frame, it must
    also get u packets across, one a slot, each no faster than its best outgoing capacity. It never
    does both in one slot, so the two times add up. The bound is the largest sum over devices.
    """
    if not scenario.has_fixed_channel:
        raise ValueError('the lower bound needs a fixed channel: fading "static" or "none"')
    has, capacity = obs["has"] > 0, obs["capacity"].astype(np.float64)
    unsolved = obs["rank"] - has.sum(axis=1)  # RLNC equations may already cover such files.
    only_here = (has & (has.sum(axis=0) == 1)).sum(axis=1)
    to_send = np.maximum(only_here - (unsolved.sum() - unsolved), 0)
    to_receive = has.shape[1] - obs["rank"]
    best_in, best_out = (np.maximum(capacity.max(axis=axis), 1e-300) for axis in (0, 1))
    return float((to_receive / best_in + to_send / best_out).max() * scenario.file_time_s)
