"""The rules of one slot. Every env, single or batched, steps through ``carry_out``."""

import math
from typing import NamedTuple

import numpy as np

from d2d_env.arrays import Array
from d2d_env.bits import add, contains, count_lacking, first_lacking
from d2d_env.choices import Links, Workspace, choose_rate, choose_xors, rate_floor, supports
from d2d_env.jit import kernel, leaf_kernel
from d2d_env.limits import MAX_CAPACITY, RATE_TOLERANCE
from d2d_env.randomness import COEFFICIENTS, derive
from d2d_env.rlnc import Knowledge, absorb, draw_packet, find_news
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY
from d2d_env.shannon import capacity_of, sinr_of, snr_for
from d2d_env.state import Constants, State
from d2d_env.xor import decodes


class Buffers(NamedTuple):
    """Scratch for a slot. Loops go over the two lists, since a test of each device mispredicts."""

    room: Links
    senders: Array
    listeners: Array
    received: Array  # N powers: all that reaches a device, and its strongest signal.
    strongest: Array
    news: Array  # One GF(256) packet


@kernel
def new_buffers(num_devices: int, num_files: int) -> Buffers:
    most = num_devices**2 // 4  # Half transmit and half listen.
    return Buffers(
        Links(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)),
        np.empty(num_devices, np.int64),
        np.empty(num_devices, np.int64),
        np.empty(num_devices),
        np.empty(num_devices),
        np.empty(num_files, np.uint8),
    )


@leaf_kernel
def uses_rlnc(action: Array, num_devices: int) -> bool:
    return len(action) > num_devices and action[RLNC_ENTRY] > 0


@leaf_kernel
def carry_out(
    constants: Constants, state: State, env: int, action: Array, work: Workspace, buffers: Buffers
) -> None:
    """Play one slot. ``action`` is a whole ``"schedule"`` vector, or its first N entries."""
    has_bits, power = state.has_bits[env], state.power[env]
    num_devices = len(power)
    state.rlnc[env] = uses_rlnc(action, num_devices)
    senders = buffers.senders[: _read_transmitters(state, env, action, work, buffers.senders)]

    rate = min(action[RATE_ENTRY], 1.0) * MAX_CAPACITY if len(action) > num_devices else 0.0
    is_rate_open = rate <= 0
    if is_rate_open:
        rate = rate_floor(has_bits, state.capacity[env], constants.rate_threshold)
    links = _useful_links(state, env, senders, rate, work, buffers)
    for listener in links.listener:
        work.priority[listener] = math.exp2(4.0 * min(abs(action[listener]), 1.0) - 2.0)
    if is_rate_open:
        rate = choose_rate(has_bits, links, rate, work)
    choose_xors(has_bits, links, rate, work)

    state.rate[env] = rate = _put_on_air(state, env, senders, rate, work)
    anybody_served = _pick_receptions(state, env, links, work)
    slot_length = 1 / rate if rate > 0 else 1.0
    if not anybody_served:
        slot_length = max(slot_length, 1.0)  # Or an absurd rate would redraw the fading for free.
    state.duration_s[env] = slot_length * constants.file_time_s
    _deliver(state, env, work, buffers.news)


@leaf_kernel
def _read_transmitters(
    state: State, env: int, action: Array, work: Workspace, senders: Array
) -> int:
    """Set the powers and the given packets. List the transmitters, and return their number.

    A device with nothing to send listens.
    """
    has_bits, packets = state.has_bits[env], state.packets[env]
    num_devices, num_files = packets.shape
    packets.fill(0)
    work.xors.fill(0)
    state.power[env].fill(0)
    willing = count = 0
    for device in range(num_devices):
        senders[willing] = device
        willing += action[device] > 0
    for device in senders[:willing]:
        if state.rlnc[env]:
            key = derive(derive(derive(state.key[env], COEFFICIENTS), state.slot[env]), device)
            draw_packet(key, _knowledge(state, env, device), packets[device])
            sends, is_open = state.rank[env, device] > 0, False
        else:
            start = num_devices + device * num_files
            is_open = not _read_xor(action[start : start + num_files], has_bits, device, work.xors)
            sends = not is_open or _wanted_file(has_bits, device) >= 0
        if sends:
            state.power[env, device], work.is_open[device] = min(action[device], 1.0), is_open
            senders[count] = device
            count += 1
    return count


@leaf_kernel
def _knowledge(state: State, env: int, device: int) -> Knowledge:
    unknowns = state.unknowns[env, device, : state.initial_wants[env, device]]
    return state.has[env, device], unknowns, state.equations[env, device]


