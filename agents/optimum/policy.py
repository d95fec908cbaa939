"""``optimal``: follows the exact solution."""

import heapq
import itertools

import numpy as np

from agents.optimum.solver import (
    Solution,
    list_deliveries,
    list_moves,
    new_tables,
    require_solvable,
    solve,
)
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.actions import xor_action
from d2d_env import Schedule
from d2d_env.engine.lookahead import try_actions
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation
from d2d_env.runtime.jit import kernel

_DEEPEST_FIRST = 1 + 1e-6  # Among paths that are equal but for rounding.


class Optimal(ReferencePolicy):
    """The fastest XOR schedule for a small network with a fixed channel. It ignores R_th."""

    def __init__(self, env: EnvOrScenario, *, seed: int | None = None) -> None:
        super().__init__(env, seed=seed)
        require_solvable(self.scenario)
        self._solved: tuple[Array, Solution] | None = None

    def decide(self, obs: Observation) -> Array:
        """The first move of the best path as the env carries it out, by A* on the solver's times.

        Below 1 bit/s/Hz a listener may hear two packets, and takes the stronger whatever the
        solver assigned to it. Where that does not happen, the search goes straight to the end.
        """
        if obs["has"].all():
            return Schedule.idle(*obs["has"].shape).to_action()
        solution, order = self._solution(obs), itertools.count()
        if solution.time_to_go[(solution.bit_of * obs["has"]).sum()] == np.inf:  # By the table.
            return Schedule.idle(*obs["has"].shape).to_action()
        no_action = np.empty(0, np.float32)
        frontier: list[tuple[float, int, float, Marks, Floats]] = [
            (0, -1, 0, obs["has"], no_action)
        ]
        visited = set()
        while True:
            _, _, elapsed, has, first_action = heapq.heappop(frontier)
            if has.all():
                return first_action
            if has.tobytes() in visited:
                continue
            visited.add(has.tobytes())
            actions = _all_actions(solution, has)
            after, durations_s = try_actions(self.scenario, {**obs, "has": has}, actions)
            arrivals = elapsed + durations_s / self.scenario.file_time_s
            to_go = solution.time_to_go[(solution.bit_of * after["has"]).sum(axis=(1, 2))]
            for move, estimate in enumerate(arrivals + _DEEPEST_FIRST * to_go):
                first = first_action if first_action.size else actions[move]
                entry = estimate, next(order), arrivals[move], after["has"][move], first
                heapq.heappush(frontier, entry)

    def _solution(self, obs: Observation) -> Solution:
        """One solution serves all the slots of an episode."""
        if self._solved is not None:
            capacity, solution = self._solved
            if np.array_equal(capacity, obs["capacity"]) and obs["has"][solution.bit_of == 0].all():
                return solution
        self._solved = obs["capacity"].copy(), solve(obs, self.scenario)
        return self._solved[1]


def _all_actions(solution: Solution, has: Marks) -> Array:
    actions = []
    for layout, delivered in _list_all_moves(solution, int((solution.bit_of * has).sum())):
        file_for = (solution.bit_of & delivered).argmax(axis=1)
        plan = solution.powers[layout], solution.layouts[layout], file_for
        actions.append(xor_action(*plan, solution.rates[layout], has.shape[1]))
    return np.array(actions)


@kernel
def _list_all_moves(solution: Solution, state: int) -> list[tuple[int, int]]:
    """Every move from ``state``: its layout, and the state bits that it delivers."""
    audiences, table, moves = new_tables(solution.layouts)
    list_deliveries(solution.start, solution.bit_of, state, table)
    found = []
    for layout in range(len(audiences)):
        for move in moves[: list_moves(audiences[layout], table, moves)]:
            found.append((layout, move))
    return found
