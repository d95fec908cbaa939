"""The bare env of a comparison, from which all times are taken, whatever is put around it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium

from agents.adapters.adapt import PER_DEVICE
from d2d_env import Scenario
from d2d_env.env import D2DEnv
from d2d_env.runtime.arrays import Observation
from d2d_env.turns import TurnsEnv


class PlayedSlot(NamedTuple):
    obs: Observation  # After the slot.
    duration_s: float
    info: dict[str, Any]
    full_powers: Any = 1.0  # Of each device, as a multiple of the scenario's.


# Called at the start of an episode with a slot of no length and no info, and after each slot.
Watcher = Callable[[PlayedSlot], None]


def bare_env(face: str, scenario: Scenario) -> Any:
    if face == "turns":
        return TurnsEnv(scenario)
    return D2DEnv(scenario, action_mode="roles" if face in PER_DEVICE else face)


class Recorder(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Plays just the episode that ``expect`` names, and shows each of its slots to a watcher."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.bare, self._is_by_slots = env, isinstance(env, D2DEnv)
        self._seed: int | None = None
        self._watch: Watcher | None = None
        self.was_started = self.is_over = False

    def expect(self, seed: int, watch: Watcher) -> None:
        self._seed, self._watch, self._elapsed_s = seed, watch, 0.0
        self.was_started = self.is_over = False

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        if options:
            raise ValueError("a wrapper changes the scenario at reset; leave it out of wrap")
        if self.was_started and self._elapsed_s:
            self.is_over = True  # Given up. What follows is no part of the episode.
        obs, info = self.env.reset(seed=self._seed)
        if self._watch is not None and not self.is_over:
            self.was_started, self._full_powers = True, self.bare._full_powers()
            self._watch(PlayedSlot(self.bare.full_observation(), 0.0, {}))
        return obs, info

    def step(self, action: Any) -> Any:
        obs, reward, terminated, truncated, info = result = self.env.step(action)
        if info and self._watch is not None and not self.is_over:
            if self._is_by_slots:
                slot = PlayedSlot(obs, -float(reward), info, self._full_powers)
            else:
                duration_s = info["elapsed_s"] - self._elapsed_s
                slot = PlayedSlot(self.bare.full_observation(), duration_s, info, self._full_powers)
            self._elapsed_s, self.is_over = info["elapsed_s"], terminated or truncated
            self._watch(slot)
        return result
