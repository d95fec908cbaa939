"""The rules of one slot. Every env, single or batched, steps through ``carry_out``."""

import math

from d2d_env.coding.offers import Files
from d2d_env.engine.airtime import links_over_airtime
from d2d_env.engine.choices import Workspace, choose_rate, choose_xors
from d2d_env.engine.erasures import erase
from d2d_env.engine.idnc_delay import count_idnc_delay
from d2d_env.engine.reception import deliver, links_in_truth, pick_receptions, useful_links
from d2d_env.engine.state import BY_REPORT, IN_TRUTH, Constants, State
from d2d_env.engine.transmission import put_on_air, read_transmitters
from d2d_env.radio.channel import write_capacity
from d2d_env.radio.jakes import Waves
from d2d_env.radio.rates import RateRules, rate_floor, round_down
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY


@leaf_kernel
def uses_rlnc(constants: Constants, action: Floats, num_devices: int, num_files: int) -> bool:
    """Whether a slot sends RLNC: if it asks to or, with ``coding="rlnc"``, names no file."""
    if len(action) > num_devices and action[RLNC_ENTRY] > 0:
        return True
    if constants.picks_rlnc and len(action) > num_devices:
        for entry in range(num_devices * num_files):
            if action[num_devices + entry] > 0 and action[entry // num_files] > 0:
                return False
    return constants.picks_rlnc


@leaf_kernel
def carry_out(
    constants: Constants,
    state: State,
    env: int,
    action: Floats,
    work: Workspace,
    waves: Waves | None,
) -> None:
    """Play one slot. ``action`` is a whole ``"schedule"`` vector, or its first N entries."""
    snr, rules = state.snr[env], RateRules(*constants.rules)
    wanted = Files(state.has_bits[env], state.wanted_bits[env])
    files = Files(wanted.has, work.sought if constants.has_requests else wanted.sought)
    num_devices = len(snr)
    state.rlnc[env] = uses_rlnc(constants, action, num_devices, state.has.shape[2])
    senders = work.senders[: read_transmitters(state, env, files, action, work)]

    # Complete what the action leaves open, by the reported channel alone.
    rate = min(action[RATE_ENTRY], 1.0) * MAX_CAPACITY if len(action) > num_devices else 0.0
    is_rate_open, capacity = rate <= 0, state.capacity[env]
    if waves is not None:
        capacity = work.true_snr
        write_capacity(snr, capacity)
    rate = rate_floor(wanted, capacity, rules) if is_rate_open else round_down(rules.table, rate)
    links = useful_links(state, env, snr, senders, rate, work)
    for listener in links.listener:
        work.worth.priority[listener] = math.exp2(4.0 * min(abs(action[listener]), 1.0) - 2.0)
    if is_rate_open:
        rate = choose_rate(files, links, rate, rules, work)
    choose_xors(files, links, rate, work)
    state.rate[env] = rate = put_on_air(state, env, files, senders, rate, work)

    # Receive: over the reported channel and, if packets can be lost, over the true one.
    served_by = state.served_by[env, BY_REPORT if constants.loses_packets else IN_TRUTH]
    is_of_use = pick_receptions(state, env, snr, links, served_by, work)
    if constants.loses_packets:
        if waves is not None:
            if constants.is_stale and rate > 0:
                is_of_use |= _expect_by_capacity(state, env, senders, work)
                links = links_over_airtime(constants, state, env, senders, work, waves)
                snr = work.true_snr
        elif constants.is_stale:
            links = links_in_truth(state, env, constants.csi_correlation, senders, work)
            snr = work.true_snr
        if constants.erasure_probability > 0 or constants.has_link_losses:
            erase(constants, state, env, links)
        is_of_use |= pick_receptions(state, env, snr, links, state.served_by[env, IN_TRUTH], work)
    slot_length = 1 / rate if rate > 0 else 1.0
    if not is_of_use:
        slot_length = max(slot_length, 1.0)  # Or an absurd rate would redraw the fading for free.
    state.duration_s[env] = (slot_length + rules.overhead) * constants.file_time_s
    deliver(state, env, work)
    if state.idnc_delay.size and rate > 0:
        is_mean_capacity = waves is not None and constants.is_stale
        count_idnc_delay(constants, state, env, senders, snr, is_mean_capacity, work)


@leaf_kernel
def _expect_by_capacity(state: State, env: int, senders: Ints, work: Workspace) -> bool:
    """Expect also the receptions that ``capacity`` shows, under Jakes fading."""
    snr, expected = state.reported_gain[env], state.served_by[env, BY_REPORT]
    links = useful_links(state, env, snr, senders, state.rate[env], work)
    is_of_use = pick_receptions(state, env, snr, links, work.audience, work)
    for device in range(len(expected)):
        expected[device] = work.audience[device] if expected[device] < 0 else expected[device]
    return is_of_use
