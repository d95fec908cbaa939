"""What a device sees in its turn: the slot so far, and what its joining would make of it."""

from typing import NamedTuple

import numpy as np

from d2d_env.radio.rates import RateRules
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.views.forecast import best_slot, log_feature, squash

POWERS = np.array([1, 1 / 2, 1 / 8, 1 / 32, 1 / 128])
CHOICES = 1 + len(POWERS)

# The observation starts with a block for each of these, which has an entry per power.
PRODUCT, SAVING, RATE, SERVED, ROOM = range(0, 5 * len(POWERS), len(POWERS))
(
    IS_EMPTY,
    _LOG_RATE,
    _SAVING_SO_FAR,
    _SERVED_SO_FAR,
    _ROOM_SO_FAR,
    _OWN_WORTH,
    _OWN_SINR,
    _ALONE,
    _NEXT_ALONE,
    _STILL_TO_COME,
    _LOG_WANTING,
    FEATURES,
) = range(ROOM + len(POWERS), ROOM + len(POWERS) + 12)


class Round(NamedTuple):
    """Every array has the env as its first axis; the comments give the others."""

    is_open: Array
    turn: Array  # A place in ``order``.
    order: Array  # N devices
    levels: Array  # N: the action so far, in the "power" space.
    features: Array  # Of the turn.
    time_to_go: Array
    worth: Array  # N: the time that a file for each device saves.
    link_worth: Array  # N×N: that of the best file from each sender; 0 if it has none.
    held_worth: Array  # N: that of the strongest useful signal so far.
    alone: Array  # N: rate × worth served, if it sent alone.
    least_sinr: Array  # For the lowest rate that the env would pick.
    snr: Array  # N×N
    useful_snr: Array  # N×N: 0 where the sender has no file for the listener.
    later_snr: Array  # N×N: for each turn, the best useful SNR that a later one could bring.
    signal: Array  # N: the strongest useful signal so far, and all that is received.
    received: Array
    expected_saving: Array  # A time, in proportion to the rate × worth served of the slot so far.


def blank_round(num_envs: int, num_devices: int) -> Round:
    def zeros(dtype: type, *shape: int) -> Array:
        return np.zeros((num_envs, *shape), dtype)

    return Round(
        is_open=zeros(np.bool_),
        turn=zeros(np.int64),
        order=zeros(np.int64, num_devices),
        levels=zeros(np.float32, num_devices),
        features=zeros(np.float32, FEATURES),
        time_to_go=zeros(np.float64),
        worth=zeros(np.float64, num_devices),
        link_worth=zeros(np.float64, num_devices, num_devices),
        held_worth=zeros(np.float64, num_devices),
        alone=zeros(np.float64, num_devices),
        least_sinr=zeros(np.float64),
        snr=zeros(np.float32, num_devices, num_devices),
        useful_snr=zeros(np.float32, num_devices, num_devices),
        later_snr=zeros(np.float32, num_devices, num_devices),
        signal=zeros(np.float64, num_devices),
        received=zeros(np.float64, num_devices),
        expected_saving=zeros(np.float64),
    )


@leaf_kernel
def _saving(rate: float, served: float, is_empty: bool) -> float:
    """The time to go that a slot removes, less its length. One that serves nobody lasts 1."""
    return 0.0 if is_empty else served - 1 / rate if rate > 0 else -1.0


@leaf_kernel
def _try_joining(
    this: Round, env: int, power: float, rules: RateRules, scratch: Array
) -> tuple[float, float, float]:
    """``best_slot`` with this device in it. ``scratch[2]`` gets each listener's SINR."""
    sender, sinr = this.order[env, this.turn[env]], scratch[2]
    worth, offered, held = scratch[3], this.link_worth[env, sender], this.held_worth[env]
    for device in range(len(sinr)):
        signal = max(this.signal[env, device], power * this.useful_snr[env, sender, device])
        worth[device] = offered[device] if signal > this.signal[env, device] else held[device]
        received = this.received[env, device] + power * this.snr[env, sender, device]
        sinr[device] = signal / max(received - signal, 1.0) * (this.levels[env, device] <= 0)
    if power > 0:
        sinr[sender] = 0.0
    return best_slot(sinr, worth, this.least_sinr[env], rules, scratch)


