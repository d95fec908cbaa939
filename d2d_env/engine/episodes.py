"""The kernels that start a batch of episodes and advance it by a slot.

They take ``Constants`` and ``State`` as plain tuples, which numba recognises twice as fast.
"""

import numpy as np

from d2d_env.coding.bits import add, clear, count_files
from d2d_env.coding.caches import draw_caches, draw_requests, leave_one_missing
from d2d_env.coding.offers import Files
from d2d_env.engine.choices import new_workspace, value_files, weigh_links
from d2d_env.engine.conditions import measure_gains, new_gains, update_channel
from d2d_env.engine.erasures import draw_link_states, step_link_states
from d2d_env.engine.slot import carry_out, uses_rlnc
from d2d_env.engine.state import FUTURE, LONG_RUN, Constants, Start, State, is_wanting
from d2d_env.radio.channel import draw_positions
from d2d_env.radio.jakes import Waves, draw_waves
from d2d_env.radio.motion import set_out
from d2d_env.radio.rates import RateRules, supports
from d2d_env.runtime.arrays import Array, Floats, Ints, Plain
from d2d_env.runtime.jit import borrowing_kernel, inner_kernel, kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_DELAY_S
from d2d_env.runtime.randomness import CACHES, FADING, HEADINGS, POSITIONS, REQUESTS, derive

STEPPED, NOT_FINITE, NEEDS_EQUATIONS = range(3)


@kernel
def start(
    plain_constants: Plain[Constants],
    plain_start: Plain[Start],
    plain_state: Plain[State],
    env: int,
    key: int,
    waves: Waves | None,
) -> None:
    """Draw a new episode in one env of the batch."""
    constants, given, state = Constants(*plain_constants), Start(*plain_start), State(*plain_state)
    has, wants, positions_m = state.has[env], state.wants[env], state.positions_m[env]
    num_devices, num_files = has.shape
    state.keys[env].fill(key)
    state.served_by[env].fill(-1)
    state.slot[env], state.elapsed_s[env] = 0, 0.0
    state.terminated[env] = state.truncated[env] = state.rlnc[env] = False
    state.rate[env] = state.duration_s[env] = 0.0
    state.equations[env].fill(0)
    state.packets[env].fill(0)
    state.arrival[env].fill(0)
    state.idnc_delay[env].fill(0)

    if given.cache.size:
        _copy(given.cache, has)
    else:
        draw_caches(derive(key, CACHES), given.demand_ratio, given.has_base_station, has)
    if given.requests:
        stream, intervals = derive(key, REQUESTS), given.request_intervals
        draw_requests(stream, given.requests, intervals, given.from_library, has, wants)
    elif given.wants.size:
        _copy(given.wants, wants)
        if not given.cache.size:
            leave_one_missing(has, wants)
    for device in range(num_devices):
        clear(state.has_bits[env], device)
        clear(state.wanted_bits[env], device)
        rank = 0
        for file in range(num_files):
            if has[device, file]:
                add(state.has_bits[env], device, file)
                rank += 1
            else:
                state.unknowns[env, device, file - rank] = file
                if wants[device, file] or not constants.has_requests:
                    add(state.wanted_bits[env], device, file)
        state.rank[env, device], state.num_unknowns[env, device] = rank, num_files - rank
        state.initial_wants[env, device] = count_files(state.wanted_bits[env], device)
        state.delay_s[env, device] = state.observed_delay_s[env, device] = 0.0
        state.power[env, device] = 0.0

    positions_m.fill(0)
    if given.positions_m.size:
        _copy(given.positions_m, positions_m)
    else:
        draw_positions(derive(key, POSITIONS), constants.cell_radius_m, positions_m)
    if constants.speed_m_s > 0 or waves is not None:
        set_out(derive(key, HEADINGS), positions_m, 0.0, state.courses[env])
    if waves is not None:
        draw_waves(derive(key, FADING), waves, env)
    if constants.burst_slots:
        draw_link_states(state, env)
    update_channel(constants, state, env, new_gains(num_devices), waves)


@kernel
def redraw_future(
    plain_constants: Plain[Constants], plain_state: Plain[State], env: int, key: int
) -> None:
    """Keep all that can be observed, and draw the rest from another key."""
    constants, state = Constants(*plain_constants), State(*plain_state)
    state.keys[env, FUTURE] = key
    if constants.burst_slots:
        draw_link_states(state, env)
    covered_m = constants.speed_m_s * state.elapsed_s[env]
    set_out(derive(key, HEADINGS), state.positions_m[env], covered_m, state.courses[env])


