"""The receiver's part of a vertex weight (Corollary 1 and Proposition 1)."""

import math

import numpy as np

from d2d_env import Scenario
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.demand import packets_wanted
from d2d_env.views.observations import check_observation


def paper_priorities(obs: Observation, scenario: Scenario) -> Array:
    """The paper's priorities: 2^(N_w − d + 1) · T̄ up to a factor, or 0 for a finished device.

    T̄ = initial wants · B / (W · R̃) + delay estimates the device's completion time, with R̃ the
    harmonic mean of the capacities of its incoming links. d is its place, from 1, when the N_w
    wanting devices are sorted by falling T̄. A vertex weighs its receiver's priority × its rate.

    Args:
        obs: One observation of ``CLNC-D2D-v0``.
        scenario: That of its env.

    Returns:
        N weights.

    Raises:
        ValueError: If the observation's shapes disagree.
    """
    check_observation(obs)
    observed = obs["capacity"], obs["initial_wants"], obs["delay_s"]
    return _priorities(packets_wanted(obs, by_rank=False), *observed, scenario.file_time_s)


@kernel
def _priorities(
    wants: Ints, capacity: Floats, initial_wants: Ints, delay_s: Floats, file_time_s: float
) -> Floats:
    num_devices = len(wants)
    estimate, num_wanting, largest = np.zeros(num_devices), 0, 0.0
    for device in range(num_devices):
        if wants[device] == 0:
            continue
        slowness, links = 0.0, 0
        for sender in range(num_devices):
            if capacity[sender, device] > 0:
                slowness += 1 / np.float64(capacity[sender, device])
                links += 1
        per_file = slowness / links if links else 1.0
        estimate[device] = initial_wants[device] * per_file + delay_s[device] / file_time_s
        largest = max(largest, estimate[device])
        num_wanting += 1

    priorities = np.zeros(num_devices)
    for device in range(num_devices):
        own, place = estimate[device], 1
        for other in range(num_devices):
            place += (estimate[other] > own) | ((estimate[other] == own) & (other < device))
        if own > 0:
            # Centred on 2⁰, the product of two weights stays in range even for 512 devices.
            priorities[device] = math.ldexp(own / largest, num_wanting // 2 - place)
    return priorities
