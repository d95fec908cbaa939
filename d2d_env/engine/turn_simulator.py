"""The simulator with a device's turn as its step."""

from collections.abc import Mapping

import numpy as np

from d2d_env.engine.scored_simulator import ScoredSimulator
from d2d_env.engine.simulator import Group
from d2d_env.runtime.arrays import Flags, Info, Ints, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.rounds import Rounds


class TurnSimulator(ScoredSimulator):
    """An action is a choice of ``Rounds``. The last turn of a round plays the slot.

    Within a round, the score also counts the saving that is expected of the slot so far.
    """

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        rounds = self._rounds = Rounds(num_envs, scenario.num_devices)
        super().__init__(scenario, num_envs, rounds.draft, rounds.arrays.features)
        self._played = np.zeros(num_envs, bool)

    def start(self, generators: Mapping[int, np.random.Generator]) -> None:
        super().start(generators)
        self._played[list(generators)] = False

    def _begin_drafts(self, obs: Observation, group: Group, envs: Flags) -> None:
        self._rounds.open(obs, group.scenario, group.rules, envs)
        self._rounds.arrays.is_open[self.state.terminated | self.state.truncated] = False

    def advance(self, actions: Ints) -> None:
        arrays, closed = self._rounds.arrays, 0
        was_open = arrays.is_open.copy()
        for group in self.groups:
            closed += self._rounds.choose(actions, group.rules, group.members)
        np.not_equal(was_open, arrays.is_open, out=self._played)
        for group in self.groups if closed else ():
            due = self._played & group.members
            if group.scenario.has_requests:
                self._rounds.replace_useless(due)
            self._play_drafts(group, due)
        self._reward_rise_to(self._score_between_slots + arrays.expected_saving)

    def describe_step(self, env: int) -> Info:
        return self.describe_slot(env) if self._played[env] else {}

    def describe_steps(self, played: Flags) -> Info:
        return super().describe_steps(played & self._played)
