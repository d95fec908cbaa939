"""Algorithm 1: the power game, which seeks the highest sum capacity for given links."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.radio.shannon import capacity_of
from d2d_env.runtime.arrays import Array, Floats, Ints
from d2d_env.runtime.jit import inlined, inner_kernel, kernel, leaf_kernel

MAX_ITERATIONS = 100
TOLERANCE = 1e-5
_SILENT = 1e-30  # A power never reaches 0, from where the update could not return.


class PowerAllocation(NamedTuple):
    """The result of the power game.

    ``power`` is N shares of full power. ``converged`` is false if the iteration cap was hit.
    """

    power: Floats
    sum_capacity: float
    converged: bool


class TargetGains(NamedTuple):
    """One entry per target. A transmitter is its place in the list of transmitters."""

    own: Array  # Its transmitter
    gain: Array  # The SNR from that one
    cross_gains: Array  # Targets × transmitters: the SNRs from the others


def power_game(
    snr: ArrayLike, served_by: ArrayLike, max_iterations: int = MAX_ITERATIONS
) -> PowerAllocation:
    """Algorithm 1: start at full power, repeat the mended update, and keep the best iterate.

    Args:
        snr: N×N linear SNR at full power, ``[from, to]``: ``expm1(capacity * log(2))``.
        served_by: For each device its transmitter, or -1.
        max_iterations: The paper's t_max.

    Returns:
        N powers as shares of full power, their sum-capacity in bit/s/Hz, and whether the
        iteration converged.

    Raises:
        ValueError: If the shapes disagree, or ``served_by`` is no valid assignment.
    """
    snr, served_by = np.ascontiguousarray(snr, np.float64), np.ascontiguousarray(served_by)
    if served_by.ndim != 1 or snr.shape != served_by.shape * 2:
        raise ValueError(f"snr must be N×N and served_by N; got {snr.shape} and {served_by.shape}")
    if not (np.isfinite(snr).all() and (snr >= 0).all()):
        raise ValueError("snr must be finite and linear, so not negative")
    if served_by.dtype.kind != "i" or not -1 <= served_by.min() <= served_by.max() < len(snr):
        raise ValueError(f"served_by must hold whole numbers from -1 to {len(snr) - 1}")
    if (served_by[served_by[served_by >= 0]] >= 0).any():
        raise ValueError("served_by has a device that both transmits and receives")
    power = np.zeros(len(snr))
    return PowerAllocation(power, *play(snr, served_by.astype(np.int64), max_iterations, power))


@inlined
def game_powers(snr: Floats, served_by: Ints) -> Floats:
    """``power_game(snr, served_by).power``, for kernels."""
    power = np.zeros(len(snr))
    play(snr, served_by, MAX_ITERATIONS, power)
    return power


@kernel
def play(
    snr: Floats, served_by: Ints, max_iterations: int, best_power: Floats
) -> tuple[float, bool]:
    """Write the transmitters' powers. Return the sum capacity, and whether they converged."""
    senders, links = _compact_links(snr, served_by)
    power, benefit, harm = np.ones(len(senders)), np.empty(len(senders)), np.empty(len(senders))
    best_sum, converged = -1.0, False
    for _ in range(max(max_iterations, 0) + 1):
        sum_capacity = _slopes(links, power, benefit, harm)
        is_best = sum_capacity >= best_sum - 1e-12
        if is_best:
            best_sum = sum_capacity
            for index in range(len(senders)):
                best_power[senders[index]] = power[index]
        if _update(power, benefit, harm) and is_best:
            converged = True
            break
    return best_sum, converged


@inner_kernel
def _compact_links(snr: Floats, served_by: Ints) -> tuple[Ints, TargetGains]:
    """The list of transmitters, and their links."""
    index_of, senders = np.full(len(snr), -1), np.empty(len(snr), np.int64)
    num_senders = num_targets = 0
    for sender in served_by:
        num_targets += sender >= 0
        if sender >= 0 and index_of[sender] < 0:
            index_of[sender], senders[num_senders] = num_senders, sender
            num_senders += 1
    own, gain = np.empty(num_targets, np.int64), np.empty(num_targets)
    cross_gains, target = np.empty((num_targets, num_senders)), 0
    for device, sender in enumerate(served_by):
        if sender >= 0:
            own[target], gain[target] = index_of[sender], snr[sender, device]
            for index in range(num_senders):
                cross_gains[target, index] = snr[senders[index], device] * (index != own[target])
            target += 1
    return senders[:num_senders], TargetGains(own, gain, cross_gains)


@leaf_kernel
def _slopes(links: TargetGains, power: Floats, benefit: Floats, harm: Floats) -> float:
    """Return the sum capacity, whose slope in Q_k is (benefit_k / Q_k − harm_k) / ln 2.

    benefit_k sums S/(1+S) over k's targets. harm_k sums S²/(1+S) · g(k→j) / (Q_m · g(m→j)) over
    the targets j of others, which is S/(1+S) · g(k→j) over j's noise and interference.
    """
    benefit.fill(0)
    harm.fill(0)
    sum_capacity = 0.0
    for target in range(len(links.own)):
        mine, noise = np.uint64(links.own[target]), 1.0
        for sender in range(len(power)):
            noise += power[sender] * links.cross_gains[target, sender]
        signal = power[mine] * links.gain[target]
        share, per_noise = signal / (signal + noise), 1 / noise
        benefit[mine] += share
        for sender in range(len(power)):
            harm[sender] += share * per_noise * links.cross_gains[target, sender]
        sum_capacity += capacity_of(signal * per_noise)
    return sum_capacity


@leaf_kernel
def _update(power: Floats, benefit: Floats, harm: Floats) -> bool:
    """Set Q_k = benefit_k / harm_k, within limits. Return whether the old Q was a KKT point."""
    is_stationary = True
    for sender in range(len(power)):
        old = power[sender]
        new = 1.0 if benefit[sender] >= harm[sender] else benefit[sender] / harm[sender]
        is_switched_off = new <= old and old * harm[sender] < 1e-9
        is_stationary &= is_switched_off or abs(new - old) <= TOLERANCE * old
        power[sender] = max(new, _SILENT)
    return is_stationary
