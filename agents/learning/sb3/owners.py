"""What a Stable-Baselines3 model shows of the env that its owner trained it on."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv

from d2d_env.views.turn_features import IS_EMPTY

__all__ = ["DummyVecEnv", "saw_plain_observations", "training_env"]


def training_env(model: Any) -> Any:
    """None for a model that was loaded without one, or whose workers have ended."""
    env = model.get_env()
    return None if env is None or getattr(env.unwrapped, "closed", False) else env


def saw_plain_observations(model: Any) -> bool:
    """Whether the last observation of the training, which a saved model keeps, is one of ours."""
    last = getattr(model, "_last_obs", None)
    if last is None:
        return True
    if not isinstance(last, dict):
        return bool(np.isin(last[..., IS_EMPTY], (0, 1)).all())
    is_whole = all((last[key] % 1 == 0).all() for key in ("has", "rank", "initial_wants"))
    has_no_own_links = not np.diagonal(last["capacity"], axis1=-2, axis2=-1).any()
    return is_whole and has_no_own_links and all((values >= 0).all() for values in last.values())
