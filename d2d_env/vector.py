"""Many episodes stepped by one kernel call: what ``gym.make_vec`` builds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from d2d_env import spaces
from d2d_env.engine.simulator import Simulator
from d2d_env.files.scenario_files import ScenarioSource, load_scenario
from d2d_env.rendering.snapshot import take_snapshot
from d2d_env.runtime.arrays import Array


class D2DVectorEnv(VectorEnv):
    """Equal, step for step, to ``num_envs`` single envs with the seeds ``seed``, ``seed + 1``, ...

    It takes the arguments of ``D2DEnv``, and any of Gymnasium's three ``autoreset_mode`` values.
    ``max_episode_steps`` is Gymnasium's name for a further slot limit.
    """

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
        **arguments: Any,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise ValueError(f"num_envs must be a whole number from 1; got {num_envs!r}")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise ValueError(f"render_mode must be rgb_array or ansi here; got {render_mode!r}")
        self.num_envs, self.render_mode = int(num_envs), render_mode
        self.scenario = load_scenario(scenario, **arguments)
        if max_episode_steps is not None and max_episode_steps < self.scenario.max_slots:
            self.scenario = self.scenario.replace(max_slots=max_episode_steps)
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self._mode}
        self._simulator = Simulator(self.scenario, self.num_envs)
        self.single_observation_space = spaces.observation_space(self.scenario)
        self.single_action_space = spaces.action_space(self.scenario)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._action_shape = tuple(self.action_space.shape or ())
        self._generators: dict[int, np.random.Generator] = {}

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """Start new episodes: everywhere, or where ``options["reset_mask"]`` is true."""
        others = dict(options or {})
        mask = np.asarray(others.pop("reset_mask", np.ones(self.num_envs)), bool)
        if others or mask.shape != (self.num_envs,):
            raise ValueError(f"the only option is reset_mask, with {self.num_envs} flags")
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or {self.num_envs}; got {len(seed)}")
        for env in np.flatnonzero(mask).tolist():
            if seed[env] is not None or env not in self._generators:
                self._generators[env] = seeding.np_random(seed[env])[0]
        self._restart(mask)
        return self._simulator.observe(), {}

    def step(self, actions: Any) -> tuple[dict[str, Array], Array, Array, Array, dict[str, Any]]:
        simulator = self._simulator
        had_ended = simulator.state.terminated | simulator.state.truncated
        is_stuck = self._mode is AutoresetMode.DISABLED and had_ended.any()
        if is_stuck or len(self._generators) < self.num_envs:
            raise ResetNeeded("an env has no running episode; call reset() before step()")
        simulator.advance(spaces.as_entries(actions, self.scenario.action_mode, self._action_shape))
        self._restart(had_ended)
        state = simulator.state
        rewards = 0.0 - state.duration_s
        terminated, truncated = state.terminated.copy(), state.truncated.copy()
        info = simulator.describe_slots(~had_ended)
        if self._mode is AutoresetMode.SAME_STEP and (ended := terminated | truncated).any():
            final_obs = np.full(self.num_envs, None, object)
            for env in np.flatnonzero(ended).tolist():
                final_obs[env] = simulator.observe(env)
            final = {"final_obs": final_obs, "final_info": simulator.describe_slots(ended)}
            masks = {f"_{key}": ended.copy() for key in final}
            info = simulator.describe_slots(~ended) | final | masks
            self._restart(ended)
        return simulator.observe(), rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        if len(self._generators) < self.num_envs:
            raise ResetNeeded("call reset() before render()")
        from d2d_env.rendering.viewer import Viewer

        viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        state, envs = self._simulator.state, range(self.num_envs)
        return tuple(viewer.show(take_snapshot(self.scenario, state, env)) for env in envs)

    def _restart(self, mask: Array) -> None:
        for env in mask.nonzero()[0].tolist():
            self._simulator.start(env, self._generators[env])
