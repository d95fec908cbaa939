"""The rules of one slot. Every env, single or batched, steps through ``carry_out``."""

import math

from d2d_env.engine.choices import Workspace, choose_rate, choose_xors
from d2d_env.engine.reception import deliver, pick_receptions, receive_in_truth, useful_links
from d2d_env.engine.state import BY_REPORT, IN_TRUTH, Constants, State
from d2d_env.engine.transmission import put_on_air, read_transmitters
from d2d_env.radio.rates import RateRules, rate_floor, round_down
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
    has_bits, snr, rules = state.has_bits[env], state.snr[env], RateRules(*constants.rules)
    num_devices, is_stale = len(snr), constants.csi_correlation < 1
    state.rlnc[env] = uses_rlnc(action, num_devices)
    senders = work.senders[: read_transmitters(state, env, action, work)]

    # Complete what the action leaves open, by the reported channel alone.
    rate = min(action[RATE_ENTRY], 1.0) * MAX_CAPACITY if len(action) > num_devices else 0.0
    is_rate_open = rate <= 0
    if is_rate_open:
        rate = rate_floor(has_bits, state.capacity[env], rules)
    else:
        rate = round_down(rules.table, rate)
    links = useful_links(state, env, snr, senders, rate, work)
    for listener in links.listener:
        work.priority[listener] = math.exp2(4.0 * min(abs(action[listener]), 1.0) - 2.0)
    if is_rate_open:
        rate = choose_rate(has_bits, links, rate, rules, work)
    choose_xors(has_bits, links, rate, work)
    state.rate[env] = rate = put_on_air(state, env, senders, rate, work)

    # Receive: over the reported channel and, if that is stale, over the true one.
    served_by = state.served_by[env, BY_REPORT if is_stale else IN_TRUTH]
    is_of_use = pick_receptions(state, env, snr, links, served_by, work)
    if is_stale:
        is_of_use |= receive_in_truth(state, env, constants.csi_correlation, senders, work)
    slot_length = 1 / rate if rate > 0 else 1.0
    if not is_of_use:
        slot_length = max(slot_length, 1.0)  # Or an absurd rate would redraw the fading for free.
    state.duration_s[env] = (slot_length + rules.overhead) * constants.file_time_s
    deliver(state, env, work)
