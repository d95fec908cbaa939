"""Checks on an observation that a user hands in. Kernels do not check their indices."""

from collections.abc import Iterable

import numpy as np

from d2d_env.runtime.arrays import Observation


def check_observation(obs: Observation, keys: Iterable[str] = (), batch: bool = False) -> None:
    """Raise unless ``has`` and the ``keys`` are there, and all entries fit the N of ``has``."""
    try:
        shape = obs["has"].shape
        shapes = {key: obs[key].shape for key in keys}
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"expected an observation of CLNC-D2D-v0, a mapping of arrays ({error!r})"
        ) from None
    if len(shape) != 2 + batch or 0 in shape:
        raise ValueError(f"the observation's has must be N×F; got shape {shape}")
    per_device = shape[:-1]
    per_link = (*per_device, shape[-2])
    for key, found in shapes.items():
        if found != (expected := per_link if "capacity" in key else per_device):
            raise ValueError(
                f"the observation's {key} has shape {found}; it must be {expected} "
                f"({'N×N' if 'capacity' in key else 'N'}), for has of shape {shape}"
            )


def as_batch(obs: Observation) -> Observation:
    return {key: np.asarray(values)[None] for key, values in obs.items()}


def unbatch(obs: Observation) -> list[Observation]:
    return [{key: batch[env] for key, batch in obs.items()} for env in range(len(obs["has"]))]
