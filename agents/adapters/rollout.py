"""Running a model on its matching env for one episode."""

import functools
import itertools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba.core import event

from agents.adapters.adapt import PER_DEVICE, Adapted, Model
from agents.adapters.env_matching import matching_env, takes_masks
from agents.adapters.fresh_start import fresh_policy
from agents.adapters.recorder import Watcher
from agents.adapters.sb3_models import own_noise
from agents.wrappers.checks import is_sb3_env, layers
from d2d_env import Scenario
from d2d_env.spaces import AnyEnv


class Rollout:
    def __init__(self, adapted: Adapted, scenario: Scenario) -> None:
        self._model, self._deterministic = adapted.model, adapted.deterministic
        self._matched = matching_env(adapted, scenario)
        self.bare, self.interface = self._matched.recorder.bare, self._matched.interface
        self.is_per_device, self._masker = self._matched.face in PER_DEVICE, None
        if takes_masks(self._model):
            self._masker = next(e for e in layers(self._matched.env) if hasattr(e, "action_masks"))

    def play(self, seed: int, watch: Watcher) -> float:
        """Play one episode, and return the seconds spent on decisions.

        Those include the work of the model's interface and wrappers, and leave out any compiling.
        """
        recorder, env, face, normalise = self._matched
        model = fresh_policy(self._model, seed)
        is_batch, state, is_start = is_sb3_env(env), None, np.ones(1, bool)
        if face in PER_DEVICE:
            is_start = np.ones(len(env.possible_agents), bool)
            env = _Team(env)
        with (
            event.install_listener("numba:compile", event.TimingListener()) as compiling,
            own_noise(model, not self._deterministic, len(is_start)) as draw_noise,
        ):
            clock_s = functools.partial(_clock_s, compiling)
            recorder.expect(seed, watch, clock_s)
            started_s, steps = clock_s(), itertools.count()
            obs, is_over = env.reset() if is_batch else env.reset(seed=seed)[0], False
            if not recorder.was_started:
                raise ValueError("the wrappers did not reset the env that wrap was given")
            while not (is_over or recorder.is_over):
                draw_noise(next(steps))
                seen = normalise(obs) if normalise else obs
                action, state = self._decide(model, seen, state, is_start)
                obs, _, *flags, _ = env.step(action)
                is_over, is_start = any(flags), np.zeros_like(is_start)
            return clock_s() - started_s - recorder.simulating_s

    def _decide(self, model: Model, obs: Any, state: Any, is_start: object) -> tuple[Any, Any]:
        masks = {} if self._masker is None else {"action_masks": self._masker.action_masks()}
        if not hasattr(model, "predict"):
            if self._matched.face in PER_DEVICE:
                return [model(own) for own in obs], None
            return model(obs, **masks), None
        return model.predict(
            obs, state=state, episode_start=is_start, deterministic=self._deterministic, **masks
        )


def _clock_s(compiling: event.TimingListener) -> float:
    """A wall clock that stands still while numba compiles."""
    return time.perf_counter() - (compiling.duration if compiling.done else 0.0)


class _Team:
    """A ``ParallelEnv`` as one env, with a row for each device."""

    def __init__(self, env: AnyEnv) -> None:
        self._env, self._agents = env, env.possible_agents

    def reset(self, seed: int) -> tuple[Any, None]:
        return self._rows(self._env.reset(seed=seed)[0]), None

    def step(self, actions: Iterable[int]) -> tuple[Any, None, bool, None]:
        obs, *_ = self._env.step(dict(zip(self._agents, actions, strict=True)))
        is_over = not self._env.agents
        return None if is_over else self._rows(obs), None, is_over, None

    def _rows(self, obs: Any) -> Any:
        return np.stack([obs[agent] for agent in self._agents])
