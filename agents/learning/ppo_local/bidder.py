"""One small network, shared by all devices, that each feeds with its own observation.

The graph network is only its critic, which sees everything while it trains.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn
from torch.distributions import Categorical

from agents.learning.features import graph_features
from agents.learning.network import Agent, Graph, one_thread, quiet_output
from agents.per_device.policies import FULL_POWER, LocalPolicy, listening_roles
from agents.policy import EnvOrScenario
from d2d_env import Scenario
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Floats, Observation, plain
from d2d_env.spaces import Space
from d2d_env.views.local_features import (
    HAS_BID,
    IS_HIGHEST,
    SENSES_NOTHING,
    feature_count,
    local_features,
)

_SENDING_ROLES = FULL_POWER + np.array([0, 2, 4, 6])  # After choice 0, which listens.
_TEMPERATURE = 0.25  # The finished agent keeps some chance, or a fixed channel could jam.
_IMPATIENCE = 0.3  # The chance that a highest bidder sends anyway, or all could wait for ever.


class Bidder(Agent):
    name = "ppo-local"
    policy_class = "ppo_local.bidder:LearnedLocalPolicy"
    action_mode = "roles"

    def __init__(self, width: int, depth: int, sensing: bool = False) -> None:
        super().__init__(width, depth)
        self.senses = sensing
        hidden, last = 2 * width, quiet_output(2 * width, 1 + len(_SENDING_ROLES))
        nn.init.constant_(last.bias[0], 3.0)  # One bidder in six sends, at first.
        self.actor = nn.Sequential(
            nn.Linear(feature_count(sensing), hidden),
            nn.ReLU(),
            nn.Linear(hidden, hidden),
            nn.ReLU(),
            last,
        )

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        local = local_features(obs, scenario, plain(rate_rules(scenario)), self.senses)
        return graph_features(obs, scenario) | {"local": local}

    def choice_space(self, num_devices: int) -> Space:
        return spaces.MultiDiscrete([1 + len(_SENDING_ROLES)] * num_devices)

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        odds = Categorical(logits=self.actor(graph["local"]), validate_args=False)
        choices = odds.logits.argmax(-1) if deterministic else odds.sample()
        return choices, _over_bidders(odds.log_prob(choices), graph)

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        odds = Categorical(logits=self.actor(graph["local"]), validate_args=False)
        return _over_bidders(odds.log_prob(choices), graph), _over_bidders(odds.entropy(), graph)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        return _roles(choices, graph["local"])


class LearnedLocalPolicy(LocalPolicy):
    name = "ppo-local"

    def __init__(self, env: EnvOrScenario, network: Bidder, **options: Any) -> None:
        super().__init__(env, **options)
        self._network, self.senses = network, network.senses

    def roles(self, features: Floats) -> Array:
        with one_thread(), torch.inference_mode():
            logits = self._network.actor(torch.from_numpy(features)).numpy()
        choices = (logits + _TEMPERATURE * self.rng.gumbel(size=logits.shape)).argmax(-1)
        is_highest = features[:, SENSES_NOTHING if self.senses else IS_HIGHEST] > 0
        is_impatient = is_highest & (self.rng.random(len(choices)) < _IMPATIENCE)
        return _roles(np.maximum(choices, is_impatient), features)


def _over_bidders(per_device: Tensor, graph: Graph) -> Tensor:
    """A device without a bid listens, whatever it chose."""
    return (per_device * graph["local"][..., HAS_BID]).sum(1)


def _roles(choices: Array, features: Floats) -> Array:
    sends = (choices > 0) & (features[..., HAS_BID] > 0)
    return np.where(sends, _SENDING_ROLES[choices - 1], listening_roles(features))
