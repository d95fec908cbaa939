"""``rlnc-outage`` and ``xor-outage``: searches that weigh the risk of outage.

On a stale channel, they climb from a searched slot and from a few empty ones to the highest worth
to expect. With exact CSI they are the searches that they extend.
"""

from typing import ClassVar

import numpy as np

from agents.scheduling.actions import power_and_rate, rlnc_action, xors_for
from agents.search.outage import FOCUS, OUTAGE_CONSTANTS, Odds, chances, climb, odds_of
from agents.search.scheduler import RlncSearch, Search
from d2d_env.radio.rates import PlainRules, RateRules
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY, Schedule
from d2d_env.views.demand import useful_links

_FRESH_STARTS = (0.7, 1.0, 1.4)  # Climbs from an empty slot, at these multiples of the rate.


class XorOutage(Search):
    """``xor-outage``: each sender's XOR serves the most priority to expect.

    The powers and the rate then climb once more, counting only the listeners that can decode those
    XORs.
    """

    constants: ClassVar = Search.constants | OUTAGE_CONSTANTS

    def decide(self, obs: Observation) -> Array:
        action, by_rank = super().decide(obs), isinstance(self, RlncSearch)
        power, rate = power_and_rate(action, len(obs["has"]))
        if not (self.scenario.is_stale and rate > 0):
            return action
        if not by_rank and (worth := self._worth_for(obs)).ndim == 2:
            return climb_xors(
                obs, self._planned, action, worth, self._rules, self.tuning["steepness"]
            )
        useful, weights = useful_links(obs, by_rank), self._priorities_for(obs, by_rank) ** FOCUS
        odds = odds_of(obs, self._planned, useful, weights, self.tuning["steepness"])
        lowest = min(rate, RateRules(*self._rules).threshold)
        empty = [(np.zeros_like(power), max(rate * factor, lowest)) for factor in _FRESH_STARTS]
        peaks = [self._peak(obs["has"], odds, *start) for start in [(power, rate), *empty]]
        return max(peaks, key=lambda peak: peak[0])[1]

    def _peak(self, has: Marks, odds: Odds, power: Floats, rate: float) -> tuple[float, Array]:
        (snr, useful, slopes, weights), (_, rate) = odds, climb(odds, self._rules, power, rate)
        expected = weights * chances(odds, self._rules, power, rate)
        files, is_decoded = xors_for(has, (power[:, None] * useful).argmax(axis=0), expected)
        value, rate = climb((snr, snr * is_decoded, slopes, weights), self._rules, power, rate)
        return value, Schedule(power, files, min(rate, MAX_CAPACITY) or None).to_action()


class RlncOutage(XorOutage, RlncSearch):
    """RLNC serves whoever happens to hear it, so every listener counts, by its chance."""

    constants: ClassVar = RlncSearch.constants | OUTAGE_CONSTANTS

    def _peak(self, has: Marks, odds: Odds, power: Floats, rate: float) -> tuple[float, Array]:
        value, rate = climb(odds, self._rules, power, rate)
        return value, rlnc_action(power, rate, has.shape[1])


def climb_xors(
    obs: Observation,
    scenario: Scenario,
    action: Floats,
    values: Array,
    rules: PlainRules,
    steepness: float,
) -> Array:
    """Improve the powers and the rate of a slot with values, and keep its XORs."""
    power, rate = power_and_rate(action, len(values))
    files = action[len(power) : RATE_ENTRY].reshape(values.shape) > 0
    gains = (files @ values.T) * (files.astype(np.float32) @ (obs["has"] == 0).T == 1)
    strongest = (power[:, None] * np.exp2(obs["capacity"]) * (gains > 0)).argmax(axis=0)
    is_source = np.arange(len(power))[:, None] == strongest
    odds = odds_of(
        obs, scenario, is_source & (gains > 0), (gains * is_source).sum(axis=0), steepness
    )
    _, rate = climb(odds, rules, power, rate)
    return Schedule(power, files, min(rate, MAX_CAPACITY) or None).to_action()
