"""``ppo-coded`` as it plays: a coded search whose critic values the slots."""

import functools
from typing import Any, ClassVar

import torch

from agents.learning.network import one_thread
from agents.learning.ppo_coded.agent import CodedAgent
from agents.learning.ppo_coded.appraisal import Appraisal
from agents.policy import EnvOrScenario
from agents.scheduling.rate_aware import RateAware
from agents.search.coded import EFFORT, Effort, RlncSlots
from agents.search.memory import remember
from d2d_env.runtime.arrays import Floats, Observation


class CodedPolicy(RateAware):
    constants: ClassVar = {"effort": EFFORT}
    margins_db = ()  # The margin sets only where a search starts; the chances settle the rate.

    def __init__(self, env: EnvOrScenario, network: CodedAgent, **options: Any) -> None:
        super().__init__(env, **options)
        self._network = network

    def decide(self, obs: Observation) -> Floats:
        slots = RlncSlots(self._planned, self._rules, Effort().times(self.tuning["effort"]))
        appraisal = functools.partial(Appraisal, self._network, obs, self._planned)
        with one_thread(), torch.inference_mode():
            found = slots.search(obs, self._episode_state(obs), appraisal)
        remember(self._episode_state(obs), found.source(best := int(found.worth.argmax())))
        return found.action(best)
