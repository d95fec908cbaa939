"""``ppo-coded`` as it plays: it searches many slots, and its critic picks the one worth most."""

import math
from typing import Any

import numpy as np
import torch

from agents.learning.network import as_tensors, one_thread
from agents.learning.ppo_coded.agent import CodedAgent, corrected
from agents.learning.ppo_coded.memory import Memory
from agents.learning.ppo_coded.outcomes import channel_of, refine_rate
from agents.learning.ppo_coded.slots import (
    Slots,
    likeliest_sources,
    rlnc_action,
    searched_slots,
    with_xors_if_as_good,
)
from agents.learning.ppo_search.corrector import variations
from agents.scheduling.news import sure_news
from agents.scheduling.rate_aware import RateAware
from d2d_env.coding.bits import count_offers, pack
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.observations import as_batch
from d2d_env.views.shaping import remaining_and_initial_need, shaped_reward, time_price

_SLOTS, _SLOTS_IF_STALE = 64, 12  # Tried for each decision, with up to 20 devices.
# Each round has a share of them, and varies the best log-priorities so far by so much.
_ROUNDS = ((0.6, 1.0), (0.4, 0.45))
_MOST_MEMORIES = 1024  # One for each env of a batch.
# A device's outcome is one of these, or the sender all of whose files it then decodes.
_NOTHING, _PACKET = -2, -1


class CodedPolicy(RateAware):
    name = "ppo-coded"
    margins_db = ()  # The margin sets only where a search starts; the chances settle the rate.

    def __init__(self, env: Any, network: CodedAgent, **options: Any) -> None:
        super().__init__(env, **options)
        self._network = network

    def set_random_seed(self, seed: int | None = None) -> None:
        super().set_random_seed(seed)
        self._memories: dict[bytes, Memory | None] = {}

    def decide(self, obs: Observation) -> Array:
        episode = obs["initial_wants"].tobytes()
        memory = self._memories[episode] = Memory.after(self._memories.pop(episode, None), obs)
        if len(self._memories) > _MOST_MEMORIES:
            del self._memories[next(iter(self._memories))]
        with one_thread(), torch.inference_mode():
            slots, index = self._best_slot(
                obs, sure_news(obs) if memory is None else memory.news(obs)
            )
        action, source = rlnc_action(slots, index, obs["has"].shape[1]), slots.source[index]
        if memory is not None:
            memory.source = source
        return action if self.scenario.is_stale else with_xors_if_as_good(action, source, obs)

    def _best_slot(self, obs: Observation, news: Array) -> tuple[Slots, int]:
        """The more devices, the more a try costs and the less it tells, so the fewer are made."""
        agent, scenario = self._network, self.scenario
        most = _SLOTS_IF_STALE if scenario.is_stale else _SLOTS
        count = int(np.clip(most * (20 / len(news)) ** 1.5, 2, most))
        choice = agent.correction(
            agent.network(as_tensors(agent.describe(as_batch(obs), scenario)))
        )
        centre, found = corrected(choice[0, :, 0].numpy(), obs, scenario), []
        packet_worth = self._packet_worth(obs) if scenario.loses_packets else None
        for round_, (share, spread) in enumerate(_ROUNDS if count >= 8 else [(1, 0.45)]):
            priorities = variations(centre, math.ceil(share * count) + round_, spread)[round_:]
            slots = searched_slots(obs, scenario, news, priorities, self._rules)
            worth = self._expected_worth(obs, news, slots, packet_worth)
            centre = priorities[worth.argmax()]
            found.append((worth.max(), slots, int(worth.argmax())))
        return max(found, key=lambda one: one[0])[1:]

    def _packet_worth(self, obs: Observation) -> Array:
        """What a packet for each device alone would add to the return."""
        wanting = np.flatnonzero(obs["rank"] < obs["has"].shape[1])
        is_served = np.arange(len(obs["has"])) == np.r_[-1, wanting][:, None]
        none, *each = self._worth_of(obs, np.where(is_served, _PACKET, _NOTHING))
        worth = np.zeros(len(obs["has"]))
        worth[wanting] = np.clip(
            np.array(each) - none, 1e-3 * np.max(each - none, initial=1e-9), None
        )
        return worth

    def _expected_worth(
        self, obs: Observation, news: Array, slots: Slots, packet_worth: Array | None
    ) -> Array:
        """The return of each slot's likeliest outcome. Each listener's other outcome then adds
        its chance times the worth of a packet. On a stale channel, this also settles the rates."""
        scenario, chance = self.scenario, (slots.source >= 0).astype(np.float64)
        price, arriving = (
            time_price(remaining_and_initial_need(obs)[1]),
            1 - scenario.erasure_probability,
        )
        if packet_worth is not None and scenario.is_stale and slots.rate.all():
            channel = channel_of(obs, scenario, news)
            for index, power in enumerate(slots.power):
                slots.rate[index] = refine_rate(
                    channel, self._rules, packet_worth, power, slots.rate[index], chance[index]
                )
            slots.source[:] = likeliest_sources(slots.power, (channel[0] + channel[1]) * news)
        is_likely = chance * arriving > 0.5
        worth = self._worth_of(obs, np.where(is_likely, _outcomes(obs, slots), _NOTHING))
        if packet_worth is not None:
            worth += (chance * arriving - is_likely) @ packet_worth
        return worth - price * (
            1 / slots.rate.clip(min=1e-30) + scenario.slot_overhead_s / scenario.file_time_s
        )

    def _worth_of(self, obs: Observation, outcomes: Array) -> Array:
        """The need that each outcome meets, plus the value of what it leaves."""
        rows = np.ascontiguousarray(outcomes, np.int16).view(f"V{2 * outcomes.shape[1]}")[:, 0]
        _, distinct, twin = np.unique(rows, return_index=True, return_inverse=True)
        after = {key: np.repeat(values[None], len(distinct), axis=0) for key, values in obs.items()}
        outcomes = outcomes[distinct]
        after["rank"] += outcomes != _NOTHING
        after["has"][outcomes >= 0] |= obs["has"][outcomes[outcomes >= 0]]
        after["has"][after["rank"] == obs["has"].shape[1]] = 1
        need, initial_need = remaining_and_initial_need(obs)
        met = shaped_reward(np.zeros(1), need - remaining_and_initial_need(after)[0], initial_need)
        graph, layers = (
            as_tensors(self._network.describe(after, self.scenario)),
            self._network.network,
        )
        return (met + layers.value(layers(graph), graph).numpy())[twin]


def _outcomes(obs: Observation, slots: Slots) -> Array:
    """If each device got its packet. One that lacks just one more file of its sender's than it
    has unsolved packets is taken to have them from there, and so to decode them all now."""
    unsolved, source = obs["rank"] - obs["has"].sum(axis=1), slots.source
    offers = count_offers(pack(obs["has"]))[source, np.arange(source.shape[1])]
    decodes = (source >= 0) & (offers == unsolved + 1) & (unsolved[source] == 0)
    return np.where(decodes, source, _PACKET)
