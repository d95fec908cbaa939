"""``adapt``: a user's model together with what it needs around the env."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from d2d_env.spaces import AnyEnv

FACES = (
    "schedule",
    "roles",
    "power",
    "ranked",
    "turns",
    "shortlist",
    "parallel",
    "parallel-sensing",
)
PER_DEVICE = FACES[-2:]


Model = Any  # The user's own: a function of the observation, or an object with ``predict``.
Wrap = Callable[[AnyEnv], AnyEnv]


@dataclass(frozen=True)
class Adapted:
    model: Model
    wrap: Wrap | None
    deterministic: bool
    face: str | None

    @property
    def __name__(self) -> str:
        return getattr(self.model, "__name__", type(self.model).__name__)


def adapt(
    model: Model,
    wrap: Wrap | None = None,
    deterministic: bool = True,
    *,
    face: str | None = None,
) -> Adapted:
    """Make a policy for ``compare``, ``sweep`` and ``watch`` of a model that needs wrappers.

    Times are always taken from the bare env, whatever the wrappers do to rewards.

    Args:
        model: Anything with SB3's ``predict``, or a function of the observation. If it takes
            ``action_masks``, it gets those of the wrapped env's ``action_masks()``.
        wrap: From a bare env to the env that the model was trained on: one of the same kind, or
            an SB3 ``VecEnv`` around it. Running statistics in it are frozen.
        deterministic: False samples the actions, with all generators seeded for each episode.
        face: The bare env: an action mode of ``CLNC-D2D-v0``, ``"turns"``, ``"shortlist"``,
            ``"parallel"`` or ``"parallel-sensing"``, which is ``parallel_env(sensing=True)``.
            None works it out from the model's spaces, or else takes the scenario's action mode.
            On the last two, a function is called for each device, and ``predict`` for all.

    Returns:
        An object that those take in place of the model.

    Raises:
        ValueError: If the model or ``wrap`` cannot be called, or the face is unknown.
    """
    if isinstance(model, type | Adapted) or not (hasattr(model, "predict") or callable(model)):
        raise ValueError(f"adapt takes a function or an object with predict(); got {model!r}")
    if wrap is not None and not callable(wrap):
        raise ValueError(f"wrap must be a function from an env to a wrapped env; got {wrap!r}")
    if face not in (None, *FACES):
        raise ValueError(f"face must be one of {', '.join(FACES)}; got {face!r}")
    return Adapted(model, wrap, bool(deterministic), face)
