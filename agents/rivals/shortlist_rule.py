"""``shortlist-rule``: the short rule that a learner on ``Shortlist`` has to pass."""

from typing import ClassVar

import numpy as np

from agents.policy import Interface
from agents.scheduling.rate_aware import Constant
from agents.search.coded_search import MOST_SLOTS, CodedSearch
from agents.search.needs import NEEDS
from agents.search.slot_features import HEAD, LAG, LENGTH, PER_SLOT, TOTALS
from d2d_env.runtime.arrays import Floats, Observation


class ShortlistRule(CodedSearch):
    """The rule that takes the slot with the least mean of three formulas of ``Shortlist``.

    ``lag_share`` mixes in the search's own order, and ``haste`` charges extra for a slot's length.
    """

    constants: ClassVar = {
        "lag_share": Constant(0.3, (0.0, 0.3, 0.6, 1.0), 0, 1),
        "haste": Constant(0.0, (-0.3, -0.15, 0.0, 0.15, 0.3), -1, 10),
        **CodedSearch.constants,
        "size": Constant(4, (), 1, MOST_SLOTS),
    }

    def idle_options(self) -> set[str]:
        return super().idle_options() - {"size"}

    def interface(self) -> Interface:
        return self._shortlist_interface()

    def decide(self, obs: Observation) -> Floats:
        if self._time_left is not None:
            raise ValueError("shortlist-rule has its own estimate; give time_left to coded-search")
        short = self.shortlisted(obs, size := int(self.tuning["size"]))
        slots = self.features(short, size)[0][HEAD:].reshape(-1, PER_SLOT)
        total, share = slots[:, TOTALS : TOTALS + NEEDS].mean(axis=1), self.tuning["lag_share"]
        times = (
            (1 - share) * total + share * slots[:, LAG] + self.tuning["haste"] * slots[:, LENGTH]
        )
        return self.send(obs, short, int(np.argmin([0, *times])))
