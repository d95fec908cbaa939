"""``rlnc-outage`` and ``xor-outage``: on a stale channel, climb from a searched slot and from a few
empty ones to the highest worth to expect. With exact CSI they are the searches that they extend."""

from typing import ClassVar

import numpy as np

from agents.scheduling.actions import power_and_rate, rlnc_action, xors_for
from agents.search.outage import FOCUS, OUTAGE_CONSTANTS, Odds, chances, climb, odds_of
from agents.search.scheduler import RlncSearch, Search
from d2d_env.radio.rates import RateRules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import Schedule
from d2d_env.views.demand import useful_links

_FRESH_STARTS = (0.7, 1.0, 1.4)  # Climbs from an empty slot, at these multiples of the rate.


class XorOutage(Search):
    """Each sender's XOR serves the most priority to expect. The powers and the rate then climb
    once more, counting only the listeners that can decode those XORs."""

    name = "xor-outage"
    constants: ClassVar = Search.constants | OUTAGE_CONSTANTS

    def decide(self, obs: Observation) -> Array:
        action, by_rank = super().decide(obs), isinstance(self, RlncSearch)
        power, rate = power_and_rate(action, len(obs["has"]))
        if not (self.scenario.is_stale and rate > 0):
            return action
        useful, weights = useful_links(obs, by_rank), self._priorities_for(obs, by_rank) ** FOCUS
        odds = odds_of(obs, self.scenario, useful, weights, self.tuning["steepness"])
        lowest = min(rate, RateRules(*self._rules).threshold)
        empty = [(np.zeros_like(power), max(rate * factor, lowest)) for factor in _FRESH_STARTS]
        peaks = [self._peak(obs["has"], odds, *start) for start in [(power, rate), *empty]]
        return max(peaks, key=lambda peak: peak[0])[1]

    def _peak(self, has: Array, odds: Odds, power: Array, rate: float) -> tuple[float, Array]:
        (snr, useful, slopes, weights), (_, rate) = odds, climb(odds, self._rules, power, rate)
        expected = weights * chances(odds, self._rules, power, rate)
        files, is_decoded = xors_for(has, (power[:, None] * useful).argmax(axis=0), expected)
        value, rate = climb((snr, snr * is_decoded, slopes, weights), self._rules, power, rate)
        return value, Schedule(power, files, min(rate, MAX_CAPACITY) or None).to_action()


class RlncOutage(XorOutage, RlncSearch):
    """RLNC serves whoever happens to hear it, so every listener counts, by its chance."""

    name = "rlnc-outage"

    def _peak(self, has: Array, odds: Odds, power: Array, rate: float) -> tuple[float, Array]:
        value, rate = climb(odds, self._rules, power, rate)
        return value, rlnc_action(power, rate, has.shape[1])
