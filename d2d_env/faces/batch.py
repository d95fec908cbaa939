"""A Gymnasium vector env on a simulator of many episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from d2d_env.faces.options import READ_ONLY, changed_scenario, same_size
from d2d_env.faces.single import Face
from d2d_env.rendering.snapshot import take_snapshot
from d2d_env.runtime.arrays import Flags, Info
from d2d_env.scenario import Scenario
from d2d_env.scenario_files import ScenarioSource, load_scenario
from d2d_env.spaces import BatchStep, Reset


class BatchEnv(Face, VectorEnv):
    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array", "ansi"],
        "render_fps": 4,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **arguments: object,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise ValueError(f"num_envs must be a whole number from 1; got {num_envs!r}")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise ValueError(f"render_mode must be rgb_array or ansi here; got {render_mode!r}")
        if max_episode_steps is not None and not max_episode_steps >= 1:
            raise ValueError(f"max_episode_steps must be 1 or more; got {max_episode_steps!r}")
        self.num_envs, self.render_mode = int(num_envs), render_mode
        self._mode, self._max_steps = AutoresetMode(autoreset_mode), max_episode_steps
        self.metadata = {**self.metadata, "autoreset_mode": self._mode}
        self._simulator = self._new_simulator(load_scenario(scenario, **arguments), self.num_envs)
        self.single_observation_space, self.single_action_space = self._spaces(self.scenario)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._action_shape = tuple(self.action_space.shape or ())
        self._generators: dict[int, np.random.Generator] = {}
        self._everywhere = np.ones(self.num_envs, bool)
        self._steps, self._ended = np.zeros(self.num_envs, int), np.zeros(self.num_envs, bool)

    @property
    def scenario(self) -> Scenario:
        """The first env's scenario. Others differ only after a partial reset with options."""
        return self.scenario_of(0)

    @scenario.setter
    def scenario(self, _: object) -> None:
        raise AttributeError(READ_ONLY)

    def scenario_of(self, env: int) -> Scenario:
        return self._simulator.group_of(env).scenario

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, object] | None = None,
    ) -> Reset:
        """Start new episodes: everywhere, or where ``options["reset_mask"]`` is true."""
        changes = dict(options or {})
        mask = np.asarray(changes.pop("reset_mask", np.ones(self.num_envs)), bool)
        if mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must have {self.num_envs} flags; got {mask.shape}")
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or {self.num_envs}; got {len(seed)}")
        seeds = [int(one) if isinstance(one, np.integer) else one for one in seed]
        generators = {
            env: seeding.np_random(seeds[env])[0]
            for env in np.flatnonzero(mask).tolist()
            if seeds[env] is not None or env not in self._generators
        }
        if changes:
            self._change(changes, mask)
        self._generators |= generators
        if mask[0] and seeds[0] is not None:
            super().reset(seed=seeds[0])
        self._restart(mask)
        return self._simulator.observe(), self._describe_coming(mask)

    def _change(self, changes: dict[str, object], mask: Flags) -> None:
        changed = [
            (changed_scenario(group.scenario, changes, self._spaces), group.members & mask)
            for group in self._simulator.groups
            if (group.members & mask).any()
        ]
        if changed and not same_size(changed[0][0], self.scenario):
            if not mask.all():
                raise ValueError("the envs of a batch share N and F; change them for all at once")
            self._simulator = self._new_simulator(changed[0][0], self.num_envs)
        for scenario, envs in changed:
            self._simulator.assign(scenario, envs)

    def step(self, actions: ArrayLike) -> BatchStep:
        simulator, had_ended = self._simulator, self._ended
        is_stuck = self._mode is AutoresetMode.DISABLED and had_ended.any()
        if is_stuck or len(self._generators) < self.num_envs:
            raise ResetNeeded("an env has no running episode; call reset() before step()")
        simulator.advance(self._checked(actions, self._action_shape))
        self._steps = self._steps + 1  # Not in place: a copy may have a read-only array.
        self._restart(had_ended)
        rewards, state = simulator.rewards(), simulator.state
        terminated, truncated = state.terminated.copy(), state.truncated.copy()
        if self._may_advise and truncated.any():
            self._advise(self.scenario_of(int(truncated.argmax())))
        if self._max_steps is not None:  # As TimeLimit does: also in the step that terminates.
            truncated |= self._steps >= self._max_steps
            state.truncated[:] = truncated
        self._ended = ended = terminated | truncated
        info = simulator.describe_steps(~had_ended)
        if self._mode is AutoresetMode.SAME_STEP and ended.any():
            final_obs = np.full(self.num_envs, None, object)
            for env in np.flatnonzero(ended).tolist():
                final_obs[env] = simulator.observe(env)
            final_info = simulator.describe_steps(ended) | self._describe_coming(ended)
            final = {"final_obs": final_obs, "final_info": final_info}
            masks = {f"_{key}": ended.copy() for key in final}
            info = simulator.describe_steps(~ended) | final | masks
            self._restart(ended)
        info |= self._describe_coming(self._everywhere)
        return simulator.observe(), rewards, terminated, truncated, info

    def _describe_coming(self, mask: Flags) -> Info:
        info = self._simulator.describe_coming()
        return info | {f"_{key}": np.array(mask) for key in info}

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        if len(self._generators) < self.num_envs:
            raise ResetNeeded("call reset() before render()")
        from d2d_env.rendering.viewer import Viewer

        viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        envs = range(self.num_envs)
        return tuple(viewer.show(take_snapshot(self._simulator, env)) for env in envs)

    def _restart(self, mask: Flags) -> None:
        if envs := mask.nonzero()[0].tolist():
            self._simulator.start({env: self._generators[env] for env in envs})
            self._steps = np.where(mask, 0, self._steps)
            self._ended = self._ended & ~mask
