"""``ppo-coded-v2`` as it trains. Each slot is then one search, where playing makes many."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from agents.learning.network import Agent, Graph, GraphNetwork, as_tensors, through
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.learning.ppo_coded_v2.policy import BOUND
from agents.learning.ppo_coded_v2.probes import probe
from agents.search.coded_search import CodedSearch
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.observations import unbatch

_DEVIATION = 0.25  # Of the log-priorities, so that the critic also meets the slots near the best.
_PULL = 0.01
_FULL_TRUST, _TRUST_A_STEP = 0.6, 5e-4
# The columns of a lesson, which has a row for each device.
_GAIN, _STOCK, _SAVED_SHARE, _DELAY = range(4)


class TimeNetwork(GraphNetwork):
    def value(self, nodes: Tensor, graph: Graph) -> Tensor:
        """Minus the time left, in units of B/W."""
        shares = (4 * (through(self.critic, nodes) / 4).tanh()).exp()
        return -(shares * graph["stakes"]).sum((1, 2)) / 8


class BoundedCorrector(Agent):
    """A critic learns the time left. The priorities imitate what it thinks a delivery saves.

    The factors start at 1, and the trust in the critic at 0, so untrained it is ``coded-search``.
    """

    name = "ppo-coded-v2"
    policy_class = "ppo_coded_v2.policy:CorrectedSearch"
    action_mode, node_features, network_class = "schedule", FEATURES, TimeNetwork
    trust: Tensor

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        last = nn.Linear(width, 2)  # A device's factor, and its part in the scale of all.
        nn.init.zeros_(last.weight), nn.init.zeros_(last.bias)
        self.correction = nn.Sequential(nn.Linear(width, width), nn.ReLU(), last)
        self.register_buffer("trust", torch.zeros(()))

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        """The graph, and a lesson: what the critic makes of a few random deliveries.

        With requests only the critic learns, so the lesson has nothing but the delays.
        """
        graph, (count, num_devices) = describe(obs, scenario), obs["rank"].shape
        lesson = np.zeros((count, num_devices, 4), np.float32)
        lesson[..., _DELAY] = obs["delay_s"] / scenario.file_time_s
        if "wants" not in obs:
            draws = torch.rand(count, num_devices + 1).numpy()
            after, lesson[..., _GAIN], lesson[..., _STOCK] = probe(obs, scenario, draws)
            with torch.no_grad():
                both = map(as_tensors, (graph, describe(after, scenario)))
                now, then = (self.network.value(self.network(one), one).numpy() for one in both)
            lesson[..., _SAVED_SHARE] = (1 - then / now.clip(max=-1e-20))[:, None]
        return graph | {"lesson": lesson}

    def for_playing(self) -> Mapping[str, Array]:
        return {name: tensor.numpy() for name, tensor in self.state_dict().items()}

    def choice_space(self, num_devices: int) -> spaces.Space[Any]:
        return spaces.Box(-3 * BOUND, 3 * BOUND, (num_devices,), np.float32)

    def log_factors(self, nodes: Tensor) -> Tensor:
        return BOUND * (self.correction(nodes)[..., 0] / BOUND).tanh()

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        mean = self.log_factors(nodes) * (graph["lesson"][..., _STOCK] > 0)
        return mean + (not deterministic) * _DEVIATION * torch.randn_like(mean), mean[:, 0] * 0

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        slots = zip(unbatch(obs), np.exp(choices, dtype=np.float64), strict=True)
        return np.stack(list(itertools.starmap(CodedSearch(scenario).first_slot, slots)))

    def losses(self, graph: Graph, returns: Tensor) -> tuple[Tensor, Tensor]:
        """Of the critic and of the imitation. Each call adds a little to the trust."""
        self.trust.add_(_TRUST_A_STEP).clamp_(max=_FULL_TRUST)
        nodes, lesson = self.network(graph), graph["lesson"]
        value = self.network.value(nodes, graph)
        episode = lesson[..., _DELAY].amax(1) - (value.detach() + returns) / 2  # About its length.
        error = nn.functional.smooth_l1_loss(20 * (value - returns) / episode, 0 * returns)

        factors = self.log_factors(nodes).exp()
        gains, stocks = lesson[..., _GAIN], lesson[..., _STOCK]
        scale = (self.correction(nodes)[..., 1] * stocks).sum(1).clamp(-2, 2).exp()
        share = scale * (factors * gains).sum(1) / ((factors * stocks).sum(1) + 1e-20)
        miss = (share - lesson[:, 0, _SAVED_SHARE]) / (gains.sum(1) + stocks.amax(1) / 20 + 1e-3)
        # A pull towards 1 keeps factors that the lessons leave open where the search has them.
        pull = (factors.log() ** 2 * (stocks > 0)).sum(1) / (stocks > 0).sum(1).clamp(min=1)
        return error, nn.functional.smooth_l1_loss(3 * miss, 0 * miss) + _PULL * pull.mean()
