"""``coded-search``: the strongest hand-written policy, and the control for a learned one."""

from typing import ClassVar

from agents.scheduling.losses import LossAware
from agents.scheduling.rate_aware import Constant
from agents.search.demands import DemandSearch, EveryFile, RequestedFiles
from agents.search.judge import Judge
from agents.search.priorities import URGENCY
from agents.search.scheduler import RELAYS
from d2d_env.runtime.arrays import Floats, Observation

_STALE_SURCHARGE = 0.15  # On a stale channel all slots are wide, so serving more gains less.


class CodedSearch(LossAware):
    """Search slots under varied priorities, improve the best, and send the one worth most.

    It sends RLNC, remembers what it has sent where, and weighs the risk of outage. With requests
    it sends XORs and relays, and values a slot by how much it shortens the requests' paths.
    """

    name = "coded-search"
    constants: ClassVar = {
        "urgency": URGENCY,
        "price": Constant(0.85, (0.7, 0.85, 1.0, 1.15), 0.01, 10),
        **RELAYS,
        **LossAware.constants,
    }
    margins_db = ()  # The margin sets only where a search starts; the chances settle the rate.

    def decide(self, obs: Observation) -> Floats:
        return self.search_for(obs).best_action(obs, self._notes(obs))

    def search_for(self, obs: Observation) -> DemandSearch:
        kind = RequestedFiles if "wants" in obs else EveryFile
        judge = self._judge(self.tuning["price"] + _STALE_SURCHARGE * self.scenario.is_stale)
        return kind(
            self._planned, self._rules, judge, self.tuning["urgency"], bool(self.tuning["relays"])
        )

    def _judge(self, price_share: float) -> Judge:
        return Judge(price_share)
