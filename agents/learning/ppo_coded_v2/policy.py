"""``ppo-coded-v2`` as it plays, in NumPy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from agents.learning.features import EDGE_CHANNELS
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.search.coded_search import CodedSearch, Pricing
from agents.search.slots import FEW_DEVICES
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.observations import as_batch

BOUND = 1.2  # No factor on a priority is above e to this power, or below its inverse.
# It sends no slot that trails the search's best by more than this share of that one's length.
_SLACK = 0.35
_MOST_REPRICING = 2.0
_MOST_SLOTS, _MOST_SLOTS_WITH_REQUESTS = 5, 16  # The slots whose outcomes it values.


class CorrectedSearch(CodedSearch):
    """``coded-search``, corrected by a graph network in three bounded ways.

    The network scales each device's priority, and the price of time. And where a slot's outcome is
    certain, its estimate of the time left helps to choose among the slots that the search finds
    nearly as good.
    """

    name = "ppo-coded-v2"

    def __init__(self, env: Any, weights: Mapping[str, Array], **options: Any) -> None:
        super().__init__(env, **options)
        self._weights = weights

    def _weighed(self, obs: Observation, priority: Array, left: Array) -> tuple[Array, Pricing]:
        _, pricing = super()._weighed(obs, priority, left)
        if "wants" in obs:  # A factor for each device says too little about the routes of files.
            return priority, pricing
        weights, graph = self._weights, describe(as_batch(obs), self._planned)
        nodes, stocks = embed(weights, graph), priority * left / max(priority @ left, 1e-300)
        priority = priority * np.exp(log_factors(weights, nodes)[0])
        # Serving a share of the priority that is left saves ``scale`` times that share of the time.
        scale = np.exp(np.clip(_head(weights, "correction", nodes)[0, :, 1] @ stocks, -2, 2))
        time = scale * time_left(weights, nodes, graph).item()
        learned_price = priority @ left / max(time, 1e-300)

        def blended(best_rate: float) -> float:
            price = pricing(best_rate)
            factor = np.clip(learned_price / (price or 1), 1 / _MOST_REPRICING, _MOST_REPRICING)
            return price * float(factor) ** float(weights["trust"])

        return priority, blended

    def _picked(self, lag: Array, length: Array, outcomes: Callable[[Array], Observation]) -> int:
        trust, best = float(self._weights["trust"]), int(lag.argmin())
        most = _MOST_SLOTS_WITH_REQUESTS if self.scenario.has_requests else _MOST_SLOTS
        close = np.unique(lag.round(6), return_index=True)[1][:most]
        close = close[lag[close] <= _SLACK * length[best]]
        is_certain = not self.scenario.loses_packets and self.scenario.num_devices <= FEW_DEVICES
        if len(close) < 2 or not (trust and is_certain):
            return best
        total = length[close] + self._time_left(describe(outcomes(close), self._planned))
        return int(close[((1 - trust) * lag[close] + trust * total).argmin()])

    def _time_left(self, graph: Mapping[str, Array]) -> Array:
        return time_left(self._weights, embed(self._weights, graph), graph)


# These are the twins of ``BoundedCorrector``'s layers. They take its weights, and batches.
def embed(weights: Mapping[str, Array], graph: Mapping[str, Array]) -> Array:
    nodes = np.maximum(_linear(weights, "network.embed", graph["nodes"]), 0)
    stakes = graph["stakes"][..., 0]
    pooling, depth = (stakes / (stakes.sum(axis=1, keepdims=True) + 1e-20))[:, None], 0
    edges = graph["edges"].transpose(0, 2, 1, 3).reshape(len(nodes), -1, nodes.shape[1])
    while f"{(layer := f'network.layers.{depth}')}.own.weight" in weights:
        heard = (edges @ _linear(weights, f"{layer}.speak", nodes)).reshape(*nodes.shape[:2], -1)
        mixed = _linear(weights, f"{layer}.own", nodes) + _linear(weights, f"{layer}.hear", heard)
        mixed += _linear(weights, f"{layer}.cell", pooling @ nodes)
        nodes, depth = nodes + _linear(weights, f"{layer}.update", np.maximum(mixed, 0)), depth + 1
    return nodes


def log_factors(weights: Mapping[str, Array], nodes: Array) -> Array:
    return BOUND * np.tanh(_head(weights, "correction", nodes)[..., 0] / BOUND)


def time_left(weights: Mapping[str, Array], nodes: Array, graph: Mapping[str, Array]) -> Array:
    """In units of B/W."""
    shares = np.exp(4 * np.tanh(_head(weights, "network.critic", nodes) / 4))
    return (shares * graph["stakes"]).sum(axis=(1, 2)) / 8


def _head(weights: Mapping[str, Array], name: str, nodes: Array) -> Array:
    return _linear(weights, f"{name}.2", np.maximum(_linear(weights, f"{name}.0", nodes), 0))


def _linear(weights: Mapping[str, Array], name: str, values: Array) -> Array:
    rows = values.reshape(-1, values.shape[-1]).dot(weights[f"{name}.weight"].T)
    rows += weights.get(f"{name}.bias", 0)
    return rows.reshape(*values.shape[:-1], -1)


def weight_shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
    """Of the arrays that it reads."""
    layers = {"network.embed": (width, FEATURES)}
    for head in ("correction", "network.critic"):
        layers |= {f"{head}.0": (width, width), f"{head}.2": (2, width)}
    for layer in (f"network.layers.{index}" for index in range(depth)):
        layers |= {f"{layer}.{part}": (width, width) for part in ("own", "cell", "update")}
        layers[f"{layer}.speak"] = width // 2, width
        layers[f"{layer}.hear"] = width, EDGE_CHANNELS * (width // 2)
    biased = [name for name in layers if not name.endswith(("cell", "hear"))]
    return (
        {"trust": ()}
        | {f"{name}.weight": shape for name, shape in layers.items()}
        | {f"{name}.bias": layers[name][:1] for name in biased}
    )
