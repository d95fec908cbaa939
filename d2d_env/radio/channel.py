"""The devices' positions, and the SNR between them: path loss, shadowing and fading."""

import math
from typing import NamedTuple

import numpy as np

from d2d_env.radio.shannon import capacity_of
from d2d_env.runtime.arrays import Array, Floats
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import MAX_SNR, MIN_SNR
from d2d_env.runtime.randomness import below, exponential, normal, uniform


class PathLoss(NamedTuple):
    snr_at_1_km_db: float
    slope_db: float  # Per decade of distance.
    shadowing_db: float
    min_distance_m: float


@leaf_kernel
def draw_positions(key: int, radius_m: float, positions_m: Floats) -> None:
    """Uniform in a hexagon, which is three rhombi that meet at its centre."""
    third_turn = 2 * math.pi / 3
    for device in range(len(positions_m)):
        angle = third_turn * below(key, 3 * device, 3)
        along = radius_m * uniform(key, 3 * device + 1)
        across = radius_m * uniform(key, 3 * device + 2)
        positions_m[device, 0] = along * math.cos(angle) + across * math.cos(angle + third_turn)
        positions_m[device, 1] = along * math.sin(angle) + across * math.sin(angle + third_turn)


@leaf_kernel
def _limited(snr: float) -> float:
    return min(max(snr, MIN_SNR), MAX_SNR)


@leaf_kernel
def _linear(snr_db: float) -> float:
    return 0.0 if snr_db == -np.inf else _limited(math.exp(snr_db * (math.log(10.0) / 10)))


@leaf_kernel
def draw_mean_snr(key: int, loss: PathLoss, positions_m: Floats, mean_snr: Floats) -> None:
    """Path loss and log-normal shadowing, the same in both directions."""
    link = 0
    for first in range(len(positions_m)):
        for second in range(first):
            east_m = positions_m[first, 0] - positions_m[second, 0]
            north_m = positions_m[first, 1] - positions_m[second, 1]
            up_m = positions_m[first, 2] - positions_m[second, 2]
            distance_m = max(math.sqrt(east_m**2 + north_m**2 + up_m**2), loss.min_distance_m)
            loss_db = loss.slope_db * math.log10(distance_m / 1000)
            loss_db += loss.shadowing_db * normal(key, link)
            snr = _linear(loss.snr_at_1_km_db - loss_db)
            mean_snr[first, second] = mean_snr[second, first] = snr
            link += 1


@leaf_kernel
def replay_mean_snr(snr_db: Floats, mean_snr: Floats) -> None:
    for sender in range(len(snr_db)):
        for listener in range(len(snr_db)):
            own = sender == listener
            mean_snr[sender, listener] = 0.0 if own else _linear(snr_db[sender, listener])


@leaf_kernel
def scale_powers(power_gains: Floats, mean_snr: Floats) -> None:
    """Give each sender its own full power. Without ``power_gains``, all have the same."""
    for sender in range(len(power_gains)):
        for listener in range(len(mean_snr)):
            mean_snr[sender, listener] = faded(mean_snr[sender, listener], power_gains[sender])


@leaf_kernel
def draw_fading(key: int, gains: Floats, gain_matrix: Floats) -> None:
    """Rayleigh power gains, the same in both directions. ``gains`` is scratch, one per link."""
    for link in range(len(gains)):
        gains[link] = exponential(key, link)
    spread_gains(gains, gain_matrix)


@leaf_kernel
def spread_gains(gains: Floats, gain_matrix: Floats) -> None:
    link = 0
    for first in range(len(gain_matrix)):
        for second in range(first):
            gain_matrix[first, second] = gain_matrix[second, first] = gains[np.uint64(link)]
            link += 1


@leaf_kernel
def faded(mean_snr: float, gain: float) -> float:
    """A missing link stays missing."""
    return _limited(mean_snr * gain) if mean_snr > 0 else 0.0


@leaf_kernel
def apply_fading(mean_snr: Array, snr: Array) -> None:
    """Turn the gains in ``snr`` into SNRs."""
    means, values = mean_snr.flat, snr.flat
    for link in range(min(snr.size, mean_snr.size)):  # No bounds check covers ``flat``.
        values[link] = faded(means[link], values[link])


@leaf_kernel
def write_capacity(snr: Array, capacity: Floats) -> None:
    values, capacities = snr.flat, capacity.flat
    for link in range(min(snr.size, capacity.size)):
        capacities[link] = capacity_of(values[link])
