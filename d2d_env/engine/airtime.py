"""Reception while the channel fades: the mean of log2(1 + SINR) over the packet's airtime."""

import math

import numpy as np

from d2d_env.engine.choices import UsefulLinks, Workspace
from d2d_env.engine.conditions import locate
from d2d_env.engine.reception import can_use
from d2d_env.engine.state import Constants, State
from d2d_env.radio.jakes import BLOCK, WAVES, Waves, project, sample_link
from d2d_env.radio.rates import supports
from d2d_env.radio.shannon import capacity_of, snr_for
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY

_SAMPLES_A_WAVELENGTH = 8
_FEWEST_SAMPLES = 8
_MOST_BLOCKS = 64  # Then the mean is within about 0.03 bit/s/Hz, however long the packet is.


@leaf_kernel
def links_over_airtime(
    constants: Constants, state: State, env: int, senders: Ints, work: Workspace, waves: Waves
) -> UsefulLinks:
    """The links of use that support the slot's rate. ``work.true_snr`` gets their order."""
    capacity, rate, room = work.true_snr, state.rate[env], work.room
    airtime_s, start_s = constants.file_time_s / rate, state.elapsed_s[env]
    samples = _samples(constants, state, env, airtime_s, waves)
    blocks = (samples + BLOCK - 1) // BLOCK
    size = (samples + 8 * blocks - 1) // (8 * blocks) * 8  # Whole vector registers.
    capacity.fill(0)
    for block in range(blocks):
        _aim(
            constants,
            state,
            env,
            start_s + block * airtime_s / blocks,
            airtime_s / blocks,
            size,
            waves,
        )
        for listener in range(len(capacity)):
            if state.power[env, listener] == 0 and state.rank[env, listener] < state.has.shape[2]:
                _listen(state, env, senders, listener, size, capacity, waves)
    count = 0
    for sender in senders:
        for listener in range(len(capacity)):
            mean = min(capacity[sender, listener] / (blocks * size), MAX_CAPACITY)
            # The strongest packet, which a listener takes, is that of the highest mean.
            capacity[sender, listener] = mean / state.power[env, sender]
            if supports(mean, rate) and can_use(state, env, sender, listener, work):
                room.sender[count] = sender
                room.listener[count] = listener
                room.capacity[count] = mean
                count += 1
    return UsefulLinks(room.sender[:count], room.listener[:count], room.capacity[:count])


@leaf_kernel
def _samples(constants: Constants, state: State, env: int, airtime_s: float, waves: Waves) -> int:
    way_m, now_m, end_m = constants.speed_m_s * airtime_s, state.positions_m[env], waves.places_m[1]
    if len(constants.trajectory):
        for quarter in range(4):  # A track may turn back.
            locate(
                constants, state, env, state.elapsed_s[env] + airtime_s * (quarter + 1) / 4, end_m
            )
            for device in range(len(now_m)):
                east_m = end_m[device, 0] - now_m[device, 0]
                north_m = end_m[device, 1] - now_m[device, 1]
                way_m = max(way_m, math.hypot(east_m, north_m) * 4 / (quarter + 1))
    wanted = _SAMPLES_A_WAVELENGTH * way_m / waves.wavelength_m
    return int(min(max(wanted, _FEWEST_SAMPLES), _MOST_BLOCKS * BLOCK))


@leaf_kernel
def _aim(
    constants: Constants,
    state: State,
    env: int,
    start_s: float,
    span_s: float,
    size: int,
    waves: Waves,
) -> None:
    """Set ``waves.turns`` for a block, in which each device is taken to go straight."""
    first_m, step_m = waves.places_m[0], waves.places_m[1]
    locate(constants, state, env, start_s, first_m)
    locate(constants, state, env, start_s + span_s, step_m)
    for device in range(len(first_m)):
        for axis in range(2):
            step_m[device, axis] = (step_m[device, axis] - first_m[device, axis]) / size
            first_m[device, axis] += step_m[device, axis] / 2
    project(waves.vectors[env], first_m, waves.turns[0])
    project(waves.vectors[env], step_m, waves.turns[1])


@leaf_kernel
def _listen(
    state: State, env: int, senders: Ints, listener: int, size: int, sums: Floats, waves: Waves
) -> None:
    """Add the block's samples of log2(1 + SINR) to ``sums[sender, listener]``."""
    power, mean_snr, others = state.power[env], state.mean_snr[env], waves.signals[-1, :size]
    least_snr, loudest = snr_for(state.rate[env]) / (1.01 * WAVES), 0.0  # No gain exceeds WAVES.
    for sender in senders:
        loudest = max(loudest, power[sender] * mean_snr[sender, listener])
    if loudest < least_snr:
        return
    for sender in senders:
        scale = power[sender] * mean_snr[sender, listener]
        sample_link(waves, env, sender, listener, scale, waves.signals[sender, :size])
    for sender in senders:
        if power[sender] * mean_snr[sender, listener] < least_snr:
            continue
        others.fill(1)  # Summed anew, since a float32 total would lose the noise beside the signal.
        for other in senders:
            if other != sender:
                for sample in range(size):
                    others[sample] += waves.signals[other, sample]
        for sample in range(size):
            others[sample] = capacity_of(np.float64(waves.signals[sender, sample] / others[sample]))
        for sample in range(size):
            sums[sender, listener] += others[sample]
