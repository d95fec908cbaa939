"""Explicit actions, built without the checks of ``Schedule`` for policies that must be fast."""

import numpy as np

from d2d_env.radio.rates import RateRules, usable_rate
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, action_size


@kernel
def sent_rate(rules: RateRules, capacity: float) -> float:
    """Under the table the capacity is kept, since a rate of 0 would leave the pick to the env."""
    return usable_rate(rules, capacity) or capacity


@kernel
def xor_action(
    power: Array, served_by: Array, file_for: Array, rate: float, num_files: int
) -> Array:
    action = np.empty(len(power) * (1 + num_files) + 2, np.float32)
    write_xor_action(power, served_by, file_for, rate, action)
    return action


@leaf_kernel
def write_xor_action(
    power: Array, served_by: Array, file_for: Array, rate: float, action: Array
) -> None:
    """Each transmitter XORs the files of its targets. ``served_by`` is -1 for other devices."""
    num_devices, num_files = len(power), (len(action) - 2) // len(power) - 1
    action.fill(-1)
    for device in range(num_devices):
        action[device] = power[device] if power[device] > 0 else -0.5  # Priority 1.
        if served_by[device] >= 0 and file_for[device] >= 0:
            action[num_devices + served_by[device] * num_files + file_for[device]] = 1.0
    if rate > 0:
        action[RATE_ENTRY] = min(rate / MAX_CAPACITY, 1.0)


def open_action(levels: Array, num_files: int) -> Array:
    """Powers and priorities, with the XORs and the rate left to the env."""
    action = np.full(action_size(len(levels), num_files), -1, np.float32)
    action[: len(levels)] = levels
    return action
