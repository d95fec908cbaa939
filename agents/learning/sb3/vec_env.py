"""The batched env in the form that Stable-Baselines3 takes."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from d2d_env.runtime.arrays import Array
from d2d_env.vector import D2DVectorEnv


class SB3VecEnv(VecEnv):
    """``num_envs`` envs in one kernel call, equal to a ``DummyVecEnv`` of single ones.

    It takes the arguments of ``CLNC-D2D-v0``. Wrap it in ``VecMonitor`` for episode statistics.
    """

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        self._env = D2DVectorEnv(num_envs, autoreset_mode=AutoresetMode.DISABLED, **arguments)
        super().__init__(
            num_envs, self._env.single_observation_space, self._env.single_action_space
        )
        self._actions: Array | None = None

    def reset(self) -> dict[str, Array]:
        obs, _ = self._env.reset(seed=self._seeds)
        self._reset_seeds()
        return obs

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, terminated, truncated, batched = self._env.step(self._actions)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": flag} for flag in truncated.tolist()]
        for key, values in batched.items():
            if not key.startswith("_"):
                rows = values.tolist() if values.ndim == 1 else values
                for env in batched[f"_{key}"].nonzero()[0].tolist():
                    infos[env][key] = rows[env]
        if (ended := terminated | truncated).any():
            for env in ended.nonzero()[0].tolist():
                infos[env]["terminal_observation"] = {key: obs[key][env].copy() for key in obs}
            obs, _ = self._env.reset(options={"reset_mask": ended})
        return obs, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> Sequence[Array | None]:
        return self._env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("the envs of a batch share one frozen scenario")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError("a batch has no single envs to call; use make_vec_env for that")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
