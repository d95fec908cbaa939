"""``join-rule``: the one-line rule that a learner on ``CLNC-D2D-Turns-v0`` has to pass."""

import numpy as np

from agents.policy import Interface
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import RateAware
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.views.observations import as_batch
from d2d_env.views.rounds import Rounds
from d2d_env.views.turn_features import POWERS, PRODUCT


class JoinRule(RateAware):
    """Join at the power that raises the slot's rate × worth served most, if any raises it."""

    def interface(self) -> Interface:
        return Interface("turns", {})

    def decide(self, obs: Observation) -> Floats:
        rounds = Rounds(1, len(obs["has"]))
        rounds.open(as_batch(obs), self.scenario, self._rules)
        while rounds.arrays.is_open[0]:
            growth = rounds.arrays.features[0, PRODUCT : PRODUCT + len(POWERS)]
            rounds.choose(np.array([np.argmax([0, *growth])]), self._rules)
        return self._with_own_margin(open_action(rounds.draft.levels[0], obs["has"].shape[1]), obs)
