"""The kernels that start a batch of episodes and advance it by a slot.

They take ``Constants`` and ``State`` as plain tuples, which numba recognises twice as fast.
"""

from typing import Any

import numpy as np

from d2d_env.coding.bits import add, clear
from d2d_env.coding.caches import draw_caches
from d2d_env.engine.choices import new_workspace
from d2d_env.engine.slot import carry_out, uses_rlnc
from d2d_env.engine.state import Constants, State, slot_key
from d2d_env.radio.channel import (
    PathLoss,
    apply_fading,
    draw_fading,
    draw_mean_snr,
    draw_positions,
    replay_mean_snr,
    write_capacity,
)
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_DELAY_S
from d2d_env.runtime.randomness import CACHES, FADING, POSITIONS, SHADOWING, derive

STEPPED, NOT_FINITE, NEEDS_EQUATIONS = range(3)


@kernel
def start(plain_constants: Any, plain_state: Any, env: int, key: int) -> None:
    """Draw a new episode in one env of the batch."""
    constants, state = Constants(*plain_constants), State(*plain_state)
    has, positions_m = state.has[env], state.positions_m[env]
    num_devices, num_files = has.shape
    state.key[env] = state.future_key[env] = key
    state.slot[env], state.elapsed_s[env] = 0, 0.0
    state.terminated[env] = state.truncated[env] = state.rlnc[env] = False
    state.rate[env] = state.duration_s[env] = 0.0
    state.equations[env].fill(0)
    state.packets[env].fill(0)
    state.arrival[env].fill(0)

    if constants.cache.size:
        _copy(constants.cache, has)
    else:
        draw_caches(derive(key, CACHES), constants.demand_ratio, has)
    for device in range(num_devices):
        clear(state.has_bits[env], device)
        rank = 0
        for file in range(num_files):
            if has[device, file]:
                add(state.has_bits[env], device, file)
                rank += 1
            else:
                state.unknowns[env, device, file - rank] = file
        state.rank[env, device], state.initial_wants[env, device] = rank, num_files - rank
        state.delay_s[env, device] = state.observed_delay_s[env, device] = 0.0
        state.power[env, device] = 0.0
        state.served_by[env, device] = -1

    if constants.positions_m.size:
        _copy(constants.positions_m, positions_m)
    else:
        draw_positions(derive(key, POSITIONS), constants.cell_radius_m, positions_m)
    if not constants.snr_db.size:
        draw_mean_snr(
            derive(key, SHADOWING), _path_loss(constants), positions_m, state.mean_snr[env]
        )
    _update_channel(constants, state, env, _new_gains(num_devices))


@kernel
def advance(plain_constants: Any, plain_state: Any, actions: Array, due: Array) -> int:
    """Play a slot in the running envs that are due. Unless it returns ``STEPPED``, none did."""
    constants, state = Constants(*plain_constants), State(*plain_state)
    num_envs, num_devices, num_files = state.has.shape
    verdict = _inspect(state, actions)
    if verdict != STEPPED:
        return verdict
    work = new_workspace(num_devices, num_files)
    gains = _new_gains(num_devices)
    for env in range(num_envs):
        if due[env] and _is_running(state, env):
            carry_out(constants, state, env, actions[env], work)
            _close_slot(constants, state, env)
            _update_channel(constants, state, env, gains)
    return STEPPED


@leaf_kernel
def _is_running(state: State, env: int) -> bool:
    return not (state.terminated[env] or state.truncated[env])


@leaf_kernel
def _inspect(state: State, actions: Array) -> int:
    verdict = STEPPED
    for env in range(len(actions)):
        if not _is_running(state, env):
            continue
        action, bad_entries = actions[env], 0
        for entry in range(len(action)):
            bad_entries += not abs(action[entry]) < np.inf
        if bad_entries:
            return NOT_FINITE
        if uses_rlnc(action, state.has.shape[1]) and state.equations.size == 0:
            verdict = NEEDS_EQUATIONS
    return verdict


@leaf_kernel
def _close_slot(constants: Constants, state: State, env: int) -> None:
    _, num_devices, num_files = state.has.shape
    state.slot[env] += 1
    state.elapsed_s[env] += state.duration_s[env]
    unfinished = 0
    for device in range(num_devices):
        state.observed_delay_s[env, device] = min(state.delay_s[env, device], MAX_DELAY_S)
        unfinished += state.rank[env, device] < num_files
    state.terminated[env] = unfinished == 0
    state.truncated[env] = unfinished > 0 and state.slot[env] >= constants.max_slots


@kernel
def _new_gains(num_devices: int) -> Array:
    return np.empty(num_devices * (num_devices - 1) // 2, np.float32)


@leaf_kernel
def _update_channel(constants: Constants, state: State, env: int, gains: Array) -> None:
    """Set the channel of the coming slot."""
    slot, period = state.slot[env], len(constants.snr_db)
    mean_snr, snr = state.mean_snr[env], state.snr[env]
    mean_changes = slot == 0 or period > 1
    if mean_changes:
        if period:
            replay_mean_snr(constants.snr_db[slot % period], mean_snr)
        write_capacity(mean_snr, state.mean_capacity[env])
    if mean_changes or constants.fades_per_slot:
        if constants.fades:
            lasting_key = derive(derive(state.key[env], FADING), 0)
            key = slot_key(state, env, FADING) if constants.fades_per_slot else lasting_key
            draw_fading(key, gains, snr)
        else:
            snr.fill(1)
        apply_fading(mean_snr, snr)
        write_capacity(snr, state.capacity[env])


@leaf_kernel
def _path_loss(constants: Constants) -> PathLoss:
    return PathLoss(
        constants.snr_at_1_km_db,
        constants.path_loss_slope_db,
        constants.shadowing_db,
        constants.min_distance_m,
    )


@leaf_kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]
