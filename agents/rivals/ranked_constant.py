"""``ranked-constant``: the best constant action, which a learner in the ranked mode has to pass."""

from typing import ClassVar

import numpy as np

from agents.policy import EnvOrScenario
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import Constant, RateAware
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.views.ranking import ranked_levels

_PLACES = ("first", "second", "third", "fourth")
_ENTRIES = (0.0, 0.05, 0.15, 0.3, 0.5)  # From silence to full power.


class RankedConstant(RateAware):
    """It gives the same action in every slot. Its constants are the entries of that action."""

    name = "ranked-constant"
    constants: ClassVar = {
        "first": Constant(0.0, (-1.0, -0.6, -0.3, 0.0), -1, 1),
        "second": Constant(0.5, _ENTRIES, -1, 1),
        "third": Constant(0.5, _ENTRIES, -1, 1),
        "fourth": Constant(0.0, _ENTRIES, -1, 1),
        "further": Constant(0.0, (), -1, 1),  # For each candidate after the fourth.
    }

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        super().__init__(env, margin_db=margin_db, seed=seed, **constants)
        if self.scenario.num_candidates > len(_PLACES):
            vars(self)["grid"] = {**self.grid, "further": _ENTRIES}

    def decide(self, obs: Observation) -> Floats:
        count = self.scenario.num_candidates
        entries = [self.tuning[name] for name in _PLACES]
        action = np.array(entries + [self.tuning["further"]] * count)[:count]
        levels = ranked_levels(obs, self.scenario, count, lambda _: action)
        return self._with_own_margin(open_action(levels, obs["has"].shape[1]), obs)

    def idle_options(self) -> set[str]:
        return super().idle_options() | {*(*_PLACES, "further")[self.scenario.num_candidates :]}