@leaf_kernel
def _read_xor(entries: Array, has_bits: Array, device: int, xors: Array) -> bool:
    """Set the device's XOR to the chosen files that it caches. Return whether there are any."""
    any_file = False
    for word in range((len(entries) + 63) // 64):
        chosen, part = 0, entries[64 * word : 64 * word + 64]
        for bit in range(len(part)):
            chosen |= int(part[bit] > 0) << bit
        xors[device, word] = chosen & has_bits[device, word]
        any_file |= xors[device, word] != 0
    return any_file


@leaf_kernel
def _wanted_file(has_bits: Array, sender: int) -> int:
    """The first file of the sender's that the first device lacking any lacks, or -1."""
    for listener in range(len(has_bits)):
        file = first_lacking(has_bits, sender, has_bits, listener)
        if file >= 0:
            return file
    return -1


@leaf_kernel
def _useful_links(
    state: State, env: int, senders: Array, rate: float, work: Workspace, buffers: Buffers
) -> Links:
    """The links that support ``rate`` under all interference, and whose packet can be of use."""
    snr, power, room = state.snr[env], state.power[env], buffers.room
    needed = snr_for(rate / (1 + RATE_TOLERANCE))
    needed_share = needed / (1 + needed) * (1 - 1e-9)  # A sieve only: ``supports`` decides.
    listeners = buffers.listeners[: _list_listeners(snr, power, senders, needed_share, buffers)]
    count = 0
    for sender in senders:
        for listener in listeners:
            signal, received = power[sender] * snr[sender, listener], buffers.received[listener]
            if signal <= needed_share * received:
                continue
            capacity = min(capacity_of(sinr_of(signal, received)), MAX_CAPACITY)
            if supports(capacity, rate) and _can_use(
                state, env, sender, listener, work, buffers.news
            ):
                room.sender[count], room.listener[count] = sender, listener
                room.capacity[count] = capacity
                count += 1
    return Links(room.sender[:count], room.listener[:count], room.capacity[:count])


@leaf_kernel
def _list_listeners(
    snr: Array, power: Array, senders: Array, needed_share: float, buffers: Buffers
) -> int:
    """List those for whom one signal is over this share of all they receive, and count them."""
    received, strongest, count = buffers.received, buffers.strongest, 0
    received.fill(1)  # The noise.
    strongest.fill(0)
    for sender in senders:
        level = power[sender]
        for device in range(len(power)):
            signal = level * snr[sender, device]
            received[device] += signal
            strongest[device] = max(strongest[device], signal)
    for device in range(len(power)):
        buffers.listeners[count] = device
        count += (power[device] == 0) & (strongest[device] > needed_share * received[device])
    return count


@leaf_kernel
def _can_use(
    state: State, env: int, sender: int, listener: int, work: Workspace, news: Array
) -> bool:
    has_bits = state.has_bits[env]
    if state.rlnc[env]:
        return find_news(_knowledge(state, env, listener), state.packets[env, sender], news) >= 0
    if work.is_open[sender]:
        return count_lacking(has_bits, sender, has_bits, listener) > 0
    return decodes(work.xors, sender, has_bits, listener)


@leaf_kernel
def _put_on_air(state: State, env: int, senders: Array, rate: float, work: Workspace) -> float:
    """Record the packets. Return the rate, which is 0 if nothing is sent."""
    packets = state.packets[env]
    if rate <= 0 or len(senders) == 0:
        state.power[env].fill(0)
        packets.fill(0)
        state.rlnc[env] = False
        return 0.0
    for sender in senders:
        if work.is_open[sender] and not work.xors[sender].any():  # Unheard, but it interferes.
            add(work.xors, sender, _wanted_file(state.has_bits[env], sender))
        for file in range(packets.shape[1]):
            packets[sender, file] |= contains(work.xors, sender, file)
    return rate


@leaf_kernel
def _pick_receptions(state: State, env: int, links: Links, work: Workspace) -> bool:
    """Each listener takes the strongest packet of use to it. Return whether anybody got one."""
    served_by, power, snr = state.served_by[env], state.power[env], state.snr[env]
    served_by.fill(-1)
    anybody_served = False
    for link in range(len(links.sender)):
        sender, listener = links.sender[link], links.listener[link]
        is_useful = state.rlnc[env] or decodes(work.xors, sender, state.has_bits[env], listener)
        if is_useful and supports(links.capacity[link], state.rate[env]):
            rival = served_by[listener]
            signal = power[sender] * snr[sender, listener]
            if rival < 0 or signal > power[rival] * snr[rival, listener]:
                served_by[listener] = sender
            anybody_served = True
    return anybody_served


@leaf_kernel
def _deliver(state: State, env: int, work: Workspace, news: Array) -> None:
    """Decode. A device that wants files and gains none is delayed by the slot (Definition 1)."""
    has, has_bits = state.has[env], state.has_bits[env]
    num_devices, num_files = has.shape
    for device in range(num_devices):
        sender, gains_file = state.served_by[env, device], False
        if sender >= 0 and state.equations.size == 0:
            file = first_lacking(work.xors, sender, has_bits, device)
            _store(state, env, device, file)
            gains_file = True
        elif sender >= 0:  # With equations about, one packet may solve many files.
            packet = state.packets[env, sender]
            gains_file = absorb(_knowledge(state, env, device), packet, news)
            for file in range(num_files):
                if has[device, file] and not contains(has_bits, device, file):
                    _store(state, env, device, file)
        if not gains_file and state.rank[env, device] < num_files:
            state.delay_s[env, device] += state.duration_s[env]
        state.rank[env, device] += sender >= 0


@leaf_kernel
def _store(state: State, env: int, device: int, file: int) -> None:
    state.has[env, device, file], state.arrival[env, device, file] = 1, state.slot[env] + 1
    add(state.has_bits[env], device, file)
