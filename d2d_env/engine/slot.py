"""The rules of one slot. Every env, single or batched, steps through ``carry_out``."""

import math

from d2d_env.engine.choices import Workspace, choose_rate, choose_xors
from d2d_env.engine.reception import deliver, pick_receptions, useful_links
from d2d_env.engine.state import Constants, State
from d2d_env.engine.transmission import put_on_air, read_transmitters
from d2d_env.radio.rates import rate_floor
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY


@leaf_kernel
def uses_rlnc(action: Array, num_devices: int) -> bool:
    return len(action) > num_devices and action[RLNC_ENTRY] > 0


@leaf_kernel
def carry_out(constants: Constants, state: State, env: int, action: Array, work: Workspace) -> None:
    """Play one slot. ``action`` is a whole ``"schedule"`` vector, or its first N entries."""
    has_bits, num_devices = state.has_bits[env], state.has.shape[1]
    state.rlnc[env] = uses_rlnc(action, num_devices)
    senders = work.senders[: read_transmitters(state, env, action, work)]

    # Complete what the action leaves open.
    rate = min(action[RATE_ENTRY], 1.0) * MAX_CAPACITY if len(action) > num_devices else 0.0
    is_rate_open = rate <= 0
    if is_rate_open:
        rate = rate_floor(has_bits, state.capacity[env], constants.rate_threshold)
    links = useful_links(state, env, senders, rate, work)
    for listener in links.listener:
        work.priority[listener] = math.exp2(4.0 * min(abs(action[listener]), 1.0) - 2.0)
    if is_rate_open:
        rate = choose_rate(has_bits, links, rate, work)
    choose_xors(has_bits, links, rate, work)

    # Send, and receive.
    state.rate[env] = rate = put_on_air(state, env, senders, rate, work)
    anybody_served = pick_receptions(state, env, links, work)
    slot_length = 1 / rate if rate > 0 else 1.0
    if not anybody_served:
        slot_length = max(slot_length, 1.0)  # Or an absurd rate would redraw the fading for free.
    state.duration_s[env] = slot_length * constants.file_time_s
    deliver(state, env, work)
