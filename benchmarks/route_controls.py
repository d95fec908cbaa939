"""How much of ``ppo-coded-v2``'s gain on ``library`` comes from its inputs, and not its network.

Each control is that agent with a straight line in place of the network. All are tuned.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

import agents
from agents.comparison.statistics.digits import interval
from agents.learning.features import NEED_SHARES
from agents.learning.ppo_coded_v2 import graph as columns
from agents.learning.ppo_coded_v2.policy import CRITIC_SHARE, LearnedJudge
from agents.scheduling.rate_aware import Constant
from agents.search.coded_search import CodedSearch
from agents.search.judge import Judge
from d2d_env.runtime.arrays import Array
from d2d_env.views.observations import as_batch

LINE_SHARE = Constant(0.6, (0.2, 0.4, 0.6, 1.0), 0, 1)


def sums(graph: Mapping[str, Array]) -> Array:
    """For each state: the span, the same at a low SIR, all links' time, and the paths' needs."""
    routes, (span, needs) = (
        graph["nodes"][..., columns.coded.FEATURES :],
        graph[NEED_SHARES].sum(1).T,
    )
    shares = routes[..., columns._TIME_IN] / 4
    low = np.sqrt((shares * routes[..., columns._LOW_LOAD_IN]).sum(axis=1))
    return np.column_stack([span, span * low, span * shares.sum(axis=1), needs])


def experience(episodes: int) -> tuple[Array, Array]:
    """The sums of the states that ``coded-search`` meets on training seeds, and the times left."""
    env, (first,) = gym.make("CLNC-D2D-v0", scenario="library"), agents.training_seeds(1)
    policy: Any = agents.make_policy("coded-search", env)
    inputs, times_left = [], []
    for seed in range(first, first + episodes):
        obs, lengths, is_over = env.reset(seed=seed)[0], [], False
        while not is_over:
            inputs.append(sums(columns.describe(as_batch(obs), policy.scenario))[0])
            obs, reward, is_over, _, _ = env.step(policy.act(obs))
            lengths.append(-float(reward) / policy.scenario.file_time_s)
        times_left += np.cumsum(lengths[::-1])[::-1].tolist()
    return np.array(inputs), np.array(times_left)


def control(inputs: Array, times_left: Array) -> type[CodedSearch]:
    slopes = np.linalg.lstsq(inputs, times_left)[0]

    class LineJudge(LearnedJudge):
        def _time_left(self, graph: Mapping[str, Array]) -> Array:
            return sums(graph)[:, : len(slopes)] @ slopes

    class Line(CodedSearch):
        constants: ClassVar = {**CodedSearch.constants, "line_share": LINE_SHARE}

        def _judge(self, price_share: float) -> Judge:
            share = {CRITIC_SHARE: np.array(self.tuning["line_share"])}
            return LineJudge(price_share, share, self._planned)

    return Line


if __name__ == "__main__":
    inputs, times_left = experience(300)
    policies: dict[str, Any] = {
        "the span alone": control(inputs[:, :1], times_left),
        "four sums": control(inputs, times_left),
        "ppo-coded-v2": "ppo-coded-v2",
    }
    result = agents.compare(
        policies, "library", reference="coded-search", episodes=200, tune=True, progress=False
    )
    for name in policies:
        print(f"| {name} | {interval(result.ratio(name))} |")
    print("The agent over four sums:", interval(result.ratio("ppo-coded-v2", "four sums")))
