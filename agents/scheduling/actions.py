"""Explicit actions, built without the checks of ``Schedule`` for policies that must be fast."""

import numpy as np

from d2d_env.coding.bits import contains, pack
from d2d_env.coding.offers import Files
from d2d_env.coding.xor import Worth, decodes, greedy_xor
from d2d_env.radio.rates import RateRules, supports, usable_rate
from d2d_env.radio.shannon import capacity_of, sinr_of, snr_for, snr_matrix, sum_received
from d2d_env.runtime.arrays import Array, Flags, Floats, Ints, Marks, Plain, plain
from d2d_env.runtime.jit import inlined, kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY
from d2d_env.schedule import action_size as schedule_size
from d2d_env.views.delivery import ALL_ALIKE

action_size = inlined(schedule_size)  # For kernels too.


@kernel
def sent_rate(rules: RateRules, capacity: float) -> float:
    """The rate to ask for at this capacity.

    Under the table's lowest rate the capacity is kept, since 0 would leave the pick to the env.
    """
    return usable_rate(rules, capacity) or capacity


@kernel
def xor_action(
    power: Floats, served_by: Ints, file_for: Ints, rate: float, num_files: int
) -> Floats:
    """Build the action in which each transmitter XORs the files of its targets.

    ``served_by`` is -1 for other devices.
    """
    num_devices = len(power)
    action = np.full(action_size(num_devices, num_files), -1, np.float32)
    for device in range(num_devices):
        action[device] = power[device] if power[device] > 0 else -0.5  # Priority 1.
        if served_by[device] >= 0 and file_for[device] >= 0:
            action[num_devices + served_by[device] * num_files + file_for[device]] = 1.0
    if rate > 0:
        action[RATE_ENTRY] = min(rate / MAX_CAPACITY, 1.0)
    return action


def open_action(levels: Floats, num_files: int) -> Floats:
    """Powers and priorities, with the XORs and the rate left to the env."""
    action = np.full(schedule_size(len(levels), num_files), -1, np.float32)
    action[: len(levels)] = levels
    return action


def rlnc_action(power: Floats, rate: float, num_files: int) -> Array:
    """Every transmitter mixes all that it knows. A rate of 0 is left to the env."""
    action = open_action(np.where(power > 0, power, -0.5), num_files)
    action[RATE_ENTRY], action[RLNC_ENTRY] = min(rate / MAX_CAPACITY, 1.0) or -1.0, 1.0
    return action


def rlnc_actions(powers: Floats, rates: Floats, num_files: int) -> Array:
    """``rlnc_action`` for each row of ``powers``, in one step."""
    count, num_devices = powers.shape
    actions = np.full((count, schedule_size(num_devices, num_files)), -1, np.float32)
    actions[:, :num_devices] = np.where(powers > 0, powers, -0.5)
    actions[:, RATE_ENTRY] = np.where(rates > 0, np.minimum(rates / MAX_CAPACITY, 1.0), -1.0)
    actions[:, RLNC_ENTRY] = 1.0
    return actions


def power_and_rate(action: Floats, num_devices: int) -> tuple[Array, float]:
    """The powers and the rate that an action gives; the rate is 0 if it leaves that open."""
    power = action[:num_devices].clip(min=0).astype(np.float64)
    return power, max(float(action[RATE_ENTRY]), 0.0) * MAX_CAPACITY


def xors_for(has: Marks, source: Array, worth: Floats) -> tuple[Flags, Flags]:
    """Each sender's files for the listeners whose ``source`` it is, and who can decode whom.

    ``worth`` is N priorities of the listeners, or the N×F values of files at them.
    """
    files, is_decoded = np.empty(has.shape, bool), np.empty((len(has), len(has)), bool)
    priority, values = (worth, np.empty((0, 0))) if worth.ndim == 1 else (np.ones(len(has)), worth)
    _fill_xors(has, source, plain(Worth(priority, values, ALL_ALIKE)), files, is_decoded)
    return files, is_decoded


@kernel
def _fill_xors(
    has: Marks, source: Ints, plain_worth: Plain[Worth], chosen: Flags, is_decoded: Flags
) -> None:
    files, worth = Files(pack(has), pack((has == 0).view(np.int8))), Worth(*plain_worth)
    xors, gain = np.zeros_like(files.has), np.zeros((2, has.shape[1]))
    audience = np.empty_like(source)
    for sender in range(len(has)):
        size = 0
        for listener in range(len(has)):
            audience[size] = listener
            size += source[listener] == sender and worth.priority[listener] > 0
        greedy_xor(files, worth, sender, audience[:size], xors, gain, has.shape[1])
        for file in range(has.shape[1]):
            chosen[sender, file] = contains(xors, sender, file)
        for listener in range(len(has)):
            is_decoded[sender, listener] = decodes(xors, sender, files.has, listener)


@kernel
def heard_sources(capacity: Floats, useful: Flags, powers: Floats, rates: Floats) -> Ints:
    """Find, for each slot and listener, a sender of use whose link supports the rate, or -1."""
    snr, received, sources = snr_matrix(capacity), np.empty(len(useful)), np.full(powers.shape, -1)
    for index, power in enumerate(powers):
        sum_received(snr, power, range(len(useful)), received)
        hopeless = snr_for(0.99 * rates[index])  # It spares most links their logarithm.
        for sender in range(len(useful)):
            if power[sender] <= 0:
                continue
            for listener in range(len(useful)):
                if power[listener] == 0 and useful[sender, listener]:
                    sinr = sinr_of(power[sender] * snr[sender, listener], received[listener])
                    if sinr >= hopeless and supports(capacity_of(sinr), rates[index]):
                        sources[index, listener] = sender
    return sources
