"""The senders' side of a slot: who is on the air, and with which packet."""

from d2d_env.coding.bits import add, contains, first_lacking
from d2d_env.coding.rlnc import draw_packet
from d2d_env.engine.choices import Workspace
from d2d_env.engine.state import State, knowledge_of, slot_key
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import COEFFICIENTS, derive


@leaf_kernel
def read_transmitters(state: State, env: int, action: Array, work: Workspace) -> int:
    """Set the powers and the given packets, list the transmitters, and return their number.

    A device with nothing to send listens.
    """
    has_bits, packets = state.has_bits[env], state.packets[env]
    num_devices, num_files = packets.shape
    packets.fill(0)
    work.xors.fill(0)
    state.power[env].fill(0)
    count = 0
    for device in range(num_devices):
        if action[device] <= 0:
            continue
        if state.rlnc[env]:
            key = derive(slot_key(state, env, COEFFICIENTS), device)
            draw_packet(key, knowledge_of(state, env, device), packets[device])
            sends, is_open = state.rank[env, device] > 0, False
        else:
            start = num_devices + device * num_files
            is_open = not _read_xor(action[start : start + num_files], has_bits, device, work.xors)
            sends = not is_open or _wanted_file(has_bits, device) >= 0
        if sends:
            state.power[env, device], work.is_open[device] = min(action[device], 1.0), is_open
            work.senders[count] = device
            count += 1
    return count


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
def put_on_air(state: State, env: int, senders: Array, rate: float, work: Workspace) -> float:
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
