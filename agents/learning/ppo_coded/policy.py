"""``ppo-coded`` as it plays: a coded search whose critic values the slots."""

from typing import Any

import torch

from agents.learning.network import one_thread
from agents.learning.ppo_coded.agent import CodedAgent
from agents.learning.ppo_coded.appraisal import Appraisal
from agents.search.coded import CodedScheduler
from agents.search.memory import Memory
from d2d_env.runtime.arrays import Array, Observation


class CodedPolicy(CodedScheduler):
    name = "ppo-coded"

    def __init__(self, env: Any, network: CodedAgent, **options: Any) -> None:
        super().__init__(env, **options)

        self._network = network

    def decide(self, obs: Observation) -> Array:
        with one_thread(), torch.inference_mode():
            return super().decide(obs)

    def _valuation(self, obs: Observation, memory: Memory | None) -> Appraisal:
        return Appraisal(self._network, obs, self._planned, memory)