@leaf_kernel
def join(this: Round, env: int, power: float) -> None:
    sender = this.order[env, this.turn[env]]
    this.levels[env, sender] = power
    for device in range(this.order.shape[1]):
        useful = power * this.useful_snr[env, sender, device]
        if useful > this.signal[env, device]:
            this.signal[env, device] = useful
            this.held_worth[env, device] = this.link_worth[env, sender, device]
        this.received[env, device] += power * this.snr[env, sender, device]


@leaf_kernel
def _room(this: Round, env: int, power: float, needed: float, sinr: Array) -> float:
    """The worth, softly counted, of unserved listeners that later turns could still reach."""
    turn, room = this.turn[env], 0.0
    sender, wanted = this.order[env, turn], max(0.8 * needed, this.least_sinr[env])
    for device in range(len(sinr)):
        received = this.received[env, device] + power * this.snr[env, sender, device]
        later = this.later_snr[env, turn, device]
        is_free = (sinr[device] < wanted) & (this.levels[env, device] <= 0)
        is_free &= (device != sender) | (power == 0)
        room += is_free * this.worth[env, device] * later / (later + 2 * wanted * received)
    return room


@leaf_kernel
def describe_turn(this: Round, env: int, rules: RateRules, scratch: Array) -> None:
    """Worths are in units of two typical files, and products in those of the best lone sender."""
    row, worth, order, turn = this.features[env], this.worth[env], this.order[env], this.turn[env]
    total = squares = 1e-100
    to_come, is_empty = 0, True
    for device in range(len(order)):
        total, squares = total + worth[device], squares + worth[device] ** 2
        to_come += (device > turn) & (this.alone[env, order[device]] > 0)
        is_empty &= this.levels[env, device] <= 0
    unit, top = 2 * squares / total, max(this.alone[env, order[0]], 1e-100)

    rate, served, needed = _try_joining(this, env, 0.0, rules, scratch)
    room, own_sinr = _room(this, env, 0.0, needed, scratch[2]), scratch[2, order[turn]]
    saved, this.expected_saving[env] = (
        _saving(rate, served, is_empty),
        2 * unit * rate * served / top,
    )
    row[IS_EMPTY], row[_LOG_RATE] = is_empty, 0.0 if is_empty else log_feature(rate / 4)
    row[_SAVING_SO_FAR] = squash(saved / unit)
    row[_SERVED_SO_FAR], row[_ROOM_SO_FAR] = served / total, room / total
    row[_OWN_WORTH] = squash(worth[order[turn]] / unit)
    row[_OWN_SINR] = own_sinr / (own_sinr + max(needed, this.least_sinr[env]))
    row[_ALONE] = this.alone[env, order[turn]] / top
    row[_NEXT_ALONE] = this.alone[env, order[turn + 1]] / top if to_come else 0.0
    row[_STILL_TO_COME] = log_feature((to_come + 0.5) / 4)
    row[_LOG_WANTING] = log_feature(total / unit / 2)

    for level, power in enumerate(POWERS):
        new_rate, new_served, needed = _try_joining(this, env, power, rules, scratch)
        new_room = _room(this, env, power, needed, scratch[2])
        row[PRODUCT + level] = squash(4 * (new_rate * new_served - rate * served) / top)
        row[SAVING + level] = squash((_saving(new_rate, new_served, False) - saved) / unit)
        row[RATE + level] = 2 * log_feature(new_rate / (rate if rate > 0 else 4.0))
        row[SERVED + level] = squash((new_served - served) / unit)
        row[ROOM + level] = squash((new_room - room) / unit)
