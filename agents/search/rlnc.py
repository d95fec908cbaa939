"""``rlnc-search`` and ``rlnc-outage``: ``search`` sending RLNC, by the observation alone."""

from typing import ClassVar

import numpy as np

from agents.scheduling.actions import open_action
from agents.scheduling.news import sure_news, virtual_files
from agents.search.outage import FOCUS, OUTAGE_CONSTANTS, climb, odds_of, starting_points
from agents.search.scheduler import Search
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY


class RlncSearch(Search):
    """Each sender holds one virtual file, which is lacked by those for whom it surely has news."""

    name = "rlnc-search"

    def decide(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        virtual = self._search(
            virtual_files(sure_news(obs)), obs, self._priorities_for(obs, by_rank=True)
        )
        action = open_action(virtual[:num_devices], num_files)
        action[RATE_ENTRY], action[RLNC_ENTRY] = virtual[RATE_ENTRY], 1
        return action


class RlncOutage(RlncSearch):
    """On a stale channel, move ``rlnc-search``'s powers and rate to the highest expected worth.

    RLNC serves whoever happens to hear it, so every listener counts, by its chance of success.
    On a channel that is known exactly this is ``rlnc-search``.
    """

    name = "rlnc-outage"
    constants: ClassVar = RlncSearch.constants | OUTAGE_CONSTANTS

    def decide(self, obs: Observation) -> Array:
        action, num_devices = super().decide(obs), len(obs["has"])
        if not (self.scenario.is_stale and action[RATE_ENTRY] > 0):
            return action
        weights = self._priorities_for(obs, by_rank=True) ** FOCUS
        odds = odds_of(obs, self.scenario, sure_news(obs), weights, self.tuning["steepness"])
        starts = starting_points(action, num_devices, self._rules)
        peaks = [(*climb(odds, self._rules, *start), start[0]) for start in starts]
        _, rate, power = max(peaks, key=lambda peak: peak[0])
        action[:num_devices] = np.where(power > 0, power, -0.5)
        action[RATE_ENTRY] = rate / MAX_CAPACITY
        return action
