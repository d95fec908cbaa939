"""The place of a moving device at a given time."""

import math

from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import uniform

# A *course* is two legs: the first, and the latest. A leg is where it starts, its direction, and
# how far the device had come by then.
COURSE_SHAPE = (2, 5)
_FIRST, _LATEST = range(2)
_X, _Y, _EAST, _NORTH, _COVERED = range(5)
_LAP_RADII = 2.0**14  # Then a course starts over, so that an absurdly long slot takes no long loop.


@leaf_kernel
def set_out(key: int, positions_m: Floats, covered_m: float, courses: Floats) -> None:
    """Give each device a uniformly random heading from where it stands."""
    for device in range(len(courses)):
        angle = 2 * math.pi * uniform(key, device)
        for leg in courses[device]:
            leg[_X], leg[_Y] = positions_m[device, 0], positions_m[device, 1]
            leg[_EAST], leg[_NORTH], leg[_COVERED] = math.cos(angle), math.sin(angle), covered_m


@leaf_kernel
def travel(radius_m: float, covered_m: float, course: Floats, position_m: Floats) -> None:
    """Go straight, and be reflected at each side of the hexagon, until ``covered_m``."""
    first, leg = course[_FIRST], course[_LATEST]
    if covered_m < first[_COVERED]:
        return go_straight(covered_m, course, position_m)
    covered_m = first[_COVERED] + (covered_m - first[_COVERED]) % (_LAP_RADII * radius_m)
    if covered_m < leg[_COVERED]:
        for part in range(len(leg)):
            leg[part] = first[part]
    while True:
        length_m, normal = _next_side(radius_m, leg)
        if covered_m <= leg[_COVERED] + length_m:
            break
        leg[_X], leg[_Y] = leg[_X] + length_m * leg[_EAST], leg[_Y] + length_m * leg[_NORTH]
        outwards = leg[_EAST] * math.cos(normal) + leg[_NORTH] * math.sin(normal)
        leg[_EAST] -= 2 * outwards * math.cos(normal)
        leg[_NORTH] -= 2 * outwards * math.sin(normal)
        leg[_COVERED] += length_m
    position_m[0] = leg[_X] + (covered_m - leg[_COVERED]) * leg[_EAST]
    position_m[1] = leg[_Y] + (covered_m - leg[_COVERED]) * leg[_NORTH]


@leaf_kernel
def go_straight(covered_m: float, course: Floats, position_m: Floats) -> None:
    """Along the first leg, through any side, and also back before its start."""
    leg = course[_FIRST]
    position_m[0] = leg[_X] + (covered_m - leg[_COVERED]) * leg[_EAST]
    position_m[1] = leg[_Y] + (covered_m - leg[_COVERED]) * leg[_NORTH]


@leaf_kernel
def _next_side(radius_m: float, leg: Floats) -> tuple[float, float]:
    """The distance to the side that the leg meets, and the angle of that side's normal."""
    nearest_m, nearest_normal = math.inf, 0.0
    for side in range(6):
        normal = math.pi / 6 + side * math.pi / 3
        outwards = leg[_EAST] * math.cos(normal) + leg[_NORTH] * math.sin(normal)
        gap_m = (
            radius_m * math.sqrt(3) / 2 - leg[_X] * math.cos(normal) - leg[_Y] * math.sin(normal)
        )
        if outwards > 1e-12 and max(gap_m, 0.0) / outwards < nearest_m:
            nearest_m, nearest_normal = max(gap_m, 0.0) / outwards, normal
    return nearest_m, nearest_normal


@leaf_kernel
def follow(trajectory: Floats, device: int, time_s: float, position_m: Floats) -> None:
    """Interpolate rows of time, device and coordinates, sorted by device and time. Ends hold."""
    low, high = 0, len(trajectory)
    while low < high:  # Find the first row after this device and time.
        middle = (low + high) // 2
        if (trajectory[middle, 1], trajectory[middle, 0]) <= (device, time_s):
            low = middle + 1
        else:
            high = middle
    before = low - 1 if low > 0 and trajectory[low - 1, 1] == device else low
    after = low if low < len(trajectory) and trajectory[low, 1] == device else before
    span_s = trajectory[after, 0] - trajectory[before, 0]
    share = (time_s - trajectory[before, 0]) / span_s if span_s > 0 else 0.0
    for axis in range(trajectory.shape[1] - 2):
        start_m, end_m = trajectory[before, 2 + axis], trajectory[after, 2 + axis]
        position_m[axis] = start_m + share * (end_m - start_m)
