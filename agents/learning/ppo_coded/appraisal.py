"""What ``ppo-coded``'s network makes of one observation, and of the slots that could follow it."""

import functools
from typing import Any

import numpy as np
from torch import Tensor

from agents.learning.network import as_tensors
from agents.learning.ppo_coded.agent import CodedAgent, corrected
from agents.learning.ppo_coded.memory import Memory
from agents.learning.ppo_coded.outcomes import channel_of, refine_rate
from agents.learning.ppo_coded.slots import FEW_DEVICES, Slots, likeliest_sources
from agents.scheduling.news import sure_news
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.need import best_incoming
from d2d_env.views.shaping import shaped_reward, time_price

_FEW_WANTING = 8  # With no more, a poor channel may rightly be worth no slot.


def _is_crowded(mean_capacity: Array) -> bool:
    """Many devices, of which most hear each other well. Every slot then serves nearly all, so the
    neediest set the finishing time, and they count for more than the actor has learned."""
    if len(mean_capacity) <= FEW_DEVICES:
        return False
    return bool(3 * np.median(mean_capacity) > np.median(mean_capacity.max(axis=0)))


class Appraisal:
    """Worths are in units of the shaped return.

    Attributes:
        news: ``[from, to]``: the first has a packet of use to the second.
        packet_worth: What a packet for each device alone would add; 0 without ``weighs_packets``.
        priority: For a search. The actor's priorities and the critic's worths err differently,
            so where both are known it is their mean, in units of worth.
        price: Of a time of B/W.
        is_credible: Far from its training, the critic may think that serving everyone is not worth
            a slot. Slots then go by the actor's priority served per unit of time, and the price
            is the best of that among the slots last valued.
    """

    def __init__(
        self,
        agent: CodedAgent,
        obs: Observation,
        scenario: Scenario,
        memory: Memory | None,
        weighs_packets: bool,
    ) -> None:
        self._agent, self._obs, self._scenario, self._memory = agent, obs, scenario, memory
        self._packet_need = 1 / best_incoming(obs["mean_capacity"])
        self._initial_need = obs["initial_wants"] @ self._packet_need
        self.news = sure_news(obs) if memory is None else memory.news(obs)
        self.price, self.packet_worth = time_price(self._initial_need), np.zeros(len(self.news))

        is_wanting = obs["rank"] < obs["has"].shape[1]
        wanting = np.flatnonzero(is_wanting)
        groups = np.eye(len(self.news), dtype=bool)[wanting] if weighs_packets else is_wanting[None]
        is_served = np.vstack([np.zeros_like(is_wanting), groups])
        values, nodes = self._returns(is_served, obs["has"][None].repeat(len(is_served), axis=0))
        gains = values[1:] - values[0]
        self.priority = corrected(agent.correction(nodes[0])[:, 0].numpy(), obs, scenario)
        if _is_crowded(obs["mean_capacity"]):
            self.priority **= 2
        self.is_credible = self._would_pay(gains.sum(), wanting)
        if not self.is_credible:
            self.packet_worth = self.priority
        elif weighs_packets and wanting.size:
            self.packet_worth[wanting] = gains.clip(min=1e-3 * gains.max(initial=1e-9))
            self.priority *= self.packet_worth.sum() / self.priority.sum()
            self.priority = (self.priority + self.packet_worth) / 2

    def _would_pay(self, gain: float, wanting: Array) -> bool:
        """Whether a packet for everyone is worth one slot at the typical best rate."""
        if len(wanting) <= _FEW_WANTING:
            return True
        rate = np.median((self._obs["capacity"] * self.news).max(axis=0)[wanting])
        return bool(gain * rate >= self.price or rate == 0)

    def worth_of(self, slots: Slots, rules: Any) -> Array:
        """The return of each slot's likeliest outcome. Each listener's other outcome then adds
        its chance times the worth of a packet. On a stale channel, this also settles the rates."""
        scenario = self._scenario
        chance = self._settle_rates(slots, rules) * (1 - scenario.erasure_probability)
        length = 1 / slots.rate.clip(min=1e-30) + scenario.slot_overhead_s / scenario.file_time_s
        if not self.is_credible:
            worth = chance @ self.priority / length
            self.price = worth.max()
            return worth
        is_likely = (chance > 0.5) & (slots.source >= 0)
        has = self._obs["has"][None].repeat(len(chance), axis=0)
        if self._memory is not None:
            has |= self._memory.new_files(np.where(is_likely, slots.source, -1))
        # Many of the slots leave the same, so the critic values each outcome only once.
        rows = np.hstack([is_likely, has.reshape(len(has), -1)])
        _, distinct, twin = np.unique(
            rows.view(f"V{rows[0].nbytes}")[:, 0], return_index=True, return_inverse=True
        )
        worth = self._returns(is_likely[distinct], has[distinct])[0][twin]
        return worth + (chance - is_likely) @ self.packet_worth - self.price * length

    @functools.cached_property
    def _channel(self) -> tuple[Any, ...]:
        return channel_of(self._obs, self._scenario, self.news)

    def _settle_rates(self, slots: Slots, rules: Any) -> Array:
        """Return the chance that the channel lets each listener decode."""
        chance = (slots.source >= 0).astype(np.float64)
        if self._scenario.is_stale and slots.rate.all():
            channel = self._channel
            for index, power in enumerate(slots.power):
                slots.rate[index] = refine_rate(
                    channel, rules, self.packet_worth, power, slots.rate[index], chance[index]
                )
            slots.source[:] = likeliest_sources(slots.power, (channel[0] + channel[1]) * self.news)
        return chance

    def _returns(self, is_served: Array, has: Array) -> tuple[Array, Tensor]:
        """For each outcome, the need that it meets plus the value of what it leaves; and the
        network's vectors of the devices."""
        after = {key: values[None].repeat(len(has), axis=0) for key, values in self._obs.items()}
        after["rank"] += is_served
        after["has"] = has
        has[after["rank"] == has.shape[2]] = 1
        met = shaped_reward(np.zeros(1), is_served @ self._packet_need, self._initial_need)
        graph, layers = as_tensors(self._agent.describe(after, self._scenario)), self._agent.network
        nodes = layers(graph)
        return met + layers.value(nodes, graph).numpy(), nodes
