"""The simulator of ``action_mode="ranked"``."""

from d2d_env.engine.scored_simulator import ScoredSimulator
from d2d_env.engine.simulator import Group
from d2d_env.runtime.arrays import Array, Flags, Floats, Info, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.ranking import Rankings


class RankedSimulator(ScoredSimulator):
    """A step is a slot, and an action has an entry for each candidate of ``Rankings``."""

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        rankings = self._rankings = Rankings(
            num_envs, scenario.num_devices, scenario.num_candidates
        )
        super().__init__(scenario, num_envs, rankings.draft, rankings.arrays.features)

    def _begin_drafts(self, obs: Observation, group: Group, envs: Flags) -> None:
        self._rankings.rank(obs, group.scenario, group.rules, envs)

    def advance(self, actions: Floats) -> None:
        is_running = self._checked_running(actions)
        for group in self.groups:
            due = is_running & group.members
            self._rankings.set_powers(actions, group.scenario, due)
            self._play_drafts(group, due)
        self._reward_rise_to(self._score_between_slots.copy())

    def describe_coming(self, which: int | None = None) -> dict[str, Array]:
        candidates = self._rankings.arrays.candidates
        return {"candidates": (candidates if which is None else candidates[which]).copy()}

    def describe_step(self, env: int) -> Info:
        return self.describe_slot(env) | self.describe_coming(env)
