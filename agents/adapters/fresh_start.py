"""Starting each episode alike, so that no result depends on the episodes before it."""

import contextlib
import copy
import inspect
import random
import sys
from collections.abc import Iterator
from types import MethodType
from typing import Any

import numpy as np

from agents.adapters.sb3_models import is_sb3_model
from agents.policy import ReferencePolicy


def clean_copy(model: Any) -> Any:
    """A copy, in which whatever the episode leaves behind is forgotten with it.

    SB3's models and our own policies keep nothing. What cannot be copied, such as a lock or a
    pool of processes, is shared.
    """
    if inspect.ismethod(model):
        return MethodType(model.__func__, clean_copy(model.__self__))
    if inspect.isroutine(model) or is_sb3_model(model) or isinstance(model, ReferencePolicy):
        return model
    scenario = getattr(model, "scenario", None)  # It is frozen, and may be large.
    with contextlib.suppress(Exception):
        return copy.deepcopy(model, {id(scenario): scenario})
    if not hasattr(model, "__dict__"):
        return model
    twin = (
        copy.copy(model)
        if type(model).__new__ is not object.__new__
        else object.__new__(type(model))
    )
    for name, value in vars(model).items():
        vars(twin)[name] = value
        with contextlib.suppress(Exception):
            vars(twin)[name] = copy.deepcopy(value, {id(scenario): scenario, id(model): twin})
    return twin


@contextlib.contextmanager
def seeded_globally(seed: int, model: Any = None) -> Iterator[None]:
    """Seed the generators that a model may sample from, and then put the global ones back."""
    torch = sys.modules.get("torch")
    saved = random.getstate(), np.random.get_state()  # noqa: NPY002
    with torch.random.fork_rng() if torch else contextlib.nullcontext():
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        if torch:
            torch.manual_seed(seed % 2**63)
            state = torch.get_rng_state()
            state[:8] = (
                255  # Only ``initial_seed`` reads these bytes, and would tell the env's seed.
            )
            torch.set_rng_state(state)
        if hasattr(space := getattr(model, "action_space", None), "seed"):
            space.seed(seed)  # type: ignore[union-attr]
        try:
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])  # noqa: NPY002
