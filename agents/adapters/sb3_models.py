"""What a Stable-Baselines3 model shows of the env that its owner trained it on."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from agents.adapters.adapt import Model
from agents.search.slot_features import HAS_SECOND
from agents.wrappers.checks import layers
from d2d_env.spaces import AnyEnv
from d2d_env.views.local_features import HAS_BID
from d2d_env.views.ranking import HAS_FIRST
from d2d_env.views.turn_features import IS_EMPTY


def is_sb3_model(model: Model) -> bool:
    return hasattr(model, "get_vec_normalize_env")


def env_seeds(model: Model) -> range:
    """The seeds that its training gave its envs; empty if they were random or are not known."""
    seed = model.seed if is_sb3_model(model) else None
    return range(0) if seed is None else range(seed, seed + (model.n_envs or 1))


def training_env(model: Model) -> AnyEnv:
    """A model's live env; None if it was loaded without one, or its workers have ended."""
    env = model.get_env()
    *_, innermost = layers(env) if env is not None else [None]
    return None if getattr(innermost, "closed", False) else env


@contextlib.contextmanager
def own_noise(model: Model, is_sampled: bool, rows: int) -> Iterator[Callable[[int], None]]:
    """Let a model with ``use_sde`` draw its noise as often as it does in training.

    Yields what to call before each step, which also draws at the start of the episode. The
    training's own draw is put back afterwards.
    """
    if not (is_sampled and is_sb3_model(model) and model.use_sde):
        yield lambda _: None
        return
    distribution = getattr(model.policy, "actor", model.policy).action_dist
    kept, every = dict(vars(distribution)), model.sde_sample_freq
    rollout_steps = _rollout_steps(model)

    def draw(step: int) -> None:
        collected = step % rollout_steps if rollout_steps else step
        if collected == 0 or (every > 0 and collected % every == 0):
            model.policy.reset_noise(rows)

    try:
        yield draw
    finally:
        vars(distribution).update(kept)


def _rollout_steps(model: Model) -> int | None:
    """The steps that training collects at a time, with fresh noise. None for whole episodes."""
    if (frequency := getattr(model, "train_freq", None)) is None:
        return int(model.n_steps)
    return frequency.frequency if frequency.unit.value == "step" else None


def saw_plain_observations(model: Model, face: str) -> bool:
    """Whether the last observation of the training, which a saved model keeps, is one of ours."""
    last = getattr(model, "_last_obs", None)
    if last is None:
        return True
    if not isinstance(last, dict):
        flags = {"turns": (IS_EMPTY, 4), "ranked": (HAS_FIRST, 4), "shortlist": (HAS_SECOND, 4)}
        flag, bound = (
            (HAS_BID, 2) if face.startswith("parallel") else flags.get(face, flags["turns"])
        )
        has_our_bounds = (model.observation_space.low == -bound).all()
        return bool(has_our_bounds and np.isin(last[..., flag], (0, 1)).all())
    is_whole = all((last[key] % 1 == 0).all() for key in ("has", "rank", "initial_wants"))
    has_no_own_links = not np.diagonal(last["capacity"], axis1=-2, axis2=-1).any()
    return is_whole and has_no_own_links and all((values >= 0).all() for values in last.values())
