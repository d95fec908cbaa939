"""Hill climbing on a slot's expected worth, when each link may fail because its report is stale.

Given the report, a gain is Rician. A listener's chance is taken as 1 / (1 + (needed / SINR)^k),
with a slope k that is steeper the less that gain can vary.
"""

import numpy as np

from agents.scheduling.rate_aware import Constant
from d2d_env.radio.airtime import packet_channel
from d2d_env.radio.rates import PlainRules, RateRules, net_rate, round_down
from d2d_env.radio.shannon import snr_for, snr_matrix, sum_received
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario

# The SNRs; those of the links of use; the slopes; and the listeners' priorities.
Odds = tuple[Array, Array, Array, Array]

# The slope is this over the gain's relative deviation.
OUTAGE_CONSTANTS = {"steepness": Constant(1.7, (1.1, 1.4, 1.7, 2.2), 0.1, 100)}
FOCUS = 1.25  # The power of the priorities, since a climb spreads its packets more than a search.
_LEAST_VARIANCE_SHARE = 0.05  # Over many fades, what interference does is less sure than the gain.
_OUT_OF_REACH = 20  # A listener that needs so many times its SINR has no chance.
_SWEEPS = 6
_NEW_POWERS = 0.25 ** np.arange(6)
_POWER_STEPS = np.array([0.0, 0.25, 0.6, 1.6, 4.0])
_RATE_STEPS = np.array([0.7, 0.85, 0.94, 1.06, 1.2, 1.4, 1.7])


def odds_of(
    obs: Observation, scenario: Scenario, is_useful: Array, weights: Floats, steepness: float
) -> Odds:
    snr, mean_snr = snr_matrix(obs["capacity"]), snr_matrix(obs["mean_capacity"])
    _, loss, correlation, left = packet_channel(scenario)
    unknown = ((1 - correlation**2) * loss * mean_snr / snr.clip(min=1e-300)).clip(1e-3, 1)
    variance = unknown * (2 - unknown) * max(left, _LEAST_VARIANCE_SHARE)
    return snr, snr * is_useful, steepness / np.sqrt(variance), weights


@kernel
def climb(odds: Odds, plain_rules: PlainRules, power: Floats, rate: float) -> tuple[float, float]:
    """Improve ``power`` in place, one device at a time. Return the value, and the rate."""
    rules = RateRules(*plain_rules)
    held = np.empty((3, len(power)))
    scratch = np.empty((3, len(power)))
    rate = round_down(rules.table, min(rate, MAX_CAPACITY))
    lowest, best = min(rate, rules.threshold), _expected(odds, rules, power, rate, held)
    for _ in range(_SWEEPS):
        before, old_rate = best, rate
        for step in _RATE_STEPS:
            tried = round_down(rules.table, min(max(old_rate * step, lowest), MAX_CAPACITY))
            value = _expected(odds, rules, power, tried, scratch)
            if value > best:
                best, rate, held, scratch = value, tried, scratch, held
        needed = snr_for(rate) * rules.margin
        for device in range(len(power)):
            old = kept = power[device]
            for option in _POWER_STEPS if old else _NEW_POWERS:
                power[device] = min(old * option, 1.0) if old else option
                if power[device] == old or (
                    kept == 0 and not _may_gain(odds, power, device, needed, held)
                ):
                    continue
                value = _expected(odds, rules, power, rate, scratch)
                if value > best:
                    best, kept, held, scratch = value, power[device], scratch, held
            power[device] = kept
        if best <= before * 1.002:
            break
    return best, rate


@kernel
def chances(odds: Odds, plain_rules: PlainRules, power: Floats, rate: float) -> Floats:
    """Each device's chance to decode a packet."""
    scratch = np.empty((3, len(power)))
    _expected(odds, RateRules(*plain_rules), power, rate, scratch)
    return 1 / scratch[2]


@leaf_kernel
def _odds_against(shortfall: float, slope: float) -> float:
    """One over the chance to decode, for a listener that needs ``shortfall`` times its SINR."""
    return 1 + shortfall**slope if shortfall < _OUT_OF_REACH else np.inf


@leaf_kernel
def _may_gain(odds: Odds, power: Floats, sender: int, needed: float, silent: Floats) -> bool:
    """Whether the listeners that a new sender wins over outweigh its own chance of a packet.

    All others can only lose by it. ``silent`` is what ``_expected`` left without that sender.
    """
    _, useful, slopes, priority = odds
    gain = -priority[sender] / silent[2, sender]
    for listener in range(len(power)):
        signal = power[sender] * useful[sender, listener]
        if signal > silent[1, listener] and power[listener] == 0:
            shortfall = needed * silent[0, listener] / signal
            chance = 1 / _odds_against(shortfall, slopes[sender, listener])
            gain += priority[listener] * (chance - 1 / silent[2, listener])
    return gain > 0


@leaf_kernel
def _expected(odds: Odds, rules: RateRules, power: Floats, rate: float, scratch: Floats) -> float:
    """Net rate × the priority to expect, counting each listener's strongest link of use.

    ``scratch`` is left with what each listener receives, its signal, and one over its chance.
    """
    (snr, useful, slopes, priority), worth = odds, 0.0
    received, signal, slope = scratch[0], scratch[1], scratch[2]
    sum_received(snr, power, range(len(power)), received)
    signal.fill(0)
    for sender in range(len(power)):
        if power[sender] > 0:
            for listener in range(len(power)):
                if power[sender] * useful[sender, listener] > signal[listener]:
                    signal[listener] = power[sender] * useful[sender, listener]
                    slope[listener] = slopes[sender, listener]
    needed = snr_for(rate) * rules.margin
    for listener in range(len(power)):
        shortfall = needed * max(received[listener] - signal[listener], 1.0) / signal[listener]
        scratch[2, listener] = _odds_against(
            np.inf if power[listener] else shortfall, slope[listener]
        )
        worth += priority[listener] / scratch[2, listener]
    return net_rate(rules, rate) * worth
