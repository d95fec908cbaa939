"""What the simulators for stock learners share: features of a draft, and a shaped reward."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from d2d_env.engine.simulator import Group, Simulator
from d2d_env.runtime.arrays import Flags, Floats, Observation
from d2d_env.runtime.jit import kernel, with_fixed_types
from d2d_env.scenario import Scenario
from d2d_env.views.drafts import Draft
from d2d_env.views.observations import for_planning
from d2d_env.views.shaping import forfeit_time

_REWARD_PER_FILE = 0.25


class ScoredSimulator(Simulator, ABC):
    """A reward is the rise of one score: minus the time gone, and minus the time to go.

    Only the first is left at the end, so the return is linear in the completion time.
    """

    def __init__(self, scenario: Scenario, num_envs: int, draft: Draft, features: Floats) -> None:
        super().__init__(scenario, num_envs)
        self._draft, self._features = draft, features
        self._scale, self._score_between_slots = np.zeros(num_envs), np.zeros(num_envs)
        self._score: Floats = np.zeros(num_envs)
        self._rewards: Floats = np.zeros(num_envs)

    @abstractmethod
    def _begin_drafts(self, obs: Observation, group: Group, envs: Flags) -> None: ...

    def start(self, generators: Mapping[int, np.random.Generator]) -> None:
        super().start(generators)
        envs, is_new = list(generators), np.zeros(len(self._score), bool)
        is_new[envs] = True
        for group in self.groups:
            self._open(group, is_new & group.members)
        wants = self.state.initial_wants[envs].sum(axis=1)
        time_to_go = np.where(wants > 0, self._draft.time_to_go[envs], 1.0)
        self._scale[envs] = _REWARD_PER_FILE * np.maximum(wants, 1) / time_to_go
        self._score[envs], self._rewards[envs] = self._score_between_slots[envs], 0.0

    def _play_drafts(self, group: Group, envs: Flags) -> None:
        self._play_slots(group, self._draft.levels, envs.nonzero()[0])
        self._open(group, envs)

    def _open(self, group: Group, envs: Flags) -> None:
        state, scenario = self.state, group.scenario
        obs = {"has": state.has, "rank": state.rank, "capacity": state.capacity}
        obs["mean_capacity"] = state.mean_capacity
        if self._may_request or self._may_lose:
            obs |= self._further_entries(scenario)
        self._begin_drafts(for_planning(obs, scenario), group, envs)
        scores, clock = self._score_between_slots, (state.elapsed_s, scenario.file_time_s)
        _write_scores(*clock, self._draft.time_to_go, envs, scores)
        if self.base_stations:  # The episode lasts at least until their queues are empty.
            np.minimum(
                scores, -self.base_stations.done_s / scenario.file_time_s, out=scores, where=envs
            )
        for env in state.truncated.nonzero()[0].tolist():
            if envs[env]:
                scores[env] = min(scores[env], -forfeit_time(self.full_observation(env), scenario))

    def _reward_rise_to(self, score: Floats) -> None:
        self._rewards = (score - self._score) * self._scale
        self._score = score

    def reward(self, env: int) -> float:
        return self._rewards.item(env)

    def rewards(self) -> Floats:
        return self._rewards.copy()

    def observe(self, which: int | None = None) -> Floats:
        return (self._features if which is None else self._features[which]).copy()


@with_fixed_types
@kernel
def _write_scores(
    elapsed_s: Floats, file_time_s: float, time_to_go: Floats, where: Flags, scores: Floats
) -> None:
    for env in range(len(where)):
        if where[env]:
            scores[env] = -(elapsed_s[env] / file_time_s + time_to_go[env])
