"""What the policies that choose a rate share: a margin against a stale report."""

import numbers
from typing import Any

import numpy as np

from agents.policy import ReferencePolicy
from agents.scheduling.margins import MARGINS_DB
from d2d_env.engine.lookahead import Trials
from d2d_env.radio.rates import ENV_MARGINS_DB, margin_at, rate_rules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY


class RateAware(ReferencePolicy):
    """It chooses its rate as if every SINR were ``margin_db`` lower.

    None is the margin that was best for it at the scenario's ``csi_correlation``, and so 0 at 1.
    """

    name = ""

    def __init__(
        self, env: Any, *, margin_db: float | None = None, seed: int | None = None
    ) -> None:
        super().__init__(env, seed=seed)
        if margin_db is None:
            margin_db = margin_at(self.scenario, MARGINS_DB.get(self.name, ENV_MARGINS_DB))
        is_number = isinstance(margin_db, numbers.Real) and not isinstance(margin_db, bool)
        if not (is_number and -20 <= margin_db <= 60):
            raise ValueError(f"margin_db must be a number from -20 to 60; got {margin_db!r}")
        self.margin_db = float(margin_db)
        self._rules: tuple[Any, ...] = tuple(rate_rules(self.scenario, self.margin_db))
        self._has_envs_margin = self.margin_db == margin_at(self.scenario, ENV_MARGINS_DB)

    def _with_own_margin(self, action: Array, obs: Observation) -> Array:
        """For an action that leaves the rate open: the env's pick, but under this margin."""
        if not self._has_envs_margin and action[RATE_ENTRY] <= 0:
            _, rates = Trials(self.scenario, obs, 1, self.margin_db).play(action[None])
            action[RATE_ENTRY] = np.minimum(rates[0] / MAX_CAPACITY, 1.0) or -1.0
        return action
