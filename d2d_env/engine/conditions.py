"""The conditions of the coming slot: where the devices are, and the channel that is reported."""

import math

import numpy as np

from d2d_env.engine.state import EPISODE, LONG_RUN, Constants, State, slot_key
from d2d_env.radio.channel import (
    PathLoss,
    apply_fading,
    draw_fading,
    draw_mean_snr,
    replay_mean_snr,
    scale_powers,
    spread_gains,
    write_capacity,
)
from d2d_env.radio.jakes import Waves, bessel_j0, link_gains
from d2d_env.radio.motion import follow, go_straight, travel
from d2d_env.radio.staleness import expect_gains
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.runtime.randomness import FADING, SHADOWING, derive


@inner_kernel
def new_gains(num_devices: int) -> Floats:
    return np.empty(num_devices * (num_devices - 1) // 2, np.float32)


@leaf_kernel
def update_channel(
    constants: Constants, state: State, env: int, gains: Floats, waves: Waves | None
) -> None:
    """Set the channel of the coming slot.

    ``waves`` is None without Jakes fading, whose code is then not even compiled.
    """
    moves = constants.speed_m_s > 0 or len(constants.trajectory) > 0
    has_links = len(constants.snr_db) > 0
    mean_changes = state.slot[env] == 0 or len(constants.snr_db) > 1 or (moves and not has_links)
    if len(constants.trajectory) or (moves and not has_links):
        locate(constants, state, env, state.elapsed_s[env], state.positions_m[env])
    if mean_changes:
        _update_mean(constants, state, env)
    if waves is None:
        if mean_changes or constants.fades_per_slot:
            _update_fading(constants, state, env, gains)
    elif mean_changes or moves:
        _report_waves(constants, state, env, gains, waves)


@leaf_kernel
def locate(constants: Constants, state: State, env: int, time_s: float, places_m: Floats) -> None:
    """Write each device's place at this time.

    With the user's own links there is no cell, and a speed only sets the Doppler shift.
    """
    covered_m = constants.speed_m_s * time_s
    for device, place_m in enumerate(places_m):
        if len(constants.trajectory):
            follow(constants.trajectory, device, time_s, place_m)
        elif len(constants.snr_db):
            go_straight(covered_m, state.courses[env, device], place_m)
        else:
            travel(constants.cell_radius_m, covered_m, state.courses[env, device], place_m)


@leaf_kernel
def _update_mean(constants: Constants, state: State, env: int) -> None:
    mean_snr, period = state.mean_snr[env], len(constants.snr_db)
    if period:
        replay_mean_snr(
            constants.snr_db[(constants.first_slot + state.slot[env]) % period], mean_snr
        )
    else:
        key = derive(state.keys[env, EPISODE], SHADOWING)
        draw_mean_snr(key, PathLoss(*constants.path_loss), state.positions_m[env], mean_snr)
    scale_powers(constants.power_gains, mean_snr)
    if constants.has_link_losses:  # A link that loses everything is none.
        for sender in range(len(mean_snr)):
            for listener in range(len(mean_snr)):
                mean_snr[sender, listener] *= state.losses[env, LONG_RUN, sender, listener] < 1
    write_capacity(mean_snr, state.mean_capacity[env])


@leaf_kernel
def measure_gains(
    constants: Constants, state: State, env: int, gains: Floats, waves: Waves
) -> None:
    """The gains of Jakes fading at the time of the report."""
    locate(constants, state, env, state.elapsed_s[env] - waves.report_age_s, waves.places_m[0])
    link_gains(waves, env, gains)


@leaf_kernel
def _report_waves(
    constants: Constants, state: State, env: int, gains: Floats, waves: Waves
) -> None:
    """Report the channel under Jakes fading.

    ``capacity`` gets the gain to expect now, and ``snr`` that to expect over a packet.
    """
    mean_snr, snr, now = state.mean_snr[env], state.snr[env], state.reported_gain[env]
    measure_gains(constants, state, env, gains, waves)
    spread_gains(gains, snr)
    _correlate(constants, state, env, waves)
    for sender in range(len(snr)):
        for listener in range(len(snr)):
            known = (waves.correlations[sender] * waves.correlations[listener]) ** 2
            gain = known * snr[sender, listener] + (1 - known)
            now[sender, listener] = gain
            snr[sender, listener] = waves.ergodic_loss * (
                waves.report_share * gain + (1 - waves.report_share)
            )
    apply_fading(mean_snr, now)
    apply_fading(mean_snr, snr)
    write_capacity(now, state.capacity[env])


@leaf_kernel
def _correlate(constants: Constants, state: State, env: int, waves: Waves) -> None:
    """Each device's J₀ of the way that it has come since the report."""
    radians_per_m = 2 * math.pi / waves.wavelength_m
    waves.correlations.fill(bessel_j0(radians_per_m * constants.speed_m_s * waves.report_age_s))
    now_m, then_m = state.positions_m[env], waves.places_m[0]
    if len(constants.trajectory):
        for device in range(len(now_m)):
            way_m = math.hypot(
                now_m[device, 0] - then_m[device, 0], now_m[device, 1] - then_m[device, 1]
            )
            waves.correlations[device] = bessel_j0(radians_per_m * way_m)


@leaf_kernel
def _update_fading(constants: Constants, state: State, env: int, gains: Floats) -> None:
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
