"""A coded search: many RLNC slots are searched, and a valuation picks the one worth most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from agents.episode_tracker import EpisodeState
from agents.scheduling.actions import rlnc_action, rlnc_actions
from agents.scheduling.rate_aware import Constant
from agents.search.candidates import Candidates, Deliveries
from agents.search.local_search import MOST_DEVICES
from agents.search.memory import Memory
from agents.search.priorities import variations
from agents.search.slots import (
    FEW_DEVICES,
    Slots,
    neighbouring_slots,
    searched_slots,
    with_xors_if_as_good,
)
from agents.search.valuation import Prospects, Valuation
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.scenario import Scenario

EFFORT = Constant(1.0, (), 0.05, 30)  # It has no grid, since tuning would only raise it.
_CHANCE_STEPS = 4  # Slots whose chances are the same to within such a step count as one.


def scaled_count(count: int, effort: float) -> int:
    """How many searches or slots take the place of ``count`` under this ``effort``."""
    return max(round(count * effort), 1)


class Effort(NamedTuple):
    """The searches of one decision. Among many devices fewer are made, since each tells less."""

    searches: int = 14  # From varied priorities.
    searches_if_stale: int = 8
    local_searches: int = 3  # Around the best slots, with exact CSI. Or else:
    second_searches: int = 5  # From variations of the best slot's priorities.
    spread: float = 0.6  # Of the varied log-priorities.
    second_spread: float = 0.45

    def times(self, effort: float) -> Self:
        """A copy with ``effort`` times as many searches of each kind."""
        return self._replace(
            searches=scaled_count(self.searches, effort),
            searches_if_stale=scaled_count(self.searches_if_stale, effort),
            local_searches=scaled_count(self.local_searches, effort),
            second_searches=scaled_count(self.second_searches, effort),
        )


@dataclass(frozen=True)
class RlncSlots:
    """The search itself. The caller gives the valuation."""

    scenario: Scenario
    rules: PlainRules
    effort: Effort

    def search(
        self,
        obs: Observation,
        state: EpisodeState,
        valuation_of: Callable[[Memory | None], Valuation],
    ) -> "RlncCandidates":
        """Find the slots for one observation. The episode's ``state`` keeps the search's memory."""
        state["memory"] = Memory.after(state.get("memory"), obs, self.scenario.loses_packets)
        valuation = valuation_of(state["memory"])
        return RlncCandidates(obs, self.scenario, valuation, *self._candidates(obs, valuation))

    def _candidates(
        self, obs: Observation, valuation: Valuation
    ) -> tuple[Prospects, Floats, float]:
        """Slots from two rounds of searches, their worths, and the price of time."""
        scenario, rules, effort, size = self.scenario, self.rules, self.effort, len(obs["has"])
        searches = effort.searches_if_stale if scenario.is_stale else effort.searches
        share = min(FEW_DEVICES / size, 1)
        copies = 1 if size <= FEW_DEVICES else 2  # One for each style of search.
        varied = variations(valuation.priority, math.ceil(searches * share / copies), effort.spread)
        varied = varied.repeat(copies, axis=0)
        first = valuation.prospects(
            searched_slots(obs, scenario, valuation.useful, varied, rules, valuation.link_share),
            rules,
        )
        price = valuation.price_of_time(first)
        worth = valuation.worth(first, price)
        if size <= MOST_DEVICES and not scenario.is_stale and first.slots.rate.all():
            best = _best_unlike(worth, effort.local_searches)
            starts = Slots(*(field[best] for field in first.slots))
            more = neighbouring_slots(
                obs, valuation.useful, starts, valuation.link_worth(), price, rules
            )
        else:
            count = int(effort.second_searches * share)
            varied = variations(varied[worth.argmax()], count + 1, effort.second_spread)[1:]
            more = searched_slots(
                obs, scenario, valuation.useful, varied, rules, valuation.link_share
            )
        if not more.rate.size:
            return first, worth, price
        second = valuation.prospects(more, rules)
        both = Prospects(
            Slots(*map(np.concatenate, zip(first.slots, second.slots, strict=True))),
            np.concatenate([first.chance, second.chance]),
            np.concatenate([first.length, second.length]),
        )
        return both, np.concatenate([worth, valuation.worth(second, price)]), price


def _best_unlike(worth: Floats, count: int) -> list[int]:
    """The slots of the highest worths, leaving out any that is worth the same as an earlier one."""
    first_with: dict[float, int] = {}
    for slot, rounded in enumerate(worth.round(4).tolist()):
        first_with.setdefault(rounded, slot)
    return [first_with[rounded] for rounded in sorted(first_with, reverse=True)[:count]]


class RlncCandidates(Candidates):
    def __init__(
        self,
        obs: Observation,
        scenario: Scenario,
        valuation: Valuation,
        prospects: Prospects,
        worth: Floats,
        price: float,
    ) -> None:
        self._obs, self._scenario, self._valuation = obs, scenario, valuation
        self._slots, self._chance, self.length = prospects
        self.worth, self.lag = worth, (worth.max() - worth) / (price or 1)

    def action(self, slot: int) -> Floats:
        power, rate, source = (field[slot] for field in self._slots)
        action = rlnc_action(power, rate, self._obs["has"].shape[1])
        if self._scenario.is_stale:
            return action
        return with_xors_if_as_good(action, source, self._obs)

    def source(self, slot: int) -> Ints:
        return self._slots.source[slot]

    def outcomes(self, slots: Ints) -> Observation:
        return self._valuation.outcomes(self._slots.source[slots])

    def deliveries(self, slots: Ints) -> Deliveries:
        idle = 1 + self._scenario.slot_overhead_s / self._scenario.file_time_s
        rates, sources = self._slots.rate[slots], self._slots.source[slots]
        return Deliveries(
            rlnc_actions(self._slots.power[slots], rates, self._obs["has"].shape[1]),
            np.where(rates > 0, self.length[slots], idle),
            sources,
            self._chance[slots],
            self._valuation.caches_after(sources),
        )

    def marks(self) -> Array:
        return np.ceil(self._chance * _CHANCE_STEPS - 0.5).astype(np.int8)
