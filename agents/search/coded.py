"""A coded search: many RLNC slots are searched, and a valuation picks the one worth most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.notebook import Notes
from agents.scheduling.actions import rlnc_action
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
from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.scenario import Scenario


class Effort(NamedTuple):
    """The searches of one decision. Among many devices fewer are made, since each tells less."""

    searches: int = 14  # From varied priorities.
    searches_if_stale: int = 8
    local_searches: int = 3  # Around the best slots, with exact CSI. Or else:
    second_searches: int = 5  # From variations of the best slot's priorities.
    spread: float = 0.6  # Of the varied log-priorities.
    second_spread: float = 0.45


@dataclass(frozen=True)
class RlncSlots:
    """The search itself. The caller gives the valuation."""

    scenario: Scenario
    rules: PlainRules
    effort: Effort

    def best_action(
        self, obs: Observation, notes: Notes, valuation_of: Callable[[Memory | None], Valuation]
    ) -> Floats:
        """``notes`` are the policy's own on this episode, and keep its memory."""
        memory = notes["memory"] = Memory.after(
            notes.get("memory"), obs, self.scenario.loses_packets
        )
        valuation = valuation_of(memory)
        prospects, worth, price = self._candidates(obs, valuation)
        chosen = valuation.choose(prospects, worth, price)
        power, rate, source = (field[chosen] for field in prospects.slots)
        if memory is not None:
            memory.source = source
        action = rlnc_action(power, rate, obs["has"].shape[1])
        return action if self.scenario.is_stale else with_xors_if_as_good(action, source, obs)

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
            searched_slots(obs, scenario, valuation.useful, varied, rules), rules
        )
        price = valuation.price_of_time(first)
        worth = valuation.worth(first, price)
        if size <= MOST_DEVICES and not scenario.is_stale and first.slots.rate.all():
            best = np.unique(-worth.round(4), return_index=True)[1][: effort.local_searches]
            starts = Slots(*(field[best] for field in first.slots))
            link_worth = valuation.priority * valuation.delivery
            more = neighbouring_slots(obs, valuation.useful, starts, link_worth, price, rules)
        else:
            count = int(effort.second_searches * share)
            varied = variations(varied[worth.argmax()], count + 1, effort.second_spread)[1:]
            more = searched_slots(obs, scenario, valuation.useful, varied, rules)
        if not more.rate.size:
            return first, worth, price
        second = valuation.prospects(more, rules)
        both = Prospects(
            Slots(*map(np.concatenate, zip(first.slots, second.slots, strict=True))),
            np.concatenate([first.chance, second.chance]),
            np.concatenate([first.length, second.length]),
        )
        return both, np.concatenate([worth, valuation.worth(second, price)]), price
