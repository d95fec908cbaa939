"""Checking an observation, since kernels check no index, and putting it in other forms."""

import numpy as np

from d2d_env.radio.airtime import packet_channel
from d2d_env.runtime.arrays import Observation
from d2d_env.runtime.logarithm import LN_2
from d2d_env.scenario import Scenario

_CAPACITIES, _PER_DEVICE = ("capacity", "mean_capacity"), ("rank", "initial_wants", "delay_s")
_PER_LINK = (*_CAPACITIES, "erasure_probability")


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
        for key in ("wants", "missed"):
            if key in obs and obs[key].shape != shape:
                raise ValueError(f"the observation's {key} must be N×F, {shape}")
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"expected an observation of CLNC-D2D-v0, a mapping of arrays ({error!r})"
        ) from None


def as_batch(obs: Observation) -> Observation:
    return {key: np.asarray(values)[None] for key, values in obs.items()}


def unbatch(obs: Observation) -> list[Observation]:
    return [{key: batch[env] for key, batch in obs.items()} for env in range(len(obs["has"]))]


def for_planning(obs: Observation, scenario: Scenario, packets: int = 1) -> Observation:
    """The observation to plan by. Under Jakes fading, ``capacity`` is that over a packet."""
    if scenario.fading != "jakes" or not scenario.is_stale:
        return obs
    share, loss, *_ = packet_channel(scenario, packets)
    now, mean = (np.expm1(obs[key] * np.float64(LN_2)) for key in _CAPACITIES)
    capacity = np.log1p(loss * (share * now + (1 - share) * mean)) / LN_2
    return {**obs, "capacity": capacity.astype(np.float32)}
