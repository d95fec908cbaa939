"""What a slot is worth to a coded search."""

import functools
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from agents.search.candidates import repeated
from agents.search.memory import Memory
from agents.search.sampled_outage import Channel, channel_of, refine_rate
from agents.search.slots import Slots, likeliest_sources
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation, plain
from d2d_env.scenario import Scenario
from d2d_env.views.delivery import delivery_chances
from d2d_env.views.demand import useful_links


def served_one_more(obs: Observation, is_served: Array) -> dict[str, Array]:
    """A batch: for each row of ``is_served``, the observation once those have one packet more."""
    after = repeated(obs, len(is_served))
    after["rank"] += is_served
    after["has"][after["rank"] == obs["has"].shape[1]] = 1
    return after


class Prospects(NamedTuple):
    """Slots, and what to expect of each. Every array has the slot as its first axis."""

    slots: Slots
    chance: Floats  # N: that each device decodes a packet.
    length: Floats  # In units of B/W.


class Valuation(ABC):
    """The part of a coded search that says what the slots after one observation are worth.

    Attributes:
        useful: ``[from, to]``: the first has an innovative packet for the second.
        delivery: ``[from, to]``: the chance that a packet is not erased.
        priority: Of each listener, for a search.
        packet_worth: What a packet for each device alone would add, in the same unit.
        link_share: ``[from, to]``: the share of the priority that each link earns, if not all.
    """

    priority: Floats
    packet_worth: Floats
    link_share: Floats | None = None

    def __init__(self, obs: Observation, scenario: Scenario, memory: Memory | None) -> None:
        self._obs, self._scenario, self._memory = obs, scenario, memory
        self.useful = useful_links(obs, by_rank=True) if memory is None else memory.useful(obs)
        self.delivery = delivery_chances(obs, scenario)

    @abstractmethod
    def price_of_time(self, first: Prospects) -> float:
        """What a time of B/W costs in the unit of the priorities, judged by the first slots."""

    @abstractmethod
    def worth(self, prospects: Prospects, price: float) -> Floats:
        """One number for each slot."""

    def link_worth(self) -> Floats:
        """``[from, to]``: what a packet over each link is expected to be worth."""
        worth = self.priority * self.delivery
        return worth if self.link_share is None else worth * self.link_share

    def prospects(self, slots: Slots, rules: PlainRules) -> Prospects:
        """What each slot may deliver. On a stale channel it gets the rate that promises most."""
        scenario, chance = self._scenario, (slots.source >= 0).astype(np.float64)
        if scenario.is_stale and slots.rate.all():
            channel = self._channel
            rates = [
                refine_rate(plain(channel), rules, self.packet_worth, power, rate, decodes)
                for power, rate, decodes in zip(slots.power, slots.rate, chance, strict=True)
            ]
            sources = likeliest_sources(
                slots.power, (channel.known + channel.unknown) * self.useful
            )
            slots = Slots(slots.power, np.array(rates), sources)
        if scenario.loses_packets:
            chance *= self.delivery[slots.source, np.arange(len(self.useful))]
        overhead = scenario.slot_overhead_s / scenario.file_time_s
        return Prospects(slots, chance, 1 / np.maximum(slots.rate, 1e-30) + overhead)

    def outcomes(self, sources: Ints) -> Observation:
        """The batch of observations that would follow, if each row of ``sources`` were served."""
        return served_one_more(self._obs, sources >= 0) | {"has": self.caches_after(sources)}

    def caches_after(self, sources: Ints) -> Array:
        """The entry ``has`` of ``outcomes``."""
        has = self._obs["has"]
        is_complete = self._obs["rank"] + (sources >= 0) == has.shape[1]
        caches = has | is_complete[..., None]
        return caches if self._memory is None else caches | self._memory.new_files(sources)

    @functools.cached_property
    def _channel(self) -> Channel:
        return channel_of(self._obs, self._scenario, self.useful)
