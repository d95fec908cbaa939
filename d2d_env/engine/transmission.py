"""The senders' side of a slot: who is on the air, and with which packet."""

from d2d_env.coding.bits import add, pop_file
from d2d_env.coding.offers import Files, first_offered
from d2d_env.coding.rlnc import draw_packet
from d2d_env.engine.choices import Workspace
from d2d_env.engine.state import State, knowledge_of, slot_key
from d2d_env.runtime.arrays import Bitsets, Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import COEFFICIENTS, below, derive


@leaf_kernel
def read_transmitters(state: State, env: int, files: Files, action: Floats, work: Workspace) -> int:
    """Set the powers and the given packets, list the transmitters, and return their number.

    A device with nothing to send listens.
    """
    packets, has_requests = state.packets[env], work.sought.size > 0
    num_devices, num_files = packets.shape
    packets.fill(0)
    work.xors.fill(0)
    state.power[env].fill(0)
    count = 0
    for device in range(num_devices):
        if action[device] <= 0:
            continue
        if state.rlnc[env] and not has_requests:
            key = derive(slot_key(state, env, COEFFICIENTS), device)
            draw_packet(key, knowledge_of(state, env, device), packets[device])
            sends, is_open = state.rank[env, device] > 0, False
        else:
            start = num_devices + device * num_files
            is_open = not _read_xor(action[start : start + num_files], files.has, device, work.xors)
            sends = not is_open or _first_sought(files, device) >= 0
            if state.rlnc[env]:
                _write_packet(state, env, device, work.xors)
        if sends:
            state.power[env, device], work.is_open[device] = min(action[device], 1.0), is_open
            work.senders[count] = device
            count += 1
    return count


@leaf_kernel
def _read_xor(entries: Floats, has_bits: Bitsets, device: int, xors: Bitsets) -> bool:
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
def _first_sought(files: Files, sender: int) -> int:
    """The sender's first file that is worth sending to the first device with any, or -1."""
    for listener in range(len(files.has)):
        file = first_offered(files, sender, listener)
        if file >= 0:
            return file
    return -1


@leaf_kernel
def put_on_air(
    state: State, env: int, files: Files, senders: Ints, rate: float, work: Workspace
) -> float:
    """Record the packets. Return the rate, which is 0 if nothing is sent."""
    packets = state.packets[env]
    if rate <= 0 or len(senders) == 0:
        state.power[env].fill(0)
        packets.fill(0)
        state.rlnc[env] = False
        return 0.0
    for sender in senders:
        if work.is_open[sender] and not work.xors[sender].any():  # Unheard, but it interferes.
            add(work.xors, sender, _first_sought(files, sender))
        _write_packet(state, env, sender, work.xors)
    return rate


@leaf_kernel
def _write_packet(state: State, env: int, sender: int, chosen: Bitsets) -> None:
    """Give the chosen files their coefficients: 1 in an XOR, and random but not 0 under RLNC."""
    key = derive(slot_key(state, env, COEFFICIENTS), sender) if state.rlnc[env] else 0
    for word in range(chosen.shape[1]):
        left = chosen[sender, word]
        while left:
            file, left = pop_file(left, word)
            state.packets[env, sender, file] = 1 + below(key, file, 255) if state.rlnc[env] else 1
