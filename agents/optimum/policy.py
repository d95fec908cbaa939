"""``optimal``: follows the exact solution."""

from typing import Any

import numpy as np

from agents.actions import xor_action
from agents.optimum.solver import (
    Solution,
    list_deliveries,
    list_moves,
    new_tables,
    require_solvable,
    solve,
)
from agents.policy import Policy
from d2d_env.arrays import Array, Observation
from d2d_env.jit import kernel
from d2d_env.lookahead import try_actions

_MOVES_TRIED = 32


class Optimal(Policy):
    """The fastest XOR schedule for a small network with a fixed channel. It ignores R_th."""

    def __init__(self, env: Any, *, seed: int | None = None) -> None:
        super().__init__(env, seed=seed)
        require_solvable(self.scenario)
        self._solved: tuple[Array, Solution] | None = None

    def act(self, obs: Observation) -> Array:
        """Of the best moves, the one that is best as the env carries it out.

        Below 1 bit/s/Hz a listener may hear two packets, and takes the stronger whatever the plan.
        """
        solution = self._solution(obs)
        state = int((solution.bit_of * obs["has"]).sum())
        layouts, deliveries, times = _rate_moves(solution, state)
        actions = []
        for move in np.argsort(times, kind="stable")[:_MOVES_TRIED]:
            layout, file_for = layouts[move], (solution.bit_of & deliveries[move]).argmax(axis=1)
            plan = solution.powers[layout], solution.layouts[layout], file_for
            actions.append(xor_action(*plan, solution.rates[layout], obs["has"].shape[1]))
        after, durations_s = try_actions(self.scenario, obs, np.array(actions))
        time_to_go = solution.time_to_go[(solution.bit_of * after["has"]).sum(axis=(1, 2))]
        return actions[np.argmin(durations_s / self.scenario.file_time_s + time_to_go)]

    def _solution(self, obs: Observation) -> Solution:
        """One solution serves all the slots of an episode."""
        if self._solved is not None:
            capacity, solution = self._solved
            if np.array_equal(capacity, obs["capacity"]) and obs["has"][solution.bit_of == 0].all():
                return solution
        self._solved = obs["capacity"].copy(), solve(obs)
        return self._solved[1]


@kernel
def _rate_moves(solution: Solution, state: int) -> tuple[list[int], list[int], list[float]]:
    """Every move from ``state``: its layout, what it delivers, and the time to the end."""
    audiences, table, moves = new_tables(solution.layouts)
    list_deliveries(solution.start, solution.bit_of, state, table)
    layouts, deliveries, times = [], [], []
    for layout in range(len(audiences)):
        for move in moves[: list_moves(audiences[layout], table, moves)]:
            layouts.append(layout)
            deliveries.append(move)
            times.append(1 / solution.rates[layout] + solution.time_to_go[state | move])
    return layouts, deliveries, times
