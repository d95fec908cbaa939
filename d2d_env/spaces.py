"""The observation space and the action space of each mode."""

import copy
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from d2d_env.runtime.arrays import Array, Flags, Floats, Info
from d2d_env.runtime.limits import MAX_CAPACITY, MAX_DELAY_S
from d2d_env.scenario import Scenario
from d2d_env.schedule import action_size, listening_level
from d2d_env.views.ranking import feature_count

# Gymnasium's generic types, for code that works with any of our spaces.
Space = spaces.Space[Any]
GymEnv = gymnasium.Env[Any, Any]
AnyEnv = Any  # An env of Gymnasium, SB3 or PettingZoo, single or batched, within any wrappers.
GymWrapper = gymnasium.Wrapper[Any, Any, Any, Any]
Reset = tuple[Any, Info]
Step = tuple[Any, SupportsFloat, bool, bool, Info]
BatchStep = tuple[Any, Floats, Flags, Flags, Info]

# A role indexes the priorities, and then the powers (1, 1/2, ... 1/128).
ROLE_PRIORITIES = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
ROLE_POWERS = 0.5 ** np.arange(8)
ROLE_LEVELS = np.concatenate([listening_level(ROLE_PRIORITIES), ROLE_POWERS]).astype(np.float32)


def observation_space(scenario: Scenario) -> Space:
    if scenario.action_mode == "ranked":
        return spaces.Box(-4, 4, (feature_count(scenario.num_candidates),), np.float32)
    return full_observation_space(scenario)


def full_observation_space(scenario: Scenario) -> spaces.Dict:
    devices, files = int(scenario.num_devices), int(scenario.num_files)
    marks = spaces.Box(0, 1, (devices, files), np.int8)
    entries: dict[str, Space] = {
        "has": marks,
        "capacity": spaces.Box(0, MAX_CAPACITY, (devices, devices), np.float32),
        "mean_capacity": spaces.Box(0, MAX_CAPACITY, (devices, devices), np.float32),
        "rank": spaces.Box(0, files, (devices,), np.int32),
        "initial_wants": spaces.Box(0, files, (devices,), np.int32),
        "delay_s": spaces.Box(0, MAX_DELAY_S, (devices,), np.float32),
    }
    if scenario.has_requests:
        entries["wants"] = copy.deepcopy(marks)
    if scenario.fallback_s is not None:
        entries["missed"] = copy.deepcopy(marks)
    if scenario.has_link_losses:
        entries["erasure_probability"] = spaces.Box(0, 1, (devices, devices), np.float32)
    return spaces.Dict(entries)


def action_space(scenario: Scenario) -> Space:
    devices = int(scenario.num_devices)
    if scenario.action_mode == "roles":
        return spaces.MultiDiscrete([len(ROLE_LEVELS)] * devices)
    sizes = {
        "schedule": action_size(devices, scenario.num_files),
        "power": devices,
        "ranked": scenario.num_candidates,
    }
    return spaces.Box(-1, 1, (sizes[scenario.action_mode],), np.float32)


def as_entries(action: ArrayLike, mode: str, shape: tuple[int, ...]) -> Floats:
    """An action of any mode as the leading float32 entries of the ``"schedule"`` vector."""
    values = np.asarray(action)
    if values.shape != shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"action_mode {mode!r} takes numbers of shape {shape}; "
            f"got {values.dtype} of shape {values.shape}"
        )
    if mode != "roles":
        return np.ascontiguousarray(values, np.float32)
    in_range = values.min() >= 0 and values.max() < len(ROLE_LEVELS)
    if not in_range or (values.dtype.kind == "f" and (values % 1).any()):
        raise ValueError(f"roles are whole numbers from 0 to {len(ROLE_LEVELS) - 1}; got {values}")
    return ROLE_LEVELS.take(values.astype(np.intp, copy=False))


def nearest_roles(levels: Floats) -> Array:
    """The ``"roles"`` action that comes nearest to one of the ``"power"`` space."""
    other_kind = (levels[..., None] > 0) != (ROLE_LEVELS > 0)
    return (np.abs(levels[..., None] - ROLE_LEVELS) + other_kind).argmin(axis=-1)
