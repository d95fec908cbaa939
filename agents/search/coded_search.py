"""``coded-search``: the strongest hand-written policy, and the control for a learned one."""

from typing import ClassVar

import numpy as np

from agents.scheduling.actions import rlnc_action
from agents.scheduling.rate_aware import Constant
from agents.search.coded import CodedScheduler, Effort
from agents.search.memory import Memory
from agents.search.outage import OUTAGE_CONSTANTS
from agents.search.outage_search import climb_xors
from agents.search.plans import Style
from agents.search.priorities import URGENCY, priorities_of, variations
from agents.search.requests import Requests
from agents.search.scheduler import RELAYS, search
from agents.search.slots import FEW_DEVICES, Slots, searched_slots
from agents.search.valuation import Valuation
from d2d_env.engine.lookahead import try_actions
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY
from d2d_env.views.demand import useful_links

_REQUEST_SEARCHES = 12
_XOR_STYLES = np.array([Style(crowding=crowding) for crowding in (0.9, 0.75, 0.95)])


def net_worth(served: Array, length: Array, price_share: float) -> tuple[Array, float]:
    """Each slot's worth served less the price of its length, and that price.

    A time is priced at a share of the best rate of worth among these slots. Under 1 favours a slot
    that serves more, since later ones will be less efficient.
    """
    price = price_share * float((served / length).max())
    return served - price * length, price


class ByPriority(Valuation):
    """A slot is worth the priority that it can be expected to serve."""

    def __init__(
        self,
        obs: Observation,
        scenario: Scenario,
        memory: Memory | None,
        priority: Array,
        share: float,
    ) -> None:
        super().__init__(obs, scenario, memory)
        self.priority = self.packet_worth = priority / max(priority.max(), 1e-300)
        self._price_share, self.price = share, 0.0

    def _worth(self, slots: Slots, chance: Array, length: Array) -> Array:
        served = chance @ self.priority
        if self._scenario.is_stale:
            return served / length
        self.price = self.price or net_worth(served, length, self._price_share)[1]
        return served - self.price * length


class CodedSearch(CodedScheduler):
    """Search slots under varied priorities, improve the best, and send the one worth most.

    It sends RLNC, remembers what it has sent where, and weighs the risk of outage. With requests
    it sends XORs and relays, and values a slot by how much it shortens the requests' paths.
    """

    name = "coded-search"
    constants: ClassVar = {
        "urgency": URGENCY,
        "price": Constant(0.85, (0.7, 0.85, 1.0, 1.15), 0.01, 10),
        **RELAYS,
    }
    _effort = Effort(searches=8, searches_if_stale=4, local_searches=2, second_searches=2)

    def idle_options(self) -> set[str]:
        is_unpriced = self.scenario.is_stale and not self.scenario.has_requests
        return super().idle_options() | ({"price"} if is_unpriced else set())

    def decide(self, obs: Observation) -> Array:
        if "wants" not in obs:
            return super().decide(obs)
        share = min(FEW_DEVICES / len(obs["has"]), 1) ** 2
        return self._xor_slot(obs, self._factors(obs), max(int(_REQUEST_SEARCHES * share), 1))

    def first_slot(self, obs: Observation, factors: Array) -> Array:
        """The action of one search under these factors, which is quick enough for training."""
        if "wants" in obs:
            return self._xor_slot(obs, factors, 1)
        priorities, useful = self._priorities(obs, factors)[None], useful_links(obs, by_rank=True)
        power, rate, _ = searched_slots(obs, self._planned, useful, priorities, self._rules)
        return rlnc_action(power[0], rate[0], obs["has"].shape[1])

    def _factors(self, obs: Observation) -> Array:
        """N × 2: on each device's priority and, with requests, on the cost of its links."""
        return np.ones((len(obs["has"]), 2))

    def _priorities(self, obs: Observation, factors: Array) -> Array:
        urgency = self.tuning["urgency"]
        return factors[:, 0] * priorities_of(obs, self.scenario, urgency, by_rank=True)

    def _valuation(self, obs: Observation, memory: Memory | None) -> Valuation:
        priority = self._priorities(obs, self._factors(obs))
        return ByPriority(obs, self._planned, memory, priority, self.tuning["price"])

    def _xor_slot(self, obs: Observation, factors: Array, searches: int) -> Array:
        requests = Requests(obs, self.scenario, self._rules, self.tuning["relays"], factors[:, 1])
        weights = factors[:, 0] * requests.weights(self.tuning["urgency"])
        values = requests.values(variations(weights, searches, self._effort.spread))
        actions, best = search(obs, values**0.8, self._rules, _XOR_STYLES), 0
        if searches > 1:
            after, durations_s = try_actions(self.scenario, obs, actions)
            saved = requests.shortening(after["has"]) @ weights
            best = int(net_worth(saved, durations_s, self.tuning["price"])[0].argmax())
        if not (self.scenario.is_stale and actions[best, RATE_ENTRY] > 0):
            return actions[best]
        steepness = OUTAGE_CONSTANTS["steepness"].default
        return climb_xors(obs, self._planned, actions[best], values[0], self._rules, steepness)
