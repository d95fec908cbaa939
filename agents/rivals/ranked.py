"""The controls of the ranked mode: the best constant action, and a rule on its observation."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from agents.policy import EnvOrScenario, Interface
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import Constant, RateAware
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.runtime.limits import MAX_DEVICES
from d2d_env.views.ranking import gains_of, ranked_levels

_PLACES = ("first", "second", "third", "fourth")
_ENTRIES = (0.0, 0.05, 0.15, 0.3, 0.5)  # From silence to full power.
_FIRST = Constant(0.0, (-1.0, -0.6, -0.3, 0.0), -1, 1)
_CANDIDATES = {"num_candidates": Constant(0, (), 1, MAX_DEVICES)}  # By default, the scenario's.


class RankedControl(RateAware):
    @abstractmethod
    def _action(self, features: Floats) -> Floats:
        """The action of the ranked mode, for an observation of that mode."""

    @property
    def _count(self) -> int:
        return int(self.tuning.get("num_candidates") or self.scenario.num_candidates)

    def interface(self) -> Interface:
        return Interface("ranked", {"num_candidates": self._count})

    def decide(self, obs: Observation) -> Floats:
        levels = ranked_levels(obs, self.scenario, self._count, self._action)
        return self._with_own_margin(open_action(levels, obs["has"].shape[1]), obs)


class RankedConstant(RankedControl):
    """A control that gives the same action in every slot. Its constants are the entries."""

    constants: ClassVar = {
        "first": _FIRST,
        "second": Constant(0.5, _ENTRIES, -1, 1),
        "third": Constant(0.5, _ENTRIES, -1, 1),
        "fourth": Constant(0.0, _ENTRIES, -1, 1),
        "further": Constant(0.0, (), -1, 1),  # For each candidate after the fourth.
        **_CANDIDATES,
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
        if self._count > len(_PLACES):
            vars(self)["grid"] = {**self.grid, "further": _ENTRIES}

    def _action(self, features: Floats) -> Floats:
        entries = [self.tuning[name] for name in _PLACES]
        return np.array(entries + [self.tuning["further"]] * self._count)[: self._count]

    def idle_options(self) -> set[str]:
        return super().idle_options() | {*(*_PLACES, "further")[self._count :]}


class RankedRule(RankedControl):
    """A further candidate sends if that raises the weighted rate by more than ``least_gain``.

    Its entry is ``loud`` if full power gains more than a quarter of it does, and else ``quiet``.
    """

    constants: ClassVar = {
        "least_gain": Constant(0.0, (-1.0, -0.4, 0.0, 0.4), -4, 4),
        "loud": Constant(0.5, (0.2, 0.3, 0.5), -1, 1),
        "quiet": Constant(0.2, (0.05, 0.12, 0.2, 0.3, 0.5), -1, 1),
        "first": _FIRST,
        **_CANDIDATES,
    }

    def _action(self, features: Floats) -> Floats:
        (full, quarter), tuning = gains_of(features), self.tuning
        entries = np.where(full >= quarter, tuning["loud"], tuning["quiet"])
        return np.r_[tuning["first"], entries * (np.maximum(full, quarter) > tuning["least_gain"])]
