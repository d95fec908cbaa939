"""Checks on an observation that a user hands in. Kernels do not check their indices."""

import numpy as np

from d2d_env.runtime.arrays import Observation

_PER_LINK, _PER_DEVICE = ("capacity", "mean_capacity"), ("rank", "initial_wants", "delay_s")


def check_observation(obs: Observation, batch: bool = False) -> None:
    """Raise unless every entry that is there fits the N of ``has``."""
    try:
        shape = obs["has"].shape
        if len(shape) != 2 + batch or 0 in shape:
            raise ValueError(f"the observation's has must be N×F; got shape {shape}")
        for keys, expected in ((_PER_LINK, shape[:-1] + shape[-2:-1]), (_PER_DEVICE, shape[:-1])):
            for key in keys:
                if key in obs and obs[key].shape != expected:
                    raise ValueError(
                        f"the observation's {key} must be {'N×N' if keys is _PER_LINK else 'N'}, "
                        f"{expected} for has of shape {shape}; got {obs[key].shape}"
                    )
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"expected an observation of CLNC-D2D-v0, a mapping of arrays ({error!r})"
        ) from None


def as_batch(obs: Observation) -> Observation:
    return {key: np.asarray(values)[None] for key, values in obs.items()}


def unbatch(obs: Observation) -> list[Observation]:
    return [{key: batch[env] for key, batch in obs.items()} for env in range(len(obs["has"]))]
