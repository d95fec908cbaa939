"""``ppo-coded-v2`` as it trains. Each slot is then one search, where playing makes many."""

import itertools
from collections.abc import Mapping

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from agents.catalogue import CATALOGUE
from agents.learning.features import NEED_SHARES
from agents.learning.network import Agent, Graph, GraphNetwork, as_tensors, through
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.learning.ppo_coded_v2.policy import BOUND, CRITIC_SHARE
from agents.learning.ppo_coded_v2.probes import probe
from agents.search.coded_search import CodedSearch
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.spaces import Space
from d2d_env.views.observations import unbatch

_DEVIATION = 0.25  # Of the log-priorities, so that the critic also meets the slots near the best.
_PULL = 0.01
_FULL_CRITIC_SHARE, _CRITIC_SHARE_A_STEP = 0.6, 5e-4
# The columns of the targets, which have a row for each device.
_GAIN, _LEFT_SHARE, _SAVED_SHARE, _DELAY = range(4)


class TimeNetwork(GraphNetwork):
    def value(self, nodes: Tensor, graph: Graph) -> Tensor:
        """Minus the time left, in units of B/W."""
        shares = (4 * (through(self.critic, nodes) / 4).tanh()).exp()
        return -(shares * graph[NEED_SHARES]).sum((1, 2)) / 8


class BoundedCorrector(Agent):
    """A critic learns the time left. The priorities imitate what it thinks a delivery saves.

    The factors start at 1, and the critic's share at 0, so untrained it is ``coded-search``.
    """

    name = "ppo-coded-v2"
    policy_class = "ppo_coded_v2.policy:CorrectedSearch"
    action_mode, node_features, network_class = "schedule", FEATURES, TimeNetwork

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        last = nn.Linear(width, 2)  # A device's factor, and its part in the scale of all.
        nn.init.zeros_(last.weight), nn.init.zeros_(last.bias)
        self.correction = nn.Sequential(nn.Linear(width, width), nn.ReLU(), last)
        self.register_buffer(CRITIC_SHARE, torch.zeros(()))

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        """The graph, and targets to imitate: what the critic makes of a few random deliveries.

        With requests only the critic learns, so the targets have nothing but the delays.
        """
        graph, (count, num_devices) = describe(obs, scenario), obs["rank"].shape
        targets = np.zeros((count, num_devices, 4), np.float32)
        targets[..., _DELAY] = obs["delay_s"] / scenario.file_time_s
        if "wants" not in obs:
            draws = torch.rand(count, num_devices + 1).numpy()
            after, targets[..., _GAIN], targets[..., _LEFT_SHARE] = probe(obs, scenario, draws)
            with torch.no_grad():
                both = map(as_tensors, (graph, describe(after, scenario)))
                now, then = (self.network.value(self.network(one), one).numpy() for one in both)
            targets[..., _SAVED_SHARE] = (1 - then / now.clip(max=-1e-20))[:, None]
        return graph | {"targets": targets}

    def for_playing(self) -> Mapping[str, Array]:
        return {name: tensor.numpy() for name, tensor in self.state_dict().items()}

    def choice_space(self, num_devices: int) -> Space:
        return spaces.Box(-3 * BOUND, 3 * BOUND, (num_devices,), np.float32)

    def log_factors(self, nodes: Tensor) -> Tensor:
        return BOUND * (self.correction(nodes)[..., 0] / BOUND).tanh()

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        mean = self.log_factors(nodes) * (graph["targets"][..., _LEFT_SHARE] > 0)
        return mean + (not deterministic) * _DEVIATION * torch.randn_like(mean), mean[:, 0] * 0

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        slots = zip(unbatch(obs), np.exp(choices, dtype=np.float64), strict=True)
        first_action = (
            CodedSearch(scenario, entry=CATALOGUE[self.name]).search_for(obs).first_action
        )
        return np.stack(list(itertools.starmap(first_action, slots)))

    def losses(self, graph: Graph, returns: Tensor) -> tuple[Tensor, Tensor]:
        """The losses of the critic and of the imitation. Each call raises the critic's share."""
        self.get_buffer(CRITIC_SHARE).add_(_CRITIC_SHARE_A_STEP).clamp_(max=_FULL_CRITIC_SHARE)
        nodes, targets = self.network(graph), graph["targets"]
        value = self.network.value(nodes, graph)
        episode = targets[..., _DELAY].amax(1) - (value.detach() + returns) / 2  # About its length.
        error = nn.functional.smooth_l1_loss(20 * (value - returns) / episode, 0 * returns)

        factors = self.log_factors(nodes).exp()
        gains, left_shares = targets[..., _GAIN], targets[..., _LEFT_SHARE]
        scale = (self.correction(nodes)[..., 1] * left_shares).sum(1).clamp(-2, 2).exp()
        share = scale * (factors * gains).sum(1) / ((factors * left_shares).sum(1) + 1e-20)
        miss = (share - targets[:, 0, _SAVED_SHARE]) / (
            gains.sum(1) + left_shares.amax(1) / 20 + 1e-3
        )
        # A pull towards 1 keeps factors that the targets leave open where the search has them.
        pull = (factors.log() ** 2 * (left_shares > 0)).sum(1) / (left_shares > 0).sum(1).clamp(
            min=1
        )
        return error, nn.functional.smooth_l1_loss(3 * miss, 0 * miss) + _PULL * pull.mean()
