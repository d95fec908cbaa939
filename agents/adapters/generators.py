"""Seeding the generators that a model may sample from, and putting them back as they were."""

import contextlib
import random
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from agents.adapters.adapt import Model
from d2d_env.spaces import Space


@contextlib.contextmanager
def seeded_globally(seed: int, model: Model = None) -> Iterator[None]:
    """Seed the generators of Python, NumPy, torch and the model's ``action_space`` for a while.

    A GPU that is not in use is left alone.
    """
    torch, spaces = sys.modules.get("torch"), list(_spaces(getattr(model, "action_space", None)))
    gpus = range(torch.cuda.device_count()) if torch and torch.cuda.is_initialized() else ()
    saved = random.getstate(), np.random.get_state()  # noqa: NPY002
    of_spaces = [space._np_random for space in spaces]
    with torch.random.fork_rng(list(gpus)) if torch else contextlib.nullcontext():
        try:
            random.seed(seed)
            np.random.seed(seed % 2**32)  # noqa: NPY002
            if torch:
                for generator in (
                    torch.default_generator,
                    *(torch.cuda.default_generators[g] for g in gpus),
                ):
                    generator.manual_seed(seed % 2**63)
                state = torch.get_rng_state()
                state[:8] = 255  # Only ``initial_seed`` reads these, and would tell the env's seed.
                torch.set_rng_state(state)
            if spaces:
                spaces[0].seed(seed)
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])  # noqa: NPY002
            for space, generator in zip(spaces, of_spaces, strict=True):
                space._np_random = generator


def _spaces(space: Any) -> Iterator[Space]:
    """A space, and all spaces that are nested in it."""
    if hasattr(space, "_np_random"):
        yield space
        parts = getattr(space, "spaces", ())
        for part in parts.values() if isinstance(parts, Mapping) else parts:
            yield from _spaces(part)
