"""The permutation-equivariant graph network that the agents are built on."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import torch
from torch import Tensor, nn

from agents.learning.features import EDGE_CHANNELS, NEED_SHARES, NODE_FEATURES
from d2d_env import Scenario
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.spaces import Space

Graph = Mapping[str, Tensor]


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Small networks gain nothing from threads, and their number would change the rounding."""
    threads = torch.get_num_threads()
    if threads > 1:
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if threads > 1:
            torch.set_num_threads(threads)


def as_tensors(arrays: Mapping[str, Array]) -> dict[str, Tensor]:
    return {key: torch.from_numpy(values) for key, values in arrays.items()}


def quiet_output(inputs: int, outputs: int) -> nn.Linear:
    """A last layer that starts near zero, so that an untrained head prefers nothing."""
    layer = nn.Linear(inputs, outputs)
    nn.init.normal_(layer.weight, std=0.01)
    nn.init.zeros_(layer.bias)
    return layer


def through(layers: object, values: Tensor) -> Tensor:
    """Compute ``layers(values)``, for a linear layer or a sequence of those and ReLUs.

    Calling such small modules would cost more than their arithmetic.
    """
    layer: Any
    for layer in layers if isinstance(layers, nn.Sequential) else (layers,):
        if isinstance(layer, nn.ReLU):
            values = values.relu()
        else:
            values = nn.functional.linear(values, layer.weight, layer.bias)
    return values


def critic_head(width: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, width), nn.ReLU(), quiet_output(width, 2))


def value_by_need(per_device: Tensor, graph: Graph) -> Tensor:
    """The shaped return to come. Scaling by the needs makes it 0 once nothing is wanted."""
    return 10 * (per_device * graph[NEED_SHARES]).sum((1, 2))


class MessagePassing(nn.Module):
    """One layer of the graph network.

    Each device hears a weighted sum of the others on each edge channel, and the whole cell.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.speak = nn.Linear(width, width // 2)
        self.hear = nn.Linear(EDGE_CHANNELS * (width // 2), width, bias=False)
        self.own = nn.Linear(width, width)
        self.cell = nn.Linear(width, width, bias=False)
        self.update = nn.Linear(width, width)

    def forward(self, nodes: Tensor, edges: Tensor, pooling: Tensor) -> Tensor:
        heard = edges.bmm(through(self.speak, nodes)).view(*nodes.shape[:2], -1)
        mixed = through(self.own, nodes) + through(self.hear, heard)
        mixed += through(self.cell, pooling.bmm(nodes))
        return nodes + through(self.update, mixed.relu_())


class GraphLayers(nn.Module):
    """Layers that turn a graph into one vector per device. No weight depends on N or F."""

    def __init__(self, width: int, depth: int, features: int = NODE_FEATURES) -> None:
        super().__init__()
        self.embed = nn.Linear(features, width)
        self.layers = nn.ModuleList(MessagePassing(width) for _ in range(depth))

    def forward(self, graph: Graph) -> Tensor:
        """Give each device a vector.

        With the key ``size``, each graph has that many devices, and the rest is padding.
        """
        if "size" not in graph:
            return self._unpadded(graph)
        sizes = graph["size"][:, 0].long()
        nodes = graph["nodes"].new_zeros(*graph["nodes"].shape[:2], self.embed.out_features)
        for size in sizes.unique().tolist():
            rows = (sizes == size).nonzero()[:, 0]
            part = {key: graph[key][rows, :size] for key in ("nodes", NEED_SHARES)}
            nodes[rows, :size] = self._unpadded(
                part | {"edges": graph["edges"][rows, :, :size, :size]}
            )
        return nodes

    def _unpadded(self, graph: Graph) -> Tensor:
        nodes, need_shares = through(self.embed, graph["nodes"]).relu_(), graph[NEED_SHARES][..., 0]
        edges = graph["edges"].transpose(1, 2).flatten(1, 2)
        pooling = (need_shares / (need_shares.sum(1, keepdim=True) + 1e-20)).unsqueeze(1)
        for layer in self.layers:
            nodes = layer.forward(nodes, edges, pooling)
        return nodes


class GraphNetwork(GraphLayers):
    """The layers with a critic."""

    def __init__(self, width: int, depth: int, features: int) -> None:
        super().__init__(width, depth, features)
        self.critic = critic_head(width)

    def value(self, nodes: Tensor, graph: Graph) -> Tensor:
        return value_by_need(through(self.critic, nodes), graph)


class Agent(nn.Module, ABC):
    """A graph network with a head, and the translation between the env and the head.

    A *choice* is the head's own action, which PPO sees. All methods work on batches.
    """

    name: ClassVar[str]
    action_mode: ClassVar[str]
    policy_class: ClassVar[str | None] = None  # One of its own, as ``module:name``.
    node_features: ClassVar[int] = NODE_FEATURES
    network_class: ClassVar[type[GraphNetwork]] = GraphNetwork

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.network = self.network_class(width, depth, self.node_features)

    @abstractmethod
    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        """The network's input."""

    @abstractmethod
    def choice_space(self, num_devices: int) -> Space: ...

    @abstractmethod
    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        """Choices, and their log-probabilities."""

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        """The log-probabilities of given choices, and the entropies. Only PPO asks for them."""
        raise TypeError(f"{type(self).__name__} is not trained by a policy gradient")

    @abstractmethod
    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        """Actions of the env, in ``action_mode``."""

    def for_playing(self) -> Self | Mapping[str, Array]:
        """What its ``policy_class`` is given."""
        return self

    def decide(self, obs: Observation, scenario: Scenario, rules: PlainRules) -> Array:
        """The actions of the finished agent. ``rules`` is for one that sets the rate itself."""
        arrays = self.describe(obs, scenario)
        graph = as_tensors(arrays)
        choices, _ = self.choose(self.network(graph), graph, deterministic=True)
        return self.to_actions(choices.numpy(), obs, arrays, scenario)
