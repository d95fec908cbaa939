"""``shape_reward``: the training reward of the shipped agents, around any kind of env."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from numpy.typing import ArrayLike

from agents.policy import file_times_s, scenario_of
from d2d_env.spaces import BatchStep, GymEnv, GymWrapper, Reset, Step
from d2d_env.views.shaping import Shaper


def shape_reward(env: Any) -> Any:
    """Give a Gymnasium env, a vector env or an SB3 ``VecEnv`` our agents' training reward.

    A slot earns the need that it met less five times its length, as ten times a share of the
    episode's initial need, and at least -10. A device's need is its wants over its best mean link.

    Args:
        env: The env to wrap, inside any wrapper that changes observations.

    Returns:
        A wrapper of the same kind, whose rewards have no unit.

    Raises:
        ValueError: If the env's observations are not those of ``CLNC-D2D-v0``.
    """
    shown = getattr(env, "single_observation_space", env.observation_space)
    if not isinstance(shown, gymnasium.spaces.Dict) or "mean_capacity" not in shown.spaces:
        raise ValueError(
            "shape_reward reads the observation of CLNC-D2D-v0, so it goes inside any wrapper "
            "that changes that. CLNC-D2D-Turns-v0 is shaped already"
        )
    if isinstance(env, gymnasium.Env):
        return ShapedReward(env)
    if isinstance(env, VectorEnv):
        return ShapedVectorRewards(env)
    from agents.learning.sb3.wrappers import ShapedRewards

    return ShapedRewards(env)


class ShapedReward(GymWrapper, gymnasium.utils.RecordConstructorArgs):
    def __init__(self, env: GymEnv) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> Reset:
        obs, info = self.env.reset(seed=seed, options=options)
        self._shaper = Shaper(obs, scenario_of(self.env).file_time_s)
        return obs, info

    def step(self, action: ArrayLike) -> Step:
        obs, reward, terminated, truncated, info = self.env.step(action)
        return obs, float(self._shaper.rewards(obs, float(reward), {})), terminated, truncated, info


class ShapedVectorRewards(VectorWrapper):
    def reset(self, *, seed: Any = None, options: dict[str, object] | None = None) -> Reset:
        obs, info = self.env.reset(seed=seed, options=options)
        self._shaper = Shaper(obs, file_times_s(self.env.unwrapped))
        return obs, info

    def step(self, actions: ArrayLike) -> BatchStep:
        obs, rewards, terminated, truncated, info = self.env.step(actions)
        last = {
            int(env): info["final_obs"][env] for env in np.flatnonzero(info.get("_final_obs", ()))
        }
        shaped = self._shaper.rewards(obs, rewards, last)
        return obs, shaped * (rewards != 0), terminated, truncated, info  # A reset takes no time.
