"""``coded-search``: the strongest hand-written policy, and the control for a learned one."""

from collections.abc import Callable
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
from d2d_env.views.demand import packets_wanted, useful_links

_REQUEST_SEARCHES = 24
_VALUE_POWER = 0.8  # Several listeners' values overlap, so the highest are damped for the search.
_XOR_STYLES = np.array([Style(crowding=crowding) for crowding in (0.9, 0.75, 0.95)])


# From the highest rate of worth among the slots, to the price of a time of B/W.
Pricing = Callable[[float], float]


class ByPriority(Valuation):
    """A slot is worth the priority that it is expected to serve, less the price of its length."""

    def __init__(
        self,
        obs: Observation,
        scenario: Scenario,
        memory: Memory | None,
        priority: Array,
        pricing: Pricing,
    ) -> None:
        super().__init__(obs, scenario, memory)
        self.priority = self.packet_worth = priority
        self._pricing, self.price = pricing, 0.0

    def _worth(self, slots: Slots, chance: Array, length: Array) -> Array:
        served = chance @ self.priority
        self.price = self.price or self._pricing(float((served / length).max()))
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
    _effort = Effort(searches=10, local_searches=2)

    def decide(self, obs: Observation) -> Array:
        if "wants" not in obs:
            return super().decide(obs)
        requests = self._requests(obs)
        weights, pricing = self._weighed(obs, self._urgencies(requests), requests.costs.sum(axis=1))
        count = max(int(_REQUEST_SEARCHES * min(FEW_DEVICES / len(weights), 1) ** 2), 1)
        values = requests.values(variations(weights, count, self._effort.spread))
        actions, best = search(obs, values**_VALUE_POWER, self._rules, _XOR_STYLES), 0
        if count > 1:
            after, durations_s = try_actions(self.scenario, obs, actions)
            length = durations_s / self.scenario.file_time_s
            saved = requests.shortening(after["has"]) @ weights
            total = length - saved / (pricing(float((saved / length).max())) or 1)
            best = self._picked(
                total - total.min(), length, lambda some: {k: v[some] for k, v in after.items()}
            )
        return self._against_outage(obs, actions[best], values[0])

    def first_slot(self, obs: Observation, factors: Array) -> Array:
        """The action of one search under priorities times ``factors``, for training."""
        if "wants" in obs:
            requests = self._requests(obs)
            values = requests.values(factors[None] * self._urgencies(requests))
            action = search(obs, values**_VALUE_POWER, self._rules, _XOR_STYLES)[0]
            return self._against_outage(obs, action, values[0])
        priorities, useful = factors[None] * self._priorities(obs), useful_links(obs, by_rank=True)
        power, rate, _ = searched_slots(obs, self._planned, useful, priorities, self._rules)
        return rlnc_action(power[0], rate[0], obs["has"].shape[1])

    def _weighed(self, obs: Observation, priority: Array, left: Array) -> tuple[Array, Pricing]:
        """The priorities and the price of time. A learned agent corrects these, and ``_picked``.

        ``left`` is what each device still needs, in the unit of which its priority is the worth.
        A price under the best rate favours a slot that serves more, since later ones will be less
        efficient. That holds less on a stale channel, whose slots are all wide.
        """
        share = self.tuning["price"] + 0.15 * self.scenario.is_stale
        return priority, lambda best_rate: share * best_rate

    def _picked(self, lag: Array, length: Array, outcomes: Callable[[Array], Observation]) -> int:
        """Which slot to send. ``lag`` is how far each trails the best, as a time in units of B/W
        like its ``length``. ``outcomes`` gives what would follow those of some indices."""
        return int(lag.argmin())

    def _priorities(self, obs: Observation) -> Array:
        priority = priorities_of(obs, self.scenario, self.tuning["urgency"], by_rank=True)
        return priority / max(priority.max(), 1e-300)

    def _valuation(self, obs: Observation, memory: Memory | None) -> Valuation:
        weighed = self._weighed(obs, self._priorities(obs), packets_wanted(obs))
        return ByPriority(obs, self._planned, memory, *weighed)

    def _chosen(self, slots: Slots, worth: Array, valuation: Valuation) -> int:
        lag = (worth.max() - worth) / (valuation.price or 1)
        length = valuation.length_of(slots)
        return self._picked(lag, length, lambda some: valuation.outcomes(slots.source[some]))

    def _requests(self, obs: Observation) -> Requests:
        return Requests(obs, self.scenario, self._rules, self.tuning["relays"])

    def _urgencies(self, requests: Requests) -> Array:
        return requests.weights(self.tuning["urgency"])

    def _against_outage(self, obs: Observation, action: Array, values: Array) -> Array:
        if not (self.scenario.is_stale and action[RATE_ENTRY] > 0):
            return action
        steepness = OUTAGE_CONSTANTS["steepness"].default
        return climb_xors(obs, self._planned, action, values, self._rules, steepness)
