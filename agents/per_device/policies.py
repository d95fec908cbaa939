"""Policies in which each device decides alone, from its own observation of ``parallel_env``."""

import functools
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import Constant, RateAware
from d2d_env.radio.rates import PlainRules, rate_rules
from d2d_env.runtime.arrays import Array, Floats, Observation, plain
from d2d_env.spaces import ROLE_LEVELS, ROLE_PRIORITIES
from d2d_env.views.exchange import NEIGHBOURS
from d2d_env.views.local_features import (
    BIDS_SHARE,
    HAS_BID,
    HEADROOM,
    HEADROOM_DB,
    IS_HIGHEST,
    SENSED,
    SENSED_DB,
    URGENCY_LEVEL,
    local_features,
)
from d2d_env.views.observations import as_batch

FULL_POWER = len(ROLE_PRIORITIES)  # As a role.
_BLIND_CHANCE = 0.1
_BACK_OFF_CHANCE = 0.03


def listening_roles(features: Floats) -> Array:
    """The priority nearest to the device's own need."""
    doublings = np.rint(2 * features[..., URGENCY_LEVEL] / np.log(2))
    return (doublings + FULL_POWER // 2).clip(0, FULL_POWER - 1).astype(np.int64)


class LocalPolicy(RateAware):
    senses = False

    @abstractmethod
    def roles(self, features: Floats) -> Array:
        """Each device's role, from its own row of features alone."""

    @functools.cached_property
    def _envs_rules(self) -> PlainRules:
        """The features are those of ``parallel_env``, whatever the policy's own margin."""
        return plain(rate_rules(self.scenario))

    def decide(self, obs: Observation) -> Array:
        features = local_features(as_batch(obs), self.scenario, self._envs_rules, self.senses)[0]
        # If nobody bids, the files that are wanted lie beyond the requests that their holders read.
        hears_nothing = (features[:, HAS_BID] == 0) & (features[:, BIDS_SHARE] == 0)
        sends_blindly = hears_nothing & (self.rng.random(len(features)) < _BLIND_CHANCE)
        roles = np.where(sends_blindly, FULL_POWER, self.roles(features))
        if not self.scenario.shows_fresh_fading:
            # Senders that jam each other would meet the same report, and jam again, for ever.
            backs_off = self.rng.random(len(roles)) < _BACK_OFF_CHANCE
            roles = np.where(backs_off, listening_roles(features), roles)
        return self._with_own_margin(open_action(ROLE_LEVELS[roles], obs["has"].shape[1]), obs)


class Aloha(LocalPolicy):
    """A device with a bid sends at random, and less often the more bids it read."""

    constants: ClassVar = {"caution": Constant(0.7, (0.2, 0.35, 0.7, 1.5, 3.0, 6.0), 0, 1000)}

    def roles(self, features: Floats) -> Array:
        rivals = NEIGHBOURS * features[:, BIDS_SHARE]
        chance = features[:, HAS_BID] / (1 + self.tuning["caution"] * rivals)
        return np.where(
            self.rng.random(len(chance)) < chance, FULL_POWER, listening_roles(features)
        )


class LocalMax(LocalPolicy):
    """A device sends if its bid beats all that it read."""

    def roles(self, features: Floats) -> Array:
        return np.where(features[:, IS_HIGHEST] > 0, FULL_POWER, listening_roles(features))


class CarrierSense(LocalPolicy):
    """A device sends if the higher bidders are quiet enough, as in a clear channel assessment.

    Together they must stay ``guard_db`` under the SNR that its bid needs, and at most
    ``threshold_db`` over the noise.
    """

    senses = True
    constants: ClassVar = {
        "guard_db": Constant(10.0, (3.0, 6.0, 10.0, 12.0, 16.0, 25.0), -39, 39),
        "threshold_db": Constant(8.0, (2.0, 5.0, 8.0, 15.0, 30.0), 0.1, 80),
    }

    def roles(self, features: Floats) -> Array:
        is_clear = features[:, HEADROOM] * HEADROOM_DB >= self.tuning["guard_db"]
        is_clear &= features[:, SENSED] * SENSED_DB <= self.tuning["threshold_db"]
        return np.where(
            is_clear & (features[:, HAS_BID] > 0), FULL_POWER, listening_roles(features)
        )
