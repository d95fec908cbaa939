"""A coded search: many RLNC slots are searched, and a valuation picks the one worth most."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from agents.scheduling.actions import rlnc_action
from agents.scheduling.rate_aware import RateAware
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
from agents.search.valuation import Valuation
from d2d_env.runtime.arrays import Array, Observation


class Effort(NamedTuple):
    """The searches of one decision. Among many devices fewer are made, since each tells less."""

    searches: int = 14  # From varied priorities.
    searches_if_stale: int = 8
    local_searches: int = 3  # Around the best slots, with exact CSI. Or else:
    second_searches: int = 5  # From variations of the best slot's priorities.
    spread: float = 0.6  # Of the varied log-priorities.
    second_spread: float = 0.45


class CodedScheduler(RateAware):
    margins_db = ()  # The margin sets only where a search starts; the chances settle the rate.
    _effort = Effort()

    @abstractmethod
    def _valuation(self, obs: Observation, memory: Memory | None) -> Valuation: ...

    def decide(self, obs: Observation) -> Array:
        notes, loses_packets = self._notes(obs), self.scenario.loses_packets
        memory = notes["memory"] = Memory.after(notes.get("memory"), obs, loses_packets)
        slots, worth = self._candidates(obs, valuation := self._valuation(obs, memory))
        chosen = self._chosen(slots, worth, valuation)
        power, rate, source = (field[chosen] for field in slots)
        if memory is not None:
            memory.source = source
        action = rlnc_action(power, rate, obs["has"].shape[1])
        return action if self.scenario.is_stale else with_xors_if_as_good(action, source, obs)

    def _chosen(self, slots: Slots, worth: Array, valuation: Valuation) -> int:
        return int(worth.argmax())

    def _candidates(self, obs: Observation, valuation: Valuation) -> tuple[Slots, Array]:
        """Slots and their worths."""
        scenario, rules, effort, size = self._planned, self._rules, self._effort, len(obs["has"])
        first = effort.searches_if_stale if scenario.is_stale else effort.searches
        share = min(FEW_DEVICES / size, 1)
        copies = 1 if size <= FEW_DEVICES else 2  # One for each style of search.
        varied = variations(valuation.priority, math.ceil(first * share / copies), effort.spread)
        varied = varied.repeat(copies, axis=0)
        slots = searched_slots(obs, scenario, valuation.useful, varied, rules)
        worth = valuation.worth_of(slots, rules)
        if size <= MOST_DEVICES and not scenario.is_stale and slots.rate.all():
            best = np.unique(-worth.round(4), return_index=True)[1][: effort.local_searches]
            terms = valuation.priority * (1 - scenario.erasure_probability), valuation.price
            starts = Slots(*(field[best] for field in slots))
            more = neighbouring_slots(obs, valuation.useful, starts, *terms, rules)
        else:
            count = int(effort.second_searches * share)
            varied = variations(varied[worth.argmax()], count + 1, effort.second_spread)[1:]
            more = searched_slots(obs, scenario, valuation.useful, varied, rules)
        if not more.rate.size:
            return slots, worth
        worth = np.append(worth, valuation.worth_of(more, rules))
        return Slots(*map(np.concatenate, zip(slots, more, strict=True))), worth
