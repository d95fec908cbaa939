"""The conditions of the coming slot: where the devices are, and the channel that is reported."""

import numpy as np

from d2d_env.engine.state import EPISODE, Constants, State, slot_key
from d2d_env.radio.channel import (
    PathLoss,
    apply_fading,
    draw_fading,
    draw_mean_snr,
    replay_mean_snr,
    write_capacity,
)
from d2d_env.radio.motion import follow, travel
from d2d_env.radio.staleness import expect_gains
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.randomness import FADING, SHADOWING, derive


@kernel
def new_gains(num_devices: int) -> Array:
    return np.empty(num_devices * (num_devices - 1) // 2, np.float32)


@leaf_kernel
def update_channel(constants: Constants, state: State, env: int, gains: Array) -> None:
    moves = constants.speed_m_s > 0 or len(constants.trajectory) > 0
    mean_changes = state.slot[env] == 0 or len(constants.snr_db) > 1 or moves
    if moves:
        _move(constants, state, env)
    if mean_changes:
        _update_mean(constants, state, env)
    if mean_changes or constants.fades_per_slot:
        _update_fading(constants, state, env, gains)


@leaf_kernel
def _move(constants: Constants, state: State, env: int) -> None:
    time_s = state.elapsed_s[env]
    for device, position_m in enumerate(state.positions_m[env]):
        if len(constants.trajectory):
            follow(constants.trajectory, device, time_s, position_m)
        else:
            covered_m = constants.speed_m_s * time_s
            travel(constants.cell_radius_m, covered_m, state.courses[env, device], position_m)


@leaf_kernel
def _update_mean(constants: Constants, state: State, env: int) -> None:
    mean_snr, period = state.mean_snr[env], len(constants.snr_db)
    if period:
        replay_mean_snr(constants.snr_db[state.slot[env] % period], mean_snr)
    else:
        key = derive(state.keys[env, EPISODE], SHADOWING)
        draw_mean_snr(key, PathLoss(*constants.path_loss), state.positions_m[env], mean_snr)
    write_capacity(mean_snr, state.mean_capacity[env])


@leaf_kernel
def _update_fading(constants: Constants, state: State, env: int, gains: Array) -> None:
    snr = state.snr[env]
    if constants.fades:
        lasting_key = derive(derive(state.keys[env, EPISODE], FADING), 0)
        key = slot_key(state, env, FADING) if constants.fades_per_slot else lasting_key
        draw_fading(key, gains, snr)
    else:
        snr.fill(1)
    if constants.csi_correlation < 1:
        expect_gains(constants.csi_correlation, snr, state.reported_gain[env])
    apply_fading(state.mean_snr[env], snr)
    write_capacity(snr, state.capacity[env])
