"""How ``coded-search`` serves each kind of demand: every file for all, or requests."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from agents.episode_tracker import EpisodeState
from agents.scheduling.actions import power_and_rate, rlnc_action
from agents.search.candidates import Candidates, Deliveries
from agents.search.coded import Effort, RlncSlots, scaled_count
from agents.search.judge import Judge
from agents.search.memory import Memory
from agents.search.outage import OUTAGE_CONSTANTS, chances, odds_of
from agents.search.outage_search import climb_xors
from agents.search.plans import Style
from agents.search.priorities import priorities_of, variations
from agents.search.requests import Requests
from agents.search.scheduler import search
from agents.search.slots import FEW_DEVICES, searched_slots
from agents.search.valuation import Prospects, Valuation
from d2d_env.engine.lookahead import Trials
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY
from d2d_env.views.delivery import coming_chances, delivery_chances
from d2d_env.views.demand import packets_wanted, useful_links

_EFFORT = Effort(searches=10, local_searches=2)
_REQUEST_SEARCHES = 24
_STEEPNESS = OUTAGE_CONSTANTS["steepness"].default
_VALUE_POWER = 0.8  # Several listeners' values overlap, so the highest are damped for the search.
_XOR_STYLES = np.array([Style(crowding=crowding) for crowding in (0.9, 0.75, 0.95)])


@dataclass(frozen=True)
class DemandSearch(ABC):
    scenario: Scenario
    rules: PlainRules
    judge: Judge
    urgency: float
    relays: bool
    effort: float

    @abstractmethod
    def candidates(self, obs: Observation, state: EpisodeState) -> Candidates:
        """Find the slots of many searches. ``state`` is what the policy keeps of this episode."""

    @abstractmethod
    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        """The action of one search under the priorities times ``factors``, for training."""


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
        weighing = judge.weigh(obs, priority, packets_wanted(obs), self.useful)
        self.priority, self._pricing, self.link_share = weighing
        self.packet_worth = self.priority

    def price_of_time(self, first: Prospects) -> float:
        return self._pricing(float((self._served(first) / first.length).max()))

    def worth(self, prospects: Prospects, price: float) -> Floats:
        return self._served(prospects) - price * prospects.length

    def _served(self, prospects: Prospects) -> Floats:
        if self.link_share is None:
            return prospects.chance @ self.priority
        shares = self.link_share[prospects.slots.source, np.arange(len(self.priority))]
        return (prospects.chance * shares) @ self.priority


class EveryFile(DemandSearch):
    """The search where every device wants every file. Each sender mixes all that it knows."""

    def candidates(self, obs: Observation, state: EpisodeState) -> Candidates:
        valuation = functools.partial(
            ByPriority, obs, self.scenario, self._priority(obs), self.judge
        )
        slots = RlncSlots(self.scenario, self.rules, _EFFORT.times(self.effort))
        return slots.search(obs, state, valuation)

    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        priorities, useful = factors[None] * self._priority(obs), useful_links(obs, by_rank=True)
        power, rate, _ = searched_slots(obs, self.scenario, useful, priorities, self.rules)
        return rlnc_action(power[0], rate[0], obs["has"].shape[1])

    def _priority(self, obs: Observation) -> Floats:
        priority = priorities_of(obs, self.scenario, self.urgency, by_rank=True)
        return priority / max(priority.max(), 1e-300)


class RequestedFiles(DemandSearch):
    """Senders XOR and relay. A slot is worth how much it shortens the requests' paths."""

    def candidates(self, obs: Observation, state: EpisodeState) -> Candidates:
        return _XorCandidates(self, obs)

    def first_action(self, obs: Observation, factors: Floats) -> Floats:
        requests = Requests(obs, self.scenario, self.rules, self.relays)
        values = requests.values(factors[None] * requests.weights(self.urgency))
        action = search(obs, values**_VALUE_POWER, self.rules, _XOR_STYLES)[0]
        return self.against_outage(obs, action, values[0])

    def against_outage(self, obs: Observation, action: Floats, values: Floats) -> Floats:
        if not (self.scenario.is_stale and action[RATE_ENTRY] > 0):
            return action
        return climb_xors(obs, self.scenario, action, values, self.rules, _STEEPNESS)


class _XorCandidates(Candidates):
    def __init__(self, demand: RequestedFiles, obs: Observation) -> None:
        scenario, self._demand, self._obs = demand.scenario, demand, obs
        requests = Requests(obs, scenario, demand.rules, demand.relays)
        weights = requests.weights(demand.urgency)
        searches = scaled_count(_REQUEST_SEARCHES, demand.effort)
        count = max(int(searches * min(FEW_DEVICES / len(weights), 1) ** 2), 1)
        values = requests.values(variations(weights, count, _EFFORT.spread))
        self._actions = search(obs, values**_VALUE_POWER, demand.rules, _XOR_STYLES)
        self._values = values[0]
        self.length, self._after, self._sources = self._tried(self._actions)
        self.lag = np.zeros(1)
        if count > 1:
            saved = requests.shortening(self._after["has"]) @ weights
            if (chance := coming_chances(obs)).size:
                gains = ((self._after["has"] > obs["has"]) * self._values).sum(axis=2)
                expected = gains * chance[self._sources, np.arange(len(chance))]
                saved *= expected.sum(axis=1) / gains.sum(axis=1).clip(min=1e-300)
            best_rate = float((saved / self.length.clip(min=1e-300)).max())
            total = self.length - saved / (demand.judge.price(best_rate) or 1)
            self.lag = total - total.min()

    def _tried(self, actions: Floats) -> tuple[Floats, Observation, Ints]:
        """The lengths, the observations after, and each device's sender."""
        trials = Trials(self._demand.scenario, self._obs, len(actions))
        length = trials.play(actions)[0] / self._demand.scenario.file_time_s
        return length, trials.observe(), trials.served_by()

    def action(self, slot: int) -> Floats:
        return self._demand.against_outage(self._obs, self._actions[slot], self._values)

    def source(self, slot: int) -> None:
        return None

    def outcomes(self, slots: Ints) -> Observation:
        return {key: values[slots] for key, values in self._after.items()}

    def deliveries(self, slots: Ints) -> Deliveries:
        scenario, actions = self._demand.scenario, np.array([self.action(one) for one in slots])
        length, after, sources = self.length[slots], self.outcomes(slots), self._sources[slots]
        if scenario.is_stale:  # The powers and the rates have moved.
            length, after, sources = self._tried(actions)
        delivery = delivery_chances(self._obs, scenario)[sources, np.arange(sources.shape[1])]
        chance = (sources >= 0) * delivery
        if scenario.is_stale:
            chance *= list(map(self._chance_of_no_outage, actions, sources))
        return Deliveries(actions, length, sources, chance, after["has"])

    def _chance_of_no_outage(self, action: Floats, source: Ints) -> Floats:
        is_source, alike = np.arange(len(source))[:, None] == source, np.ones(len(source))
        odds = odds_of(self._obs, self._demand.scenario, is_source, alike, _STEEPNESS)
        power, rate = power_and_rate(action, len(source))
        return chances(odds, self._demand.rules, power, rate) if rate else alike

    def marks(self) -> Array:
        return self._after["has"] - self._obs["has"]
