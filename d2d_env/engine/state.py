"""The arrays that the kernels work on. A single env is a batch of one."""

from typing import NamedTuple

import numpy as np

from d2d_env import Scenario
from d2d_env.coding.caches import most_wants
from d2d_env.coding.rlnc import Knowledge
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import derive


class Constants(NamedTuple):
    """The scenario as the kernels read it. A matrix that was not given is empty."""

    file_time_s: float
    rate_threshold: float
    demand_ratio: float
    cell_radius_m: float
    min_distance_m: float
    snr_at_1_km_db: float
    path_loss_slope_db: float
    shadowing_db: float
    fades: bool
    fades_per_slot: bool
    max_slots: int
    cache: Array
    positions_m: Array
    snr_db: Array  # T×N×N


class State(NamedTuple):
    """The episodes. Every array has the env as its first axis; the comments give the others."""

    key: Array  # Of the episode's random draws.
    future_key: Array  # Of those that are made slot by slot. The same, unless the env was forked.
    slot: Array
    elapsed_s: Array
    terminated: Array
    truncated: Array
    positions_m: Array  # N×2
    has: Array  # N×F
    has_bits: Array  # N×words: the same as bitsets.
    arrival: Array  # N×F: the slot, from 1, in which the file arrived; else 0.
    unknowns: Array  # N×U: the files wanted at the start, of which no device has over U.
    equations: Array  # N×U×U: RLNC packets not yet solved. Empty until RLNC is first used.
    rank: Array  # N
    initial_wants: Array  # N
    delay_s: Array  # N
    observed_delay_s: Array  # N: the same as a bounded float32.
    mean_snr: Array  # N×N, linear
    snr: Array  # N×N, linear
    mean_capacity: Array  # N×N
    capacity: Array  # N×N
    # The last slot, as it was carried out.
    power: Array  # N
    packets: Array  # N×F: each file's GF(256) coefficient, so 0 or 1 for an XOR.
    served_by: Array  # N
    rate: Array
    rlnc: Array
    duration_s: Array


@leaf_kernel
def knowledge_of(state: State, env: int, device: int) -> Knowledge:
    unknowns = state.unknowns[env, device, : state.initial_wants[env, device]]
    return state.has[env, device], unknowns, state.equations[env, device]


@leaf_kernel
def slot_key(state: State, env: int, purpose: int) -> int:
    """The key of the draws for one purpose in the coming slot."""
    return derive(derive(state.future_key[env], purpose), state.slot[env])


def constants_of(scenario: Scenario) -> Constants:
    def own(matrix: Array | None, dimensions: int, dtype: type) -> Array:
        given = np.empty((0,) * dimensions) if matrix is None else matrix
        return np.array(given, dtype, ndmin=dimensions)

    return Constants(
        file_time_s=scenario.file_time_s,
        rate_threshold=scenario.rate_threshold,
        demand_ratio=scenario.demand_ratio,
        cell_radius_m=scenario.cell_radius_m,
        min_distance_m=scenario.min_distance_m,
        snr_at_1_km_db=scenario.max_power_dbm_hz - scenario.noise_dbm_hz - scenario.path_loss_db,
        path_loss_slope_db=scenario.path_loss_slope_db,
        shadowing_db=scenario.shadowing_db,
        fades=scenario.fading != "none",
        fades_per_slot=scenario.fading == "per-slot",
        max_slots=int(scenario.max_slots),
        cache=own(scenario.cache, 2, np.int8),
        positions_m=own(scenario.positions_m, 2, np.float64),
        snr_db=own(scenario.snr_db, 3, np.float64),
    )


def blank_state(scenario: Scenario, num_envs: int) -> State:
    devices, files = scenario.num_devices, scenario.num_files

    def zeros(dtype: type, *shape: int) -> Array:
        return np.zeros((num_envs, *shape), dtype)

    return State(
        key=zeros(np.int64),
        future_key=zeros(np.int64),
        slot=zeros(np.int64),
        elapsed_s=zeros(np.float64),
        terminated=zeros(np.bool_),
        truncated=zeros(np.bool_),
        positions_m=zeros(np.float64, devices, 2),
        has=zeros(np.int8, devices, files),
        has_bits=zeros(np.int64, devices, (files + 63) // 64),
        arrival=zeros(np.int32, devices, files),
        unknowns=zeros(np.int16, devices, most_wants(scenario)),
        equations=zeros(np.uint8, devices, 0, 0),
        rank=zeros(np.int32, devices),
        initial_wants=zeros(np.int32, devices),
        delay_s=zeros(np.float64, devices),
        observed_delay_s=zeros(np.float32, devices),
        mean_snr=zeros(np.float32, devices, devices),
        snr=zeros(np.float32, devices, devices),
        mean_capacity=zeros(np.float32, devices, devices),
        capacity=zeros(np.float32, devices, devices),
        power=zeros(np.float64, devices),
        packets=zeros(np.uint8, devices, files),
        served_by=zeros(np.int64, devices),
        rate=zeros(np.float64),
        rlnc=zeros(np.bool_),
        duration_s=zeros(np.float64),
    )
