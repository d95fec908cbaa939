"""The bare env of a comparison, from which all times are taken, whatever is put around it."""

import time
from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from agents.adapters.adapt import PER_DEVICE
from d2d_env import Scenario
from d2d_env.env import D2DEnv
from d2d_env.faces.single import SingleEnv
from d2d_env.runtime.arrays import Floats, Info, Observation
from d2d_env.spaces import GymWrapper, Reset, Step
from d2d_env.turns import TurnsEnv


class PlayedSlot(NamedTuple):
    obs: Observation  # After the slot.
    duration_s: float  # Without any wait for the base station.
    info: Info
    full_powers: Floats | float = 1.0  # Of each device, as a multiple of the scenario's.


# Called at the start of an episode with a slot of no length and no info, and after each slot.
Watcher = Callable[[PlayedSlot], None]


def bare_env(face: str, scenario: Scenario) -> SingleEnv:
    if face == "turns":
        return TurnsEnv(scenario)
    if face == "ranked":
        return D2DEnv(scenario, action_mode=face)
    mode = "roles" if face in PER_DEVICE else "schedule" if face == "shortlist" else face
    env = D2DEnv(scenario, action_mode=mode, num_candidates=Scenario.num_candidates)
    env._may_advise = False  # The notes of a comparison say more.
    return env


class Recorder(GymWrapper):
    """Plays just the episode that ``expect`` names, and shows each of its slots to a watcher.

    Attributes:
        simulating_s: The wall time of that episode which was no part of any decision. The ranked
            mode and Turns prepare a decision within each step, so their steps do not count here.
    """

    def __init__(self, env: SingleEnv) -> None:
        super().__init__(env)
        self.bare = env
        env._count_idnc_delay()
        self._is_plain = isinstance(env, D2DEnv) and env.scenario.action_mode != "ranked"
        self._seed: int | None = None
        self._watch: Watcher | None = None
        self.was_started = self.is_over = False
        self._clock_s, self.simulating_s = time.perf_counter, 0.0

    def expect(
        self, seed: int, watch: Watcher, clock_s: Callable[[], float] = time.perf_counter
    ) -> None:
        self._seed, self._watch, self._elapsed_s = seed, watch, 0.0
        self._clock_s, self.simulating_s = clock_s, 0.0
        self.was_started = self.is_over = False

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> Reset:
        if options:
            raise ValueError("a wrapper changes the scenario at reset; leave it out of wrap")
        if self.was_started and self._elapsed_s:
            self.is_over = True  # Given up. What follows is no part of the episode.
        started_s = self._clock_s()
        obs, info = self.env.reset(seed=self._seed)
        if self._watch is not None and not self.is_over:
            self.was_started, self._full_powers = True, self.bare._full_powers()
            self._watch(PlayedSlot(self.bare.full_observation(), 0.0, {}))
        self.simulating_s += self._clock_s() - started_s
        return obs, info

    def step(self, action: ArrayLike) -> Step:
        started_s = self._clock_s()
        obs, reward, terminated, truncated, info = result = self.env.step(action)
        if not self._is_plain:
            started_s = self._clock_s()
        if info and self._watch is not None and not self.is_over:
            if self._is_plain:  # Then the step shows all, and its reward is minus its length.
                duration_s = -float(reward)
            else:
                obs, duration_s = self.bare.full_observation(), info["elapsed_s"] - self._elapsed_s
            duration_s = max(duration_s - self.bare._base_station_wait_s(), 0.0)
            self._elapsed_s, self.is_over = info["elapsed_s"], terminated or truncated
            self._watch(PlayedSlot(obs, duration_s, info, self._full_powers))
        self.simulating_s += self._clock_s() - started_s
        return result
