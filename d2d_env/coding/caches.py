"""What each device has at the start, and what it requests."""

import numpy as np

from d2d_env.runtime.arrays import Floats, Ints, Marks
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.runtime.limits import SHARE_SPREAD
from d2d_env.runtime.randomness import below, derive, exponential, uniform
from d2d_env.scenario import Scenario


@inner_kernel
def draw_caches(key: int, demand_ratio: float, has_base_station: bool, has: Marks) -> None:
    """Fill the N×F matrix, so that somebody lacks something.

    Without a base station, every file is somewhere. With one, tiny caches keep their mean size.
    """
    num_devices, num_files = has.shape
    spread = min(SHARE_SPREAD, demand_ratio, 1 - demand_ratio) if has_base_station else SHARE_SPREAD
    holders = np.zeros(num_files, np.int64)
    for device in range(num_devices):
        stream = derive(key, device)
        share = 1 - demand_ratio + spread * (2 * uniform(stream, num_files) - 1)
        to_draw = int(share * num_files + 0.5)
        for file in range(num_files):  # Selection sampling: all subsets are equally likely.
            drawn = below(stream, file, num_files - file) < to_draw
            has[device, file] = drawn
            holders[file] += drawn
            to_draw -= drawn

    stream = derive(key, num_devices)
    complete = True
    for file in range(num_files):
        if holders[file] == 0 and not has_base_station:
            _adopt(derive(stream, file), file, has, holders)
        complete &= holders[file] == num_devices
    if complete:
        has[below(stream, num_files, num_devices), below(stream, num_files + 1, num_files)] = 0


@leaf_kernel
def _adopt(key: int, orphan: int, has: Marks, holders: Ints) -> None:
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


def request_intervals(scenario: Scenario) -> Floats:
    """One over the popularity of each file."""
    if isinstance(scenario.popularity, tuple):
        with np.errstate(divide="ignore"):
            return max(scenario.popularity) / np.array(scenario.popularity)
    return np.arange(1.0, scenario.num_files + 1) ** scenario.popularity


@inner_kernel
def draw_requests(
    key: int, count: int, intervals: Floats, from_library: bool, has: Marks, wants: Marks
) -> None:
    """Give each device up to ``count`` requests.

    They are drawn among all files, or else among those that it lacks and another has.

    Each file gets an exponential clock, and the first to ring are requested. The clocks depend on
    no cache, so two placements on one seed meet the same ones.
    """
    num_devices, num_files = has.shape
    clocks, is_held = np.empty(num_files), np.zeros(num_files, np.bool_)
    for device in range(num_devices):
        for file in range(num_files):
            is_held[file] |= has[device, file] != 0
    for device in range(num_devices):
        for file in range(num_files):
            clock = exponential(derive(key, device), file) * intervals[file]
            is_eligible = from_library or (is_held[file] and not has[device, file])
            clocks[file] = clock if is_eligible else np.inf
            wants[device, file] = 0
        for _ in range(count):
            first = 0
            for file in range(num_files):
                first = file if clocks[file] < clocks[first] else first
            if clocks[first] < np.inf:
                wants[device, first], clocks[first] = 1, np.inf


@leaf_kernel
def leave_one_missing(has: Marks, wants: Marks) -> None:
    """Move one wanted file to the next device, if drawn caches happen to meet all requests."""
    device = file = 0
    for row in range(has.shape[0]):
        for column in range(has.shape[1]):
            if wants[row, column] > has[row, column]:
                return
            if wants[row, column]:
                device, file = row, column
    if wants[device, file]:
        has[device, file], has[(device + 1) % len(has), file] = 0, 1
