"""``ppo-coded`` as it plays: it searches many slots, and its critic picks the one worth most."""

import math
from typing import Any

import numpy as np
import torch

from agents.learning.network import one_thread
from agents.learning.ppo_coded.agent import CodedAgent
from agents.learning.ppo_coded.appraisal import Appraisal
from agents.learning.ppo_coded.local_search import MOST_DEVICES
from agents.learning.ppo_coded.memory import Memory
from agents.learning.ppo_coded.slots import (
    FEW_DEVICES,
    Slots,
    neighbouring_slots,
    rlnc_action,
    searched_slots,
    with_xors_if_as_good,
)
from agents.learning.ppo_search.corrector import variations
from agents.scheduling.rate_aware import RateAware
from d2d_env.runtime.arrays import Array, Observation

# Searches a decision from varied priorities; and then around the best, locally or by priorities.
_SEARCHES, _SEARCHES_IF_STALE, _LOCAL_SEARCHES, _SECOND_SEARCHES = 14, 8, 3, 5
_SPREAD, _SECOND_SPREAD = 0.6, 0.45  # Of the varied log-priorities.
_MOST_MEMORIES = 1024  # One for each env of a batch.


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
        earlier, loses_packets = self._memories.pop(episode, None), self.scenario.loses_packets
        memory = self._memories[episode] = Memory.after(earlier, obs, loses_packets)
        if len(self._memories) > _MOST_MEMORIES:
            del self._memories[next(iter(self._memories))]
        with one_thread(), torch.inference_mode():
            slots, worth = self._candidates(obs, memory)
        index = int(worth.argmax())
        action, source = rlnc_action(slots, index, obs["has"].shape[1]), slots.source[index]
        if memory is not None:
            memory.source = source
        return action if self.scenario.is_stale else with_xors_if_as_good(action, source, obs)

    def _candidates(self, obs: Observation, memory: Memory | None) -> tuple[Slots, Array]:
        """Slots and their worths. Among many devices a variation costs more and tells less."""
        scenario, rules, size = self.scenario, self._rules, len(obs["has"])
        first = _SEARCHES_IF_STALE if scenario.is_stale else _SEARCHES
        share = min(FEW_DEVICES / size, 1)
        is_local = size <= MOST_DEVICES and not scenario.is_stale
        critic = Appraisal(self._network, obs, scenario, memory, is_local or scenario.loses_packets)
        copies = 1 if size <= FEW_DEVICES else 2  # One for each style of search.
        priorities = variations(critic.priority, math.ceil(first * share / copies), _SPREAD)
        priorities = priorities.repeat(copies, axis=0)
        slots = searched_slots(obs, scenario, critic.news, priorities, rules)
        worth = critic.worth_of(slots, rules)
        if is_local and slots.rate.all():
            best = np.unique(-worth.round(4), return_index=True)[1][:_LOCAL_SEARCHES]
            terms = critic.priority * (1 - scenario.erasure_probability), critic.price
            starts = Slots(*(field[best] for field in slots))
            more = neighbouring_slots(obs, critic.news, starts, *terms, rules)
        else:
            count = int(_SECOND_SEARCHES * share)
            priorities = variations(priorities[worth.argmax()], count + 1, _SECOND_SPREAD)[1:]
            more = searched_slots(obs, scenario, critic.news, priorities, rules)
        if not more.rate.size:
            return slots, worth
        worth = np.append(worth, critic.worth_of(more, rules))
        return Slots(*map(np.concatenate, zip(slots, more, strict=True))), worth
