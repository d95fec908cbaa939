"""``ppo-coded-v2`` as it plays, in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.learning.features import EDGE_CHANNELS
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.search.coded_search import CodedSearch
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.observations import as_batch

BOUND = 1.5  # No factor of a correction is above e to this power, or below its inverse.
CORRECTIONS = 2  # For each device: of its priority, and of the cost of its links.


class CorrectedSearch(CodedSearch):
    """``coded-search``, with the factors that a graph network gives. It changes nothing else."""

    name = "ppo-coded-v2"

    def __init__(self, env: Any, weights: Mapping[str, Array], **options: Any) -> None:
        super().__init__(env, **options)
        self._layers = weights

    def _factors(self, obs: Observation) -> Array:
        graph = {key: batch[0] for key, batch in describe(as_batch(obs), self._planned).items()}
        return np.exp(log_factors(self._layers, graph), dtype=np.float64)


def log_factors(weights: Mapping[str, Array], graph: Mapping[str, Array]) -> Array:
    """N × 2, for one graph. It is the twin of ``BoundedCorrector``, whose weights these are."""

    def linear(name: str, values: Array) -> Array:
        return values @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", 0)

    nodes = np.maximum(linear("network.embed", graph["nodes"]), 0)
    pooling, depth = graph["stakes"][:, 0] / (graph["stakes"][:, 0].sum() + 1e-20), 0
    while f"{(layer := f'network.layers.{depth}')}.own.weight" in weights:
        heard = np.hstack(graph["edges"] @ linear(f"{layer}.speak", nodes))
        mixed = linear(f"{layer}.own", nodes) + linear(f"{layer}.hear", heard)
        mixed += linear(f"{layer}.cell", pooling @ nodes)
        nodes, depth = nodes + linear(f"{layer}.update", np.maximum(mixed, 0)), depth + 1
    hidden = np.maximum(linear("correction.0", nodes), 0)
    return BOUND * np.tanh(linear("correction.2", hidden) / BOUND)


def weight_shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
    """Of the arrays that ``log_factors`` reads."""
    layers = {"network.embed": (width, FEATURES), "correction.0": (width, width)}
    layers["correction.2"] = CORRECTIONS, width
    for layer in (f"network.layers.{index}" for index in range(depth)):
        layers |= {f"{layer}.{part}": (width, width) for part in ("own", "cell", "update")}
        layers[f"{layer}.speak"] = width // 2, width
        layers[f"{layer}.hear"] = width, EDGE_CHANNELS * (width // 2)
    biased = [name for name in layers if not name.endswith(("cell", "hear"))]
    return {f"{name}.weight": shape for name, shape in layers.items()} | {
        f"{name}.bias": layers[name][:1] for name in biased
    }
