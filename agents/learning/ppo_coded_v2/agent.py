"""``ppo-coded-v2`` as it trains. Each slot is then one search, where playing makes a dozen."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from torch import Tensor, nn
from torch.distributions import Normal

from agents.learning.network import Agent, Graph
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.learning.ppo_coded_v2.policy import BOUND, CORRECTIONS
from agents.search.coded_search import CodedSearch
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.observations import unbatch

_DEVIATIONS = (0.35, 0.2)


class BoundedCorrector(Agent):
    """Its last layer starts at 0, so that untrained it is ``coded-search``. The critic only
    trains it, and has no say in play."""

    action_mode, node_features = "schedule", FEATURES

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        last = nn.Linear(width, CORRECTIONS)
        nn.init.zeros_(last.weight), nn.init.zeros_(last.bias)
        self.correction = nn.Sequential(nn.Linear(width, width), nn.ReLU(), last)

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        return describe(obs, scenario)

    def choice_space(self, num_devices: int) -> spaces.Space[Any]:
        return spaces.Box(-3 * BOUND, 3 * BOUND, (num_devices, CORRECTIONS), np.float32)

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        choices = spread.mean if deterministic else spread.sample()
        return choices, _over_effective(spread.log_prob(choices), graph)

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        log_probability = spread.log_prob(choices.view(spread.mean.shape))
        return _over_effective(log_probability, graph), _over_effective(spread.entropy(), graph)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        policy, factors = CodedSearch(scenario), np.exp(choices, dtype=np.float64)
        return np.stack(
            [policy.first_slot(*pair) for pair in zip(unbatch(obs), factors, strict=True)]
        )

    def _spread(self, nodes: Tensor) -> Normal:
        mean = BOUND * (self.correction(nodes) / BOUND).tanh()
        return Normal(mean, mean.new_tensor(_DEVIATIONS), validate_args=False)


def _over_effective(per_choice: Tensor, graph: Graph) -> Tensor:
    """The sum over the priorities of those who want files and, with requests, over the links."""
    is_wanting, has_requests = graph["stakes"][..., 0] > 0, graph["nodes"][..., -1]
    return (per_choice[..., 0] * is_wanting + per_choice[..., 1] * has_requests).sum(1)
