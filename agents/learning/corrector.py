"""``ppo-search``: corrects the log-priorities with which ``search`` builds a slot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn
from torch.distributions import Normal

from agents.learning.features import describe_graph
from agents.learning.network import Agent, Graph, quiet_output
from agents.need import best_incoming, needs
from agents.search.scheduler import search_slot
from d2d_env import Scenario
from d2d_env.arrays import Array, Observation

_MAX_CORRECTION = 5.0


class Corrector(Agent):
    """The network sees no fading. What a file is worth to a device lies in the slots to come,
    and ``search`` already makes the most of this one's channel."""

    name = "ppo-search"
    action_mode = "schedule"

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        self.correction = nn.Sequential(nn.Linear(width, width), nn.ReLU(), quiet_output(width, 1))
        self.log_deviation = nn.Parameter(torch.tensor(-0.9))

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        lasting = obs["capacity" if scenario.has_fixed_channel else "mean_capacity"]
        return describe_graph(obs, scenario, lasting)

    def choice_space(self, num_devices: int) -> spaces.Space[Any]:
        return spaces.Box(-_MAX_CORRECTION, _MAX_CORRECTION, (num_devices,), np.float32)

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        choices = spread.mean if deterministic else spread.sample()
        return choices, _over_wanting(spread.log_prob(choices), graph)

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        log_probability = _over_wanting(spread.log_prob(choices), graph)
        return log_probability, _over_wanting(spread.entropy(), graph)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        factors = np.exp(choices.clip(-_MAX_CORRECTION, _MAX_CORRECTION), dtype=np.float64)
        slots = zip(obs["has"], obs["capacity"], obs["mean_capacity"], factors, strict=True)
        return np.stack(
            [
                search_slot(
                    has, now, mean, factor * needs(has, best_incoming(mean)), scenario.rate_threshold
                )
                for has, now, mean, factor in slots
            ]
        )

    def _spread(self, nodes: Tensor) -> Normal:
        return Normal(self.correction(nodes)[..., 0], self.log_deviation.exp(), validate_args=False)


def _over_wanting(per_device: Tensor, graph: Graph) -> Tensor:
    """A device that wants nothing has no priority to correct, and would only add noise."""
    return (per_device * (graph["stakes"][..., 0] > 0)).sum(1)
