"""The listeners' side of a slot: who can hear whom, and what each learns."""

import numpy as np

from d2d_env.coding.bits import add, contains, count_files, count_lacking, first_lacking, remove
from d2d_env.coding.offers import Files, count_offered
from d2d_env.coding.rlnc import absorb, find_innovation, would_decode
from d2d_env.coding.xor import decodes
from d2d_env.engine.choices import UsefulLinks, Workspace
from d2d_env.engine.state import IN_TRUTH, State, knowledge_of, slot_key
from d2d_env.radio.rates import supports
from d2d_env.radio.shannon import capacity_of, sinr_of, snr_for, sum_received
from d2d_env.radio.staleness import draw_true_snr
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY, RATE_TOLERANCE
from d2d_env.runtime.randomness import REPORT_ERRORS


@leaf_kernel
def useful_links(
    state: State, env: int, snr: Floats, senders: Ints, rate: float, work: Workspace
) -> UsefulLinks:
    """The links that support ``rate`` under all interference, and whose packet can be of use."""
    power, room = state.power[env], work.room
    sum_received(snr, power, senders, work.received)
    needed = snr_for(rate / (1 + RATE_TOLERANCE))
    needed_share = needed / (1 + needed) * (1 - 1e-9)  # A sieve only: ``supports`` decides.
    count = 0
    for sender in senders:
        work.received[sender] = np.inf  # It is deafened by its own signal.
    for sender in senders:
        if not _is_heard(snr, power, sender, needed_share, work):
            continue
        for listener in range(len(power)):
            signal, received = power[sender] * snr[sender, listener], work.received[listener]
            if not signal > needed_share * received:
                continue
            capacity = min(capacity_of(sinr_of(signal, received)), MAX_CAPACITY)
            if supports(capacity, rate) and can_use(state, env, sender, listener, work):
                room.sender[count], room.listener[count] = sender, listener
                room.capacity[count] = capacity
                count += 1
    return UsefulLinks(room.sender[:count], room.listener[:count], room.capacity[:count])


@leaf_kernel
def _is_heard(snr: Floats, power: Floats, sender: int, share: float, work: Workspace) -> bool:
    """Whether the sender has this share of all that some device receives. In a crowd, few do."""
    is_heard = False
    for listener in range(len(power)):
        is_heard |= power[sender] * snr[sender, listener] > share * work.received[listener]
    return is_heard


@leaf_kernel
def can_use(state: State, env: int, sender: int, listener: int, work: Workspace) -> bool:
    """Whether the sender's packet is of use to the listener or, while it is open, could be."""
    if work.is_open[sender]:
        return count_lacking(state.has_bits[env], sender, state.has_bits[env], listener) > 0
    return _takes_packet(state, env, sender, listener, work)


@leaf_kernel
def _takes_packet(state: State, env: int, sender: int, listener: int, work: Workspace) -> bool:
    if state.rlnc[env]:
        known = knowledge_of(state, env, listener)
        return find_innovation(known, state.packets[env, sender], work.residue) >= 0
    return decodes(work.xors, sender, state.has_bits[env], listener)


@leaf_kernel
def pick_receptions(
    state: State, env: int, snr: Floats, links: UsefulLinks, served_by: Ints, work: Workspace
) -> bool:
    """Let each listener take the strongest of the packets that are of most use to it.

    Return whether anybody got one.
    """
    power = state.power[env]
    served_by.fill(-1)
    if state.rate[env] == 0:
        return False
    anybody_served = False
    for link in range(len(links.sender)):
        sender, listener = links.sender[link], links.listener[link]
        if not supports(links.capacity[link], state.rate[env]):
            continue
        if work.is_open[sender] and not _takes_packet(state, env, sender, listener, work):
            continue
        rival, anybody_served = served_by[listener], True
        is_better = (
            rival < 0 or power[sender] * snr[sender, listener] > power[rival] * snr[rival, listener]
        )
        if rival >= 0 and work.sought.size:
            use = _use_for_requests(state, env, sender, listener, work)
            rivals_use = _use_for_requests(state, env, rival, listener, work)
            is_better = is_better if use == rivals_use else use > rivals_use
        if is_better:
            served_by[listener] = sender
    return anybody_served


@leaf_kernel
def _use_for_requests(state: State, env: int, sender: int, listener: int, work: Workspace) -> int:
    """Grade a packet's use to a listener with requests.

    It is 2 if the packet gives a wanted file, 1 if it only has one in its mix, and else 0.
    """
    has_wanted = count_offered(Files(work.xors, state.wanted_bits[env]), sender, listener) > 0
    if state.equations.size == 0:
        return 2 if has_wanted else 0
    known, packet = knowledge_of(state, env, listener), state.packets[env, sender]
    if would_decode(known, packet, work.residue, state.wants[env, listener]):
        return 2
    return 1 if has_wanted else 0


@leaf_kernel
def links_in_truth(
    state: State, env: int, correlation: float, senders: Ints, work: Workspace
) -> UsefulLinks:
    """``useful_links`` on the channel that the report missed, which goes to ``work.true_snr``."""
    snr, key = work.true_snr, slot_key(state, env, REPORT_ERRORS)
    draw_true_snr(key, correlation, state.reported_gain[env], state.mean_snr[env], senders, snr)
    return useful_links(state, env, snr, senders, state.rate[env], work)


@leaf_kernel
def deliver(state: State, env: int, work: Workspace) -> None:
    """Decode. A device that wants files and gains none of them is delayed (Definition 1)."""
    has, has_bits, wanted = state.has[env], state.has_bits[env], state.wanted_bits[env]
    num_devices, num_files = has.shape
    for device in range(num_devices):
        sender, wants = state.served_by[env, IN_TRUTH, device], count_files(wanted, device)
        if sender >= 0 and state.equations.size == 0:
            _store(state, env, device, first_lacking(work.xors, sender, has_bits, device))
        elif sender >= 0:  # With equations about, one packet may solve many files.
            absorb(knowledge_of(state, env, device), state.packets[env, sender], work.residue)
            for file in range(num_files):
                if has[device, file] and not contains(has_bits, device, file):
                    _store(state, env, device, file)
        if wants and count_files(wanted, device) == wants:
            state.delay_s[env, device] += state.duration_s[env]
        state.rank[env, device] += sender >= 0


@leaf_kernel
def _store(state: State, env: int, device: int, file: int) -> None:
    state.has[env, device, file], state.arrival[env, device, file] = 1, state.slot[env] + 1
    add(state.has_bits[env], device, file)
    remove(state.wanted_bits[env], device, file)
