"""Starting each episode with a fresh copy, so that no result depends on the episodes before it."""

import contextlib
import copy
import gc
import inspect
import logging
import threading
import types
from types import FunctionType
from typing import Any, cast

import numpy as np

from agents.adapters.adapt import Model
from agents.adapters.sb3_models import is_sb3_model
from agents.policy import EpisodeSeed, Policy, ReferencePolicy
from agents.registry import make_policy
from d2d_env import Scenario

# These lead to all that the process holds, and are no part of a policy's state.
_OPAQUE = (type, types.ModuleType, types.FrameType, types.GeneratorType, logging.Logger)
_OPAQUE += (threading.Thread, Scenario)  # type: ignore[assignment]


ById = dict[int, Any]  # Objects of any kind that a policy holds, by their ``id``.


def fresh_policy(model: Model, seed: int) -> Model:
    """A ``clean_copy``, seeded for the episode if it is a ``Policy``."""
    model = clean_copy(model)
    if isinstance(model, Policy):
        held = getattr(model, "rng", None)
        model.set_random_seed(EpisodeSeed(seed))
        bits = [getattr(rng, "bit_generator", None) for rng in (held, getattr(model, "rng", None))]
        if type(bits[0]) is type(bits[1]) is np.random.PCG64:  # A lambda or a helper may hold it.
            bits[0].state, model.rng = bits[1].state, held  # type: ignore[assignment]
    return model


def clean_copy(model: Model) -> Model:
    """A copy, in which whatever the episode leaves behind is forgotten with it.

    SB3's models keep nothing, and our own policies only in the parts that a user gave them. What
    cannot be copied, such as a lock or a pool of processes, is shared, and so are the buffers of an
    SB3 model that the policy holds.
    """
    if inspect.ismethod(model):
        return types.MethodType(model.__func__, clean_copy(model.__self__))
    if isinstance(model, ReferencePolicy):
        return _with_clean_parts(model)
    if inspect.isroutine(model) or is_sb3_model(model):
        return model
    owned = _reach(model, through_functions=False)
    memo = {id(part): part for held in owned.values() for part in _shared_parts(held)}
    tied = [one for one in _reach(model).values() if _captures(one, owned)]
    memo |= {id(one): _blank(one) for one in tied if inspect.isfunction(one)}
    for method in (one for one in tied if not inspect.isfunction(one)):  # As ``rng.random``.
        with contextlib.suppress(Exception):
            memo[id(method)] = getattr(copy.deepcopy(method.__self__, memo), method.__name__)
    twin, memo = _copied(model, memo)
    for function in filter(inspect.isfunction, tied):
        _fill(memo[id(function)], function, owned, memo)
    if twin is not model and id(model) in _reach(twin):
        raise ValueError(
            "each episode plays a copy of the policy, but something in this copy still reads the "
            "original, such as a lambda over a global name or a helper that cannot be copied; "
            "use a method in its place, or define __deepcopy__"
        )
    return twin


def _with_clean_parts(policy: ReferencePolicy) -> ReferencePolicy:
    """One of our policies, with a clean copy of each part that the user gave it."""
    name, options = policy.made_as or ("", {})
    given = {id(part): part for part in options.values() if callable(part)}
    copies = {key: clean_copy(part) for key, part in given.items()}
    if all(copies[key] is part for key, part in given.items()):
        return policy
    remade = {option: copies.get(id(value), value) for option, value in options.items()}
    return cast(ReferencePolicy, make_policy(name, policy.scenario, **remade))


def _copied(model: Model, memo: ById) -> tuple[Model, ById]:
    """Copy as much as can be copied. A failed try spoils its memo, so each has its own."""
    with contextlib.suppress(Exception):
        return copy.deepcopy(model, tried := dict(memo)), tried
    if not hasattr(model, "__dict__"):
        return model, memo | {id(model): model}
    is_plain = type(model).__new__ is object.__new__
    twin = memo[id(model)] = object.__new__(type(model)) if is_plain else copy.copy(model)
    for name, value in vars(model).items():
        vars(twin)[name] = value
        with contextlib.suppress(Exception):
            vars(twin)[name] = copy.deepcopy(value, tried := dict(memo))
            memo = tried
    return twin, memo


def _shared_parts(held: object) -> list[object]:
    if is_sb3_model(type(held)):
        return [getattr(held, name, None) for name in ("replay_buffer", "rollout_buffer")]
    return [held] if isinstance(held, Scenario) else []  # It is frozen, and may be large.


def _reach(start: object, through_functions: bool = True) -> ById:
    """All that ``start`` holds, directly or not, by its id."""
    found, waiting = {id(start): start}, [start]
    while waiting:
        one = waiting.pop()
        if inspect.isfunction(one):
            is_local = "<" in one.__qualname__
            named = [one.__globals__.get(name) for name in one.__code__.co_names if is_local]
            # Only the global object itself, since others may hold anything.
            found |= {id(value): value for value in named if through_functions}
            parts = _captured(one) * through_functions
        else:
            is_closed = isinstance(one, _OPAQUE) or is_sb3_model(type(one))
            parts = [] if is_closed else gc.get_referents(one)
        new = {id(part): part for part in parts if id(part) not in found}
        found |= new
        waiting += new.values()
    return found


def _captured(function: FunctionType) -> list[object]:
    cells = [value for cell in function.__closure__ or () for value in gc.get_referents(cell)]
    return [*cells, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _captures(one: object, owned: ById) -> bool:
    """Whether it is a function that ``deepcopy`` would leave tied to the policy's own state."""
    if inspect.isbuiltin(one):
        return id(one.__self__) in owned and not isinstance(
            one.__self__, (*_OPAQUE, types.NoneType)
        )
    return inspect.isfunction(one) and any(_is_tied(value, owned) for value in _captured(one))


def _is_tied(value: object, owned: ById) -> bool:
    constant = (*_OPAQUE, int, float, str, bytes, tuple, types.NoneType, types.FunctionType)
    return any(k in owned and not isinstance(v, constant) for k, v in _reach(value).items())


def _blank(function: FunctionType) -> FunctionType:
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    return types.FunctionType(function.__code__, function.__globals__, closure=cells)


def _fill(blank: Model, function: FunctionType, owned: ById, memo: ById) -> None:
    """Let a blank function capture the copy's state. What lies outside the policy stays shared."""

    def moved(value: object) -> Any:
        with contextlib.suppress(Exception):
            return copy.deepcopy(value, memo) if _is_tied(value, owned) else value
        return value

    for cell, old in zip(blank.__closure__ or (), function.__closure__ or (), strict=True):
        for value in gc.get_referents(old):
            cell.cell_contents = moved(value)
    blank.__defaults__ = tuple(map(moved, function.__defaults__ or ())) or None
    blank.__kwdefaults__ = {k: moved(v) for k, v in (function.__kwdefaults__ or {}).items()}
    blank.__dict__.update(vars(function))
