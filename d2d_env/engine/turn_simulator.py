"""The simulator with a device's turn as its step, and a potential-based reward."""

from typing import Any

import numpy as np

from d2d_env.engine.simulator import Group, Simulator
from d2d_env.runtime.arrays import Array
from d2d_env.scenario import Scenario
from d2d_env.views.observations import for_planning
from d2d_env.views.rounds import Rounds
from d2d_env.views.shaping import forfeit_time

_REWARD_PER_FILE = 0.25


class TurnSimulator(Simulator):
    """An action is a choice of ``Rounds``. The last turn of a round plays the slot.

    A reward is the rise of one score: the expected saving of the slot so far, less the time to
    go, less the time gone. Only the last is left at the end, so the return is linear in it.
    """

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        super().__init__(scenario, num_envs)
        self._rounds = Rounds(num_envs, scenario.num_devices)
        self._scale, self._rewards = np.zeros(num_envs), np.zeros(num_envs)
        self._score, self._score_between = np.zeros(num_envs), np.zeros(num_envs)
        self._played = np.zeros(num_envs, bool)

    def start(self, env: int, generator: np.random.Generator) -> None:
        super().start(env, generator)
        self._open(self.group_of(env), np.arange(len(self._played)) == env)
        wants, time_to_go = self.state.initial_wants[env].sum(), self._rounds.arrays.time_to_go[env]
        self._scale[env] = _REWARD_PER_FILE * wants / time_to_go
        self._score[env], self._rewards[env], self._played[env] = -time_to_go, 0.0, False

    def advance(self, actions: Array) -> None:
        arrays = self._rounds.arrays
        was_open = arrays.is_open.copy()
        if sum(self._rounds.choose(actions, group.rules, group.members) for group in self.groups):
            np.not_equal(was_open, arrays.is_open, out=self._played)
            for group in self.groups:
                due = self._played & group.members
                if group.scenario.has_requests:
                    self._rounds.replace_useless(due)
                self._play_slots(group, arrays.levels, due.nonzero()[0])
                self._open(group, due)
        else:
            self._played.fill(False)
        score = self._score_between + arrays.expected_saving
        self._rewards = (score - self._score) * self._scale
        self._score = score

    def _open(self, group: Group, envs: Array) -> None:
        state, scenario, arrays = self.state, group.scenario, self._rounds.arrays
        obs = {"has": state.has, "capacity": state.capacity, "mean_capacity": state.mean_capacity}
        obs |= {"wants": state.wants} if scenario.has_requests else {}
        self._rounds.open(
            for_planning(obs | {"rank": state.rank}, scenario), scenario, group.rules, envs
        )
        time = state.elapsed_s / scenario.file_time_s + arrays.time_to_go
        np.negative(time, out=self._score_between, where=envs)
        for env in (envs & (state.terminated | state.truncated)).nonzero()[0].tolist():
            arrays.is_open[env] = False
            if state.truncated[env]:
                time[env] = max(time[env], forfeit_time(self.full_observation(env), scenario))
                self._score_between[env] = -time[env]

    def reward(self, env: int) -> float:
        return self._rewards.item(env)

    def rewards(self) -> Array:
        return self._rewards.copy()

    def observe(self, which: int | None = None) -> Array:
        features = self._rounds.arrays.features
        return (features if which is None else features[which]).copy()

    def describe_step(self, env: int) -> dict[str, Any]:
        return self.describe_slot(env) if self._played[env] else {}

    def describe_steps(self, played: Array) -> dict[str, Any]:
        return super().describe_steps(played & self._played)
