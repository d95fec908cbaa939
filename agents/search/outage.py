"""Hill climbing on a slot's expected worth, when each link may fail because its report is stale.

Given the report, a gain is Rician. A listener's chance is taken as 1 / (1 + (needed / SINR)^k),
with a slope k that is steeper the less that gain can vary.
"""

from typing import Any

import numpy as np

from d2d_env.radio.rates import RateRules, pace, round_down
from d2d_env.radio.shannon import snr_for, sum_received
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY

# The SNRs; those of the links with news; the slopes; and the listeners' priorities.
Odds = tuple[Array, Array, Array, Array]

_SLOPE = 1.7  # Over the gain's relative deviation. Set on the tuning seeds.
_SWEEPS = 6
_NEW_POWERS = 0.25 ** np.arange(6)
_POWER_STEPS = np.array([0.0, 0.25, 0.6, 1.6, 4.0])
_RATE_STEPS = np.array([0.7, 0.85, 0.94, 1.06, 1.2, 1.4, 1.7])


def outage_slopes(snr: Array, mean_snr: Array, correlation: float) -> Array:
    unknown_share = ((1 - correlation**2) * mean_snr / snr.clip(min=1e-300)).clip(1e-3, 1)
    return _SLOPE / np.sqrt(unknown_share * (2 - unknown_share))


@kernel
def climb(odds: Odds, plain_rules: Any, power: Array, rate: float) -> tuple[float, float]:
    """Improve ``power`` in place, one device at a time. Return the value, and the rate."""
    rules, scratch = RateRules(*plain_rules), np.empty((3, len(power)))
    rate = round_down(rules.table, min(rate, MAX_CAPACITY))
    lowest, best = min(rate, rules.threshold), _expected(odds, rules, power, rate, scratch)
    for _ in range(_SWEEPS):
        before, old_rate = best, rate
        for step in _RATE_STEPS:
            tried = round_down(rules.table, min(max(old_rate * step, lowest), MAX_CAPACITY))
            value = _expected(odds, rules, power, tried, scratch)
            if value > best:
                best, rate = value, tried
        for device in range(len(power)):
            old = kept = power[device]
            for option in range(len(_POWER_STEPS) if old > 0 else len(_NEW_POWERS)):
                power[device] = min(old * _POWER_STEPS[option], 1.0) if old else _NEW_POWERS[option]
                value = _expected(odds, rules, power, rate, scratch)
                if value > best:
                    best, kept = value, power[device]
            power[device] = kept
        if best <= before * 1.002:
            break
    return best, rate


@leaf_kernel
def _expected(odds: Odds, rules: RateRules, power: Array, rate: float, scratch: Array) -> float:
    """Pace × the priority to expect, counting each listener's strongest link with news."""
    (snr, useful, slopes, priority), worth = odds, 0.0
    received, signal, slope = scratch[0], scratch[1], scratch[2]
    sum_received(snr, power, range(len(power)), received)
    signal.fill(0)
    for sender in range(len(power)):
        for listener in range(len(power) if power[sender] > 0 else 0):
            if power[sender] * useful[sender, listener] > signal[listener]:
                signal[listener] = power[sender] * useful[sender, listener]
                slope[listener] = slopes[sender, listener]
    needed = snr_for(rate) * rules.hedge
    for listener in range(len(power)):
        if power[listener] == 0 and signal[listener] > 0:
            shortfall = needed * max(received[listener] - signal[listener], 1.0) / signal[listener]
            worth += (
                priority[listener] / (1 + shortfall ** slope[listener]) if shortfall < 20 else 0
            )
    return pace(rules, rate) * worth
