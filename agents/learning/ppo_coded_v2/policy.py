"""``ppo-coded-v2`` as it plays, in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.learning.features import EDGE_CHANNELS, NEED_SHARES
from agents.learning.ppo_coded_v2.graph import FEATURES, describe
from agents.policy import EnvOrScenario, Interface
from agents.search.coded_search import CORRECTED, CodedSearch
from agents.search.judge import Judge, Outcomes, Weighing
from agents.search.slots import FEW_DEVICES
from d2d_env.runtime.arrays import Array, Flags, Floats, Ints, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.observations import as_batch

Weights = Mapping[str, Floats]

BOUND = 1.2  # No factor on a priority is above e to this power, or below its inverse.
# It sends no slot that trails the search's best by more than this share of that one's length.
_SLACK = 0.35
_MOST_REPRICING = 2.0
# The stored name of the weight that says how much the critic counts beside the search, 0 to 1.
CRITIC_SHARE = "trust"
_MOST_SLOTS, _MOST_SLOTS_WITH_REQUESTS = 5, 16  # The slots whose outcomes it values.


class CorrectedSearch(CodedSearch):
    """``coded-search``, corrected by a graph network in three bounded ways.

    The network scales each device's priority, and the price of time. And where a slot's outcome is
    certain, its estimate of the time left helps to choose among the slots that the search finds
    nearly as good.
    """

    def __init__(self, env: EnvOrScenario, weights: Weights, **options: Any) -> None:
        super().__init__(env, **options)
        self._weights = weights

    def interface(self) -> Interface:
        return super().interface() or Interface(CORRECTED, {"effort": self.tuning["effort"]})

    def _judge(self, price_share: float) -> Judge:
        return LearnedJudge(price_share, self._weights, self._planned)


class LearnedJudge(Judge):
    """The network's judge. With requests it only picks, as a factor tells little of routes."""

    def __init__(self, price_share: float, weights: Weights, scenario: Scenario) -> None:
        super().__init__(price_share)
        self._weights, self._scenario = weights, scenario
        self._critic_share = float(weights[CRITIC_SHARE])

    def weigh(self, obs: Observation, priority: Floats, left: Ints, useful: Flags) -> Weighing:
        weights, graph = self._weights, describe(as_batch(obs), self._scenario)
        nodes, left_shares = (
            embed(weights, graph),
            priority * left / max(float(priority @ left), 1e-300),
        )
        priority = priority * np.exp(log_factors(weights, nodes)[0])
        # Serving a share of the priority that is left saves ``scale`` times that share of the time.
        scale = np.exp(np.clip(_head(weights, "correction", nodes)[0, :, 1] @ left_shares, -2, 2))
        time = scale * time_left(weights, nodes, graph).item()
        learned_price = priority @ left / max(time, 1e-300)

        def blended(best_rate: float) -> float:
            price = self.price(best_rate)
            factor = np.clip(learned_price / (price or 1), 1 / _MOST_REPRICING, _MOST_REPRICING)
            return price * float(factor) ** self._critic_share

        return Weighing(priority, blended)

    def pick(self, lag: Floats, length: Floats, outcomes: Outcomes) -> int:
        scenario, share, best = self._scenario, self._critic_share, int(lag.argmin())
        most = _MOST_SLOTS_WITH_REQUESTS if scenario.has_requests else _MOST_SLOTS
        close = np.unique(lag.round(6), return_index=True)[1][:most]
        close = close[lag[close] <= _SLACK * length[best]]
        is_certain = not scenario.loses_packets and scenario.num_devices <= FEW_DEVICES
        if len(close) < 2 or not (share and is_certain):
            return best
        total = length[close] + self._time_left(describe(outcomes(close), scenario))
        return int(close[((1 - share) * lag[close] + share * total).argmin()])

    def _time_left(self, graph: Mapping[str, Floats]) -> Floats:
        return time_left(self._weights, embed(self._weights, graph), graph)


# These are the twins of ``BoundedCorrector``'s layers. They take its weights, and batches.
def embed(weights: Weights, graph: Mapping[str, Array]) -> Array:
    nodes = np.maximum(_linear(weights, "network.embed", graph["nodes"]), 0)
    need_shares = graph[NEED_SHARES][..., 0]
    pooling, depth = (need_shares / (need_shares.sum(axis=1, keepdims=True) + 1e-20))[:, None], 0
    edges = graph["edges"].transpose(0, 2, 1, 3).reshape(len(nodes), -1, nodes.shape[1])
    while f"{(layer := f'network.layers.{depth}')}.own.weight" in weights:
        heard = (edges @ _linear(weights, f"{layer}.speak", nodes)).reshape(*nodes.shape[:2], -1)
        mixed = _linear(weights, f"{layer}.own", nodes) + _linear(weights, f"{layer}.hear", heard)
        mixed += _linear(weights, f"{layer}.cell", pooling @ nodes)
        nodes, depth = nodes + _linear(weights, f"{layer}.update", np.maximum(mixed, 0)), depth + 1
    return nodes


def log_factors(weights: Weights, nodes: Floats) -> Array:
    return BOUND * np.tanh(_head(weights, "correction", nodes)[..., 0] / BOUND)


def time_left(weights: Weights, nodes: Floats, graph: Mapping[str, Array]) -> Array:
    """The critic's estimate of the time left, in units of B/W."""
    shares = np.exp(4 * np.tanh(_head(weights, "network.critic", nodes) / 4))
    return (shares * graph[NEED_SHARES]).sum(axis=(1, 2)) / 8


def _head(weights: Weights, name: str, nodes: Floats) -> Array:
    return _linear(weights, f"{name}.2", np.maximum(_linear(weights, f"{name}.0", nodes), 0))


def _linear(weights: Weights, name: str, values: Array) -> Array:
    rows = values.reshape(-1, values.shape[-1]).dot(weights[f"{name}.weight"].T)
    rows += weights.get(f"{name}.bias", 0)
    return rows.reshape(*values.shape[:-1], -1)


def weight_shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights that the policy reads."""
    layers = {"network.embed": (width, FEATURES)}
    for head in ("correction", "network.critic"):
        layers |= {f"{head}.0": (width, width), f"{head}.2": (2, width)}
    for layer in (f"network.layers.{index}" for index in range(depth)):
        layers |= {f"{layer}.{part}": (width, width) for part in ("own", "cell", "update")}
        layers[f"{layer}.speak"] = width // 2, width
        layers[f"{layer}.hear"] = width, EDGE_CHANNELS * (width // 2)
    biased = [name for name in layers if not name.endswith(("cell", "hear"))]
    return (
        {CRITIC_SHARE: ()}
        | {f"{name}.weight": shape for name, shape in layers.items()}
        | {f"{name}.bias": layers[name][:1] for name in biased}
    )
