"""What a slot is worth to a coded search."""

import functools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from agents.search.memory import Memory
from agents.search.sampled_outage import channel_of, refine_rate
from agents.search.slots import Slots, likeliest_sources
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import useful_links


class Valuation(ABC):
    """The worth of the slots that could follow one observation.

    Attributes:
        useful: ``[from, to]``: the first has an innovative packet for the second.
        priority: Of each listener, for a search.
        packet_worth: What a packet for each device alone would add, in the same unit.
        price: Of a time of B/W, in the same unit. It is known once slots have been valued.
    """

    priority: Array
    packet_worth: Array
    price: float

    def __init__(self, obs: Observation, scenario: Scenario, memory: Memory | None) -> None:
        self._obs, self._scenario, self._memory = obs, scenario, memory
        self.useful = useful_links(obs, by_rank=True) if memory is None else memory.useful(obs)

    def worth_of(self, slots: Slots, rules: Any) -> Array:
        """One number for each slot. On a stale channel, this also settles their rates."""
        scenario, chance = self._scenario, (slots.source >= 0).astype(np.float64)
        if scenario.is_stale and slots.rate.all():
            channel = self._channel
            for index, power in enumerate(slots.power):
                slots.rate[index] = refine_rate(
                    channel, rules, self.packet_worth, power, slots.rate[index], chance[index]
                )
            slots.source[:] = likeliest_sources(
                slots.power, (channel[0] + channel[1]) * self.useful
            )
        length = 1 / slots.rate.clip(min=1e-30) + scenario.slot_overhead_s / scenario.file_time_s
        return self._worth(slots, chance * (1 - scenario.erasure_probability), length)

    @abstractmethod
    def _worth(self, slots: Slots, chance: Array, length: Array) -> Array:
        """From each listener's chance to decode, and each slot's length in units of B/W."""

    @functools.cached_property
    def _channel(self) -> tuple[Any, ...]:
        return channel_of(self._obs, self._scenario, self.useful)
