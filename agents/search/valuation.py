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


def served_one_more(obs: Observation, is_served: Array) -> dict[str, Array]:
    """A batch: for each row of ``is_served``, the observation once those have one packet more."""
    after = {key: values[None].repeat(len(is_served), axis=0) for key, values in obs.items()}
    after["rank"] += is_served
    after["has"][after["rank"] == obs["has"].shape[1]] = 1
    return after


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
        return self._worth(
            slots, chance * (1 - scenario.erasure_probability), self.length_of(slots)
        )

    def length_of(self, slots: Slots) -> Array:
        """In units of B/W."""
        overhead = self._scenario.slot_overhead_s / self._scenario.file_time_s
        return 1 / slots.rate.clip(min=1e-30) + overhead

    def outcomes(self, sources: Array) -> Observation:
        """The batch of observations that would follow, if each row of ``sources`` were served."""
        after = served_one_more(self._obs, sources >= 0)
        if self._memory is not None:
            after["has"] |= self._memory.new_files(sources)
        return after

    @abstractmethod
    def _worth(self, slots: Slots, chance: Array, length: Array) -> Array:
        """From each listener's chance to decode, and each slot's length in units of B/W."""

    @functools.cached_property
    def _channel(self) -> tuple[Any, ...]:
        return channel_of(self._obs, self._scenario, self.useful)
