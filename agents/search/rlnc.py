"""``rlnc-search`` and ``rlnc-outage``: ``search`` sending RLNC, by the observation alone."""

import numpy as np

from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import RateAware
from agents.search.outage import climb, outage_slopes
from agents.search.priorities import priorities_by_offers
from agents.search.scheduler import search_slot
from d2d_env.coding.bits import count_offers, pack
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY
from d2d_env.views.need import lasting_capacity

_FRESH_STARTS = (0.7, 1.0, 1.4)  # Climbs from an empty slot, at these multiples of the rate.


class RlncSearch(RateAware):
    """Each sender holds one virtual file, which is lacked by those for whom it surely has news."""

    name = "rlnc-search"

    def decide(self, obs: Observation) -> Array:
        (num_devices, num_files), news = obs["has"].shape, sure_news(obs)
        virtual_has = np.ascontiguousarray(~news.T, np.int8)
        wants = (num_files - obs["rank"]).astype(np.int32)
        priority = priorities_by_offers(virtual_has, wants, lasting_capacity(obs, self.scenario))
        channel = obs["capacity"], obs["mean_capacity"]
        virtual = search_slot(virtual_has, *channel, priority, self._rules)
        action = open_action(virtual[:num_devices], num_files)
        action[RATE_ENTRY], action[RLNC_ENTRY] = virtual[RATE_ENTRY], 1
        return self._refined(action, obs, news, priority)

    def _refined(self, action: Array, obs: Observation, news: Array, priority: Array) -> Array:
        return action


class RlncOutage(RlncSearch):
    """On a stale channel, move ``rlnc-search``'s powers and rate to the highest expected worth.

    RLNC serves whoever happens to hear it, so every listener counts, by its chance of success.
    On a channel that is known exactly this is ``rlnc-search``.
    """

    name = "rlnc-outage"

    def _refined(self, action: Array, obs: Observation, news: Array, priority: Array) -> Array:
        levels, rate = action[: len(news)], float(action[RATE_ENTRY]) * MAX_CAPACITY
        if not (self.scenario.is_stale and rate > 0):
            return action
        snr, mean_snr = snr_matrix(obs["capacity"]), snr_matrix(obs["mean_capacity"])
        slopes = outage_slopes(snr, mean_snr, self.scenario.csi_correlation)
        odds, lowest = (snr, snr * news, slopes, priority**1.25), min(rate, self._rules[0])
        starts = [(levels.clip(min=0).astype(np.float64), rate)]
        starts += [(np.zeros(len(news)), max(rate * factor, lowest)) for factor in _FRESH_STARTS]
        peaks = [(*climb(odds, self._rules, *start), start[0]) for start in starts]
        _, rate, power = max(peaks, key=lambda peak: peak[0])
        action[: len(news)], action[RATE_ENTRY] = (
            np.where(power > 0, power, -0.5),
            rate / MAX_CAPACITY,
        )
        return action


def sure_news(obs: Observation) -> Array:
    """``[from, to]``: the first has decoded a file that the second has not, or has more rank."""
    return (count_offers(pack(obs["has"])) > 0) | (obs["rank"][:, None] > obs["rank"])
