"""``xor-outage``: the control for RLNC on a stale channel."""

from typing import ClassVar

import numpy as np

from agents.search.outage import (
    FOCUS,
    OUTAGE_CONSTANTS,
    Odds,
    chances,
    climb,
    odds_of,
    starting_points,
)
from agents.search.scheduler import Search
from d2d_env.coding.bits import contains, count_offers, pack
from d2d_env.coding.xor import decodes, greedy_xor
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, Schedule


class XorOutage(Search):
    """``rlnc-outage``'s powers and rate, with XORs. On an exact channel this is ``search``.

    Each sender's XOR serves the most priority to expect. The powers and the rate then climb once
    more, counting only the listeners that can decode those XORs.
    """

    name = "xor-outage"
    constants: ClassVar = Search.constants | OUTAGE_CONSTANTS

    def decide(self, obs: Observation) -> Array:
        action, has = super().decide(obs), obs["has"]
        if not (self.scenario.is_stale and action[RATE_ENTRY] > 0):
            return action
        offers, weights = count_offers(pack(has)) > 0, self._priorities_for(obs) ** FOCUS
        odds = odds_of(obs, self.scenario, offers, weights, self.tuning["steepness"])
        peaks = [
            self._peak(has, odds, *one) for one in starting_points(action, len(has), self._rules)
        ]
        _, schedule = max(peaks, key=lambda peak: peak[0])
        return schedule.to_action()

    def _peak(self, has: Array, odds: Odds, power: Array, rate: float) -> tuple[float, Schedule]:
        (snr, useful, slopes, weights), (_, rate) = odds, climb(odds, self._rules, power, rate)
        expected = weights * chances(odds, self._rules, power, rate)
        files, is_decoded = xors_for(has, (power[:, None] * useful).argmax(axis=0), expected)
        value, rate = climb((snr, snr * is_decoded, slopes, weights), self._rules, power, rate)
        return value, Schedule(power, files, min(rate, MAX_CAPACITY) or None)


@kernel
def _fill_xors(has: Array, source: Array, weights: Array, files: Array, is_decoded: Array) -> None:
    has_bits, gain, audience = pack(has), np.zeros(has.shape[1]), np.empty_like(source)
    xors = np.zeros_like(has_bits)
    for sender in range(len(has)):
        size = 0
        for listener in range(len(has)):
            audience[size] = listener
            size += source[listener] == sender and weights[listener] > 0
        greedy_xor(has_bits, sender, audience[:size], weights, xors, gain, len(gain))
        for file in range(has.shape[1]):
            files[sender, file] = contains(xors, sender, file)
        for listener in range(len(has)):
            is_decoded[sender, listener] = decodes(xors, sender, has_bits, listener)


def xors_for(has: Array, source: Array, weights: Array) -> tuple[Array, Array]:
    """Each sender's files for the listeners whose ``source`` it is, and who can decode whom."""
    files, is_decoded = np.empty(has.shape, bool), np.empty((len(has), len(has)), bool)
    _fill_xors(has, source, weights, files, is_decoded)
    return files, is_decoded
