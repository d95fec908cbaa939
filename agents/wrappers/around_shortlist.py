"""The ``Shortlist`` within a stack of wrappers, and which layers of such a stack change it."""

import functools

import numpy as np

from agents.wrappers.checks import (
    TRIAL_STEPS,
    SpareEnv,
    altering_wrappers,
    copy_around,
    is_sb3_env,
    layers,
    spare_like,
)
from agents.wrappers.shortlist import Origin, Shortlist
from d2d_env.faces.single import SingleEnv
from d2d_env.spaces import AnyEnv


def origin_within(env: AnyEnv) -> Origin | None:
    """How the ``Shortlist`` in this env was made, also in a worker process. None without one."""
    for layer in layers(env):
        if isinstance(layer, Shortlist):
            return layer._origin
        if is_sb3_env(layer) and hasattr(layer, "processes") and layer.has_attr("_origin"):
            return Origin(*layer.get_attr("_origin")[0])
    return None


def altering_layers(env: AnyEnv, bare: SingleEnv) -> list[AnyEnv]:
    """The wrappers that make an env differ from ``bare``, or from a plain ``Shortlist`` on it.

    They are listed from the outermost in.
    """
    stack, spare = list(layers(env)), spare_like(bare)
    if (origin := origin_within(env)) is None:
        return altering_wrappers(stack, spare)
    plain = functools.partial(_plain_shortlist, spare, origin)
    place = next((at for at, one in enumerate(stack) if isinstance(one, Shortlist)), None)
    if place is None:  # It lives in another process.
        return altering_wrappers(stack, plain)
    own = [stack[place]] if _differs_from_plain(stack[place], spare, plain()) else []
    outer, inner = stack[: place + 1], stack[place + 1 :]
    return altering_wrappers(outer, plain) + own + altering_wrappers(inner, spare)


def _plain_shortlist(spare: SpareEnv, origin: Origin) -> Shortlist:
    return Shortlist(spare(), **origin.settings)  # type: ignore[arg-type]


def _differs_from_plain(own: Shortlist, spare: SpareEnv, plain: Shortlist) -> bool:
    """Whether a copy shows or does anything else than the plain class, or cannot be tried."""
    if (own.observation_space, own.action_space) != (plain.observation_space, plain.action_space):
        return True
    try:
        twin = copy_around(own, own.env, spare())
        plain.action_space.seed(0)
        is_over = True
        for step in range(TRIAL_STEPS):
            if is_over and not np.array_equal(twin.reset(seed=step)[0], plain.reset(seed=step)[0]):
                return True
            action = plain.action_space.sample()
            (shown, *_, done), (obs, _, *ends, info) = twin.step(action), plain.step(action)
            if not (np.array_equal(shown, obs) and done["elapsed_s"] == info["elapsed_s"]):
                return True
            is_over = any(ends)
    except Exception:
        return True
    return False
