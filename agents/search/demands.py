"""How ``coded-search`` serves each kind of demand: every file for all, or requests."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from agents.notebook import Notes
from agents.scheduling.actions import rlnc_action
from agents.search.coded import Effort, RlncSlots
from agents.search.judge import Judge
from agents.search.memory import Memory
from agents.search.outage import OUTAGE_CONSTANTS
from agents.search.outage_search import climb_xors
from agents.search.plans import Style
from agents.search.priorities import priorities_of, variations
from agents.search.requests import Requests
from agents.search.scheduler import search
from agents.search.slots import FEW_DEVICES, searched_slots
from agents.search.valuation import Prospects, Valuation
from d2d_env.engine.lookahead import Trials
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY
from d2d_env.views.delivery import coming_chances
from d2d_env.views.demand import packets_wanted, useful_links

_EFFORT = Effort(searches=10, local_searches=2)
_REQUEST_SEARCHES = 24
_VALUE_POWER = 0.8  # Several listeners' values overlap, so the highest are damped for the search.
_XOR_STYLES = np.array([Style(crowding=crowding) for crowding in (0.9, 0.75, 0.95)])


@dataclass(frozen=True)
class DemandSearch(ABC):
    scenario: Scenario
    rules: PlainRules
    judge: Judge
    urgency: float
    relays: bool

    @abstractmethod
    def best_action(self, obs: Observation, notes: Notes) -> Floats:
        """The best of many searches. ``notes`` are the policy's own on this episode."""

    @abstractmethod
    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        """That of one search under the priorities times ``factors``, for training."""


class ByPriority(Valuation):
    """A slot is worth the priority that it is expected to serve, less the price of its length."""

    def __init__(
        self,
        obs: Observation,
        scenario: Scenario,
        priority: Floats,
        judge: Judge,
        memory: Memory | None,
    ) -> None:
        super().__init__(obs, scenario, memory)
        self.priority, self._pricing = judge.weigh(obs, priority, packets_wanted(obs))
        self.packet_worth, self._judge = self.priority, judge

    def price_of_time(self, first: Prospects) -> float:
        return self._pricing(float((first.chance @ self.priority / first.length).max()))

    def worth(self, prospects: Prospects, price: float) -> Floats:
        return prospects.chance @ self.priority - price * prospects.length

    def choose(self, prospects: Prospects, worth: Floats, price: float) -> int:
        lag, sources = (worth.max() - worth) / (price or 1), prospects.slots.source
        return self._judge.pick(lag, prospects.length, lambda some: self.outcomes(sources[some]))


class EveryFile(DemandSearch):
    """Each sender mixes all that it knows by RLNC."""

    def best_action(self, obs: Observation, notes: Notes) -> Floats:
        valuation = functools.partial(
            ByPriority, obs, self.scenario, self._priority(obs), self.judge
        )
        return RlncSlots(self.scenario, self.rules, _EFFORT).best_action(obs, notes, valuation)

    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        priorities, useful = factors[None] * self._priority(obs), useful_links(obs, by_rank=True)
        power, rate, _ = searched_slots(obs, self.scenario, useful, priorities, self.rules)
        return rlnc_action(power[0], rate[0], obs["has"].shape[1])

    def _priority(self, obs: Observation) -> Floats:
        priority = priorities_of(obs, self.scenario, self.urgency, by_rank=True)
        return priority / max(priority.max(), 1e-300)


class RequestedFiles(DemandSearch):
    """Senders XOR and relay. A slot is worth how much it shortens the requests' paths."""

    def best_action(self, obs: Observation, notes: Notes) -> Floats:
        requests = Requests(obs, self.scenario, self.rules, self.relays)
        weights = requests.weights(self.urgency)
        count = max(int(_REQUEST_SEARCHES * min(FEW_DEVICES / len(weights), 1) ** 2), 1)
        values = requests.values(variations(weights, count, _EFFORT.spread))
        actions = search(obs, values**_VALUE_POWER, self.rules, _XOR_STYLES)
        if count == 1:
            return self._against_outage(obs, actions[0], values[0])
        trials = Trials(self.scenario, obs, count)
        length = trials.play(actions)[0] / self.scenario.file_time_s
        after = trials.observe()
        saved = requests.shortening(after["has"]) @ weights
        if (chance := coming_chances(obs)).size:
            gains = ((after["has"] > obs["has"]) * values[0]).sum(axis=2)
            expected = gains * chance[trials.served_by(), np.arange(len(chance))]
            saved *= expected.sum(axis=1) / gains.sum(axis=1).clip(min=1e-300)
        best_rate = float((saved / length.clip(min=1e-300)).max())
        total = length - saved / (self.judge.price(best_rate) or 1)
        best = self.judge.pick(
            total - total.min(), length, lambda some: {key: after[key][some] for key in after}
        )
        return self._against_outage(obs, actions[best], values[0])

    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        requests = Requests(obs, self.scenario, self.rules, self.relays)
        values = requests.values(factors[None] * requests.weights(self.urgency))
        action = search(obs, values**_VALUE_POWER, self.rules, _XOR_STYLES)[0]
        return self._against_outage(obs, action, values[0])

    def _against_outage(self, obs: Observation, action: Floats, values: Floats) -> Floats:
        if not (self.scenario.is_stale and action[RATE_ENTRY] > 0):
            return action
        steepness = OUTAGE_CONSTANTS["steepness"].default
        return climb_xors(obs, self.scenario, action, values, self.rules, steepness)
