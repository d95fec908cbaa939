"""The batched envs in the form that Stable-Baselines3 takes."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from d2d_env.runtime.arrays import Array, Floats, Info
from d2d_env.turns import TurnsVectorEnv
from d2d_env.vector import D2DVectorEnv

__all__ = ["DummyVecEnv", "SB3VecEnv"]

_BATCHES = {"CLNC-D2D-v0": D2DVectorEnv, "CLNC-D2D-Turns-v0": TurnsVectorEnv}


class SB3VecEnv(VecEnv):
    """Many envs in one kernel call, equal to a ``DummyVecEnv`` of single ones.

    Wrap it in ``VecMonitor`` for episode statistics.

    Args:
        num_envs: How many.
        env_id: ``"CLNC-D2D-v0"`` or ``"CLNC-D2D-Turns-v0"``.
        **arguments: Those of that env.

    Raises:
        ValueError: For another id, or a bad argument.
    """

    def __init__(self, num_envs: int, *, env_id: str = "CLNC-D2D-v0", **arguments: Any) -> None:
        if (batch := _BATCHES.get(env_id.removeprefix("d2d_env:"))) is None:
            raise ValueError(f"env_id must be {' or '.join(_BATCHES)}; got {env_id!r}")
        self._env = batch(num_envs, autoreset_mode=AutoresetMode.DISABLED, **arguments)
        super().__init__(
            num_envs, self._env.single_observation_space, self._env.single_action_space
        )
        self._actions: Array = np.empty(0)

    def reset(self) -> VecEnvObs:
        options = list(self._options)
        self._reset_options()
        # ``set_options`` repeats one mapping for all envs, or takes one for each.
        for alike in {id(one) if one else 0: one for one in options}.values():
            mask = [one is alike or not (one or alike) for one in options]
            obs = self._reset(self._seeds, {**(alike or {}), "reset_mask": mask})
        self._reset_seeds()
        return obs

    def _reset(self, seeds: Sequence[int | None] | None, options: dict[str, object]) -> VecEnvObs:
        obs, batched = self._env.reset(seed=seeds, options=options)
        _spread(batched, self.reset_infos)
        return obs

    def step_async(self, actions: Floats) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, terminated, truncated, batched = self._env.step(self._actions)
        timed_out = (truncated & ~terminated).tolist()
        infos: list[Info] = [{"TimeLimit.truncated": flag} for flag in timed_out]
        _spread(batched, infos)
        if (ended := terminated | truncated).any():
            for env in ended.nonzero()[0].tolist():
                infos[env]["terminal_observation"] = _row(obs, env)
            obs = self._reset(None, {"reset_mask": ended})
        return obs, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> Sequence[Array | None]:
        frames = self._env.render() if self.render_mode == "rgb_array" else None
        return frames or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Give an attribute as each single env would have it."""
        envs = self._get_indices(indices)
        if attr_name == "scenario":
            return [self._env.scenario_of(env) for env in envs]
        is_batched = attr_name in ("action_space", "observation_space")
        return [
            getattr(self._env, f"single_{attr_name}" if is_batched else attr_name) for _ in envs
        ]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("a scenario is frozen; use set_options, and then reset")

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[Any]:
        if method_name == "render":
            shown = self._env.render() or [None] * self.num_envs
            return [shown[env] for env in self._get_indices(indices)]
        raise NotImplementedError("a batch has no single envs to call; use make_vec_env for that")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _row(obs: Any, env: int) -> Any:
    return {key: obs[key][env].copy() for key in obs} if isinstance(obs, dict) else obs[env].copy()


def _spread(batched: Info, infos: list[Info]) -> None:
    """Write Gymnasium's ``info`` of a batch into SB3's, which has one for each env."""
    for key, values in batched.items():
        if not key.startswith("_"):
            rows = values.tolist() if values.ndim == 1 else values
            for env in batched[f"_{key}"].nonzero()[0].tolist():
                infos[env][key] = rows[env]