@kernel
def reported_gains(
    plain_constants: Plain[Constants], plain_state: Plain[State], env: int, waves: Waves
) -> Array:
    """One per link. ``waves.turns[0]`` is left with each device's part of their phases."""
    gains = new_gains(waves.vectors.shape[1])
    measure_gains(Constants(*plain_constants), State(*plain_state), env, gains, waves)
    return gains


@kernel
def redraw_waves(env: int, key: int, waves: Waves) -> None:
    draw_waves(derive(key, FADING), waves, env)


@borrowing_kernel
def advance(
    plain_constants: Plain[Constants],
    plain_state: Plain[State],
    actions: Floats,
    due: Ints,
    waves: Waves | None,
) -> int:
    """Play a slot in the running envs that ``due`` lists.

    Unless it returns ``STEPPED``, none of them played.
    """
    constants, state = Constants(*plain_constants), State(*plain_state)
    verdict = _inspect(constants, state, actions, due)
    if verdict == STEPPED:
        _play(constants, state, actions, due, waves)
    return verdict


@inner_kernel
def _play(
    constants: Constants, state: State, actions: Floats, due: Ints, waves: Waves | None
) -> None:
    _, num_devices, num_files = state.has.shape
    work = new_workspace(constants, num_devices, num_files, state.reported_gain.shape[1])
    gains = new_gains(num_devices)
    for env in due:
        if not _is_running(state, env):
            continue
        if constants.has_link_losses:
            weigh_links(state.losses[env, LONG_RUN], work)
        if constants.has_requests:
            if not state.wanted_bits[env].any():  # No request is for D2D, so no slot is played.
                state.terminated[env] = True
                continue
            lasting = state.capacity if constants.has_fixed_report else state.mean_capacity
            wanted = Files(state.has_bits[env], state.wanted_bits[env])
            value_files(wanted, lasting[env], constants.rules, work)
        carry_out(constants, state, env, actions[env], work, waves)
        _close_slot(constants, state, env)
        if constants.burst_slots:
            step_link_states(constants, state, env)
        update_channel(constants, state, env, gains, waves)


@leaf_kernel
def _is_running(state: State, env: int) -> bool:
    return not (state.terminated[env] or state.truncated[env])


@leaf_kernel
def _inspect(constants: Constants, state: State, actions: Floats, due: Ints) -> int:
    verdict, (_, num_devices, num_files) = STEPPED, state.has.shape
    for env in due:
        if not _is_running(state, env):
            continue
        action, bad_entries = actions[env], 0
        for entry in range(len(action)):
            bad_entries += not abs(action[entry]) < np.inf
        if bad_entries:
            return NOT_FINITE
        if state.equations.size == 0 and uses_rlnc(constants, action, num_devices, num_files):
            verdict = NEEDS_EQUATIONS
    return verdict


@leaf_kernel
def _close_slot(constants: Constants, state: State, env: int) -> None:
    state.slot[env] += 1
    state.elapsed_s[env] += state.duration_s[env]
    unfinished = 0
    for device in range(state.has.shape[1]):
        state.observed_delay_s[env, device] = min(state.delay_s[env, device], MAX_DELAY_S)
        unfinished += is_wanting(state, env, device)
    state.terminated[env] = unfinished == 0
    is_over = state.slot[env] >= constants.max_slots or _is_hopeless(constants, state, env)
    state.truncated[env] = unfinished > 0 and is_over


@leaf_kernel
def _is_hopeless(constants: Constants, state: State, env: int) -> bool:
    """Whether, for good, no link with a file that is still wanted reaches the lowest rate."""
    table, has_bits = RateRules(*constants.rules).table, state.has_bits[env]
    if not (len(table) and constants.has_fixed_channel):
        return False
    for sender in range(len(has_bits)):
        has_unsolved = state.rank[env, sender] > count_files(has_bits, sender)
        for listener in range(len(has_bits)):
            is_heard = supports(state.capacity[env, sender, listener], table[0])
            if (
                is_heard
                and state.rank[env, listener] < state.has.shape[2]
                and (has_unsolved or _moves_a_wanted_file(state, env, sender, listener))
            ):
                return False
    return True


@leaf_kernel
def _moves_a_wanted_file(state: State, env: int, sender: int, listener: int) -> bool:
    """Whether the listener lacks a file of the sender's that any device wants."""
    for word in range(state.has_bits.shape[2]):
        offered = state.has_bits[env, sender, word] & ~state.has_bits[env, listener, word]
        for device in range(state.has_bits.shape[1]):
            if offered & state.wanted_bits[env, device, word]:
                return True
    return False


@leaf_kernel
def _copy(source: Array, target: Array) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
