"""The chance that each listener decodes a slot on a stale channel, over a fixed set of draws.

Unlike the quick formula that guides a climb, this lets the interference fade too, and counts every
sender that a listener could decode.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from d2d_env.radio.airtime import packet_channel
from d2d_env.radio.rates import PlainRules, RateRules, net_rate, round_down
from d2d_env.radio.shannon import capacity_of, snr_matrix
from d2d_env.runtime.arrays import Array, Flags, Floats, Observation, Plain
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario

_DRAWS, _ROWS = 64, 31
_RATE_STEPS = np.array([1.0, 0.8, 0.87, 0.94, 1.06, 1.13, 1.22])
_SOFTNESS = 0.08  # In bit/s/Hz. It smooths over the gaps between the draws.


@functools.cache
def _fresh_fading() -> Array:
    """Re z and |z|² of a unit complex normal z, with a row for each sender of a slot.

    Each row has every quantile once, so that few draws are enough.
    """
    rng, quantiles = np.random.default_rng(0), (np.arange(_DRAWS) + 0.5) / _DRAWS
    golden = np.arange(_DRAWS) * (np.sqrt(5) - 1) / 2
    power = -np.log(quantiles)
    points = np.stack([np.sqrt(power) * np.cos(2 * np.pi * golden), power])
    return np.stack([rng.permutation(points, axis=1) for _ in range(_ROWS)])


class Channel(NamedTuple):
    """A stale channel. The matrices are N×N ``[from, to]``."""

    known: Floats  # The part of the SNR that the report tells.
    unknown: Floats  # The mean of the rest.
    useful: Flags
    fading: Floats  # Samples of that rest.
    spread: float  # The share of their deviation that is left over a packet's airtime.


def channel_of(obs: Observation, scenario: Scenario, useful: Flags) -> Channel:
    _, loss, correlation, variance_share = packet_channel(scenario)
    unknown = (1 - correlation**2) * snr_matrix(obs["mean_capacity"])
    known = (snr_matrix(obs["capacity"]) / loss - unknown).clip(min=0)
    return Channel(known, unknown, useful, _fresh_fading(), float(np.sqrt(variance_share)))


@kernel
def refine_rate(
    channel: Plain[Channel],
    plain_rules: PlainRules,
    worth: Floats,
    power: Floats,
    rate: float,
    chance: Floats,
) -> float:
    """Return the nearby rate of highest net rate × worth, and fill in each ``chance``.

    ``worth`` is that of a packet for each device.
    """
    capacity = _draw_capacities(channel, power)
    rate = _best_rate(capacity, RateRules(*plain_rules), worth, rate)
    for listener in range(len(power)):
        chance[listener] = _chance(capacity[listener], rate)
    return rate


@inner_kernel
def _draw_capacities(channel: Plain[Channel], power: Floats) -> Floats:
    """A packet that spans many fades keeps only the share ``deviation`` of a draw's deviation."""
    known, unknown, useful, fresh, deviation = channel
    capacity, received, signal = np.empty((len(power), _DRAWS)), np.empty(_DRAWS), np.empty(_DRAWS)
    for listener, own in enumerate(capacity):
        received.fill(1)
        signal.fill(0)
        row, source, strongest = 0, -1, 0.0
        for sender in range(len(power)):
            level = power[sender] * (known[sender, listener] + unknown[sender, listener])
            if useful[sender, listener] and level > strongest:
                source, strongest = sender, level
        if source < 0 or power[listener] > 0:
            own.fill(0)
            continue
        for sender in range(len(power)):
            if power[sender] > 0:
                fixed = power[sender] * known[sender, listener]
                varying = power[sender] * unknown[sender, listener]
                # Within a long packet, a listener cannot turn to another sender.
                counts = sender == source or (useful[sender, listener] and deviation > 0.7)
                cross, is_counted = 2 * np.sqrt(fixed * varying), np.float64(counts)
                for draw in range(_DRAWS):
                    level = fixed + cross * fresh[row, 0, draw] + varying * fresh[row, 1, draw]
                    received[draw] += level
                    signal[draw] = max(signal[draw], level * is_counted)
                row = (row + 1) % _ROWS
        mean = 0.0
        for draw in range(_DRAWS):
            own[draw] = capacity_of(signal[draw] / max(received[draw] - signal[draw], 1.0))
        for draw in range(_DRAWS):
            mean += own[draw] / _DRAWS
        for draw in range(_DRAWS):
            own[draw] = mean + deviation * (own[draw] - mean)
    return capacity


@leaf_kernel
def _chance(capacities: Floats, rate: float) -> float:
    total: Any = 0
    steepness = 512 / (_SOFTNESS * min(rate, 1.0))
    for draw in range(_DRAWS):  # Whole numbers, whose sum compiles to vector instructions.
        total += np.int32(min(max(512 + (capacities[draw] - rate) * steepness, 0.0), 1024.0))
    return total / (1024 * _DRAWS)


@leaf_kernel
def _best_rate(capacity: Floats, rules: RateRules, worth: Floats, rate: float) -> float:
    best, best_rate, lowest = -np.inf, rate, min(rate, rules.threshold)
    for step in _RATE_STEPS:
        tried = round_down(rules.table, min(max(rate * step, lowest), MAX_CAPACITY))
        value = 0.0
        for listener in range(len(worth)):
            value += (
                worth[listener] * _chance(capacity[listener], tried) if worth[listener] > 0 else 0.0
            )
        if net_rate(rules, tried) * value > best:
            best, best_rate = net_rate(rules, tried) * value, tried
    return best_rate
