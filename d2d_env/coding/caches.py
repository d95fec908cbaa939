"""What each device has at the start."""

import numpy as np

from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.runtime.randomness import below, derive, uniform
from d2d_env.scenario import Scenario

SHARE_SPREAD = 0.05


def most_lacking(scenario: Scenario) -> int:
    """The most files that one device can lack at the start."""
    if scenario.cache is not None:
        return int((scenario.cache == 0).sum(axis=1).max())
    if scenario.networks is not None:
        return scenario.num_files
    smallest_share = max(1 - scenario.demand_ratio - SHARE_SPREAD - 1e-12, 0)
    return max(scenario.num_files - int(smallest_share * scenario.num_files + 0.5), 1)


@inner_kernel
def draw_caches(key: int, demand_ratio: float, has: Array) -> None:
    """Fill the N×F matrix, so that every file is somewhere and somebody wants something."""
    num_devices, num_files = has.shape
    holders = np.zeros(num_files, np.int64)
    for device in range(num_devices):
        stream = derive(key, device)
        share = 1 - demand_ratio + SHARE_SPREAD * (2 * uniform(stream, num_files) - 1)
        to_draw = int(share * num_files + 0.5)
        for file in range(num_files):  # Selection sampling: all subsets are equally likely.
            drawn = below(stream, file, num_files - file) < to_draw
            has[device, file] = drawn
            holders[file] += drawn
            to_draw -= drawn

    stream = derive(key, num_devices)
    complete = True
    for file in range(num_files):
        if holders[file] == 0:
            _adopt(derive(stream, file), file, has, holders)
        complete &= holders[file] == num_devices
    if complete:
        has[below(stream, num_files, num_devices), below(stream, num_files + 1, num_files)] = 0


@leaf_kernel
def _adopt(key: int, orphan: int, has: Array, holders: Array) -> None:
    """Give a device the file that nobody has, in place of a spare copy if any, to keep shares."""
    num_devices, num_files = has.shape
    first_device, first_file = below(key, 0, num_devices), below(key, 1, num_files)
    holders[orphan] = 1
    for file_offset in range(num_files):
        file = (first_file + file_offset) % num_files
        if holders[file] > 1:
            for device_offset in range(num_devices):
                device = (first_device + device_offset) % num_devices
                if has[device, file]:
                    has[device, file], has[device, orphan] = 0, 1
                    holders[file] -= 1
                    return
    has[first_device, orphan] = 1
