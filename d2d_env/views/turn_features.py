"""What a device sees in its turn: the slot so far, and what its joining would make of it."""

from typing import NamedTuple

import numpy as np

from d2d_env.radio.rates import RateRules
from d2d_env.runtime.arrays import Flags, Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.views.drafts import Draft, net_saving, try_joining, typical_worth
from d2d_env.views.forecast import log_feature, squash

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
    """The turns on a draft. Every array has the env as its first axis; comments give the others."""

    is_open: Flags
    turn: Ints  # A place in ``order``.
    order: Ints  # N devices
    alone: Floats  # N: rate × worth served, if it sent alone.
    features: Floats  # Of the turn.
    later_snr: Floats  # N×N: for each turn, the best useful SNR that a later one could bring.
    expected_saving: Floats  # A time, in proportion to the rate × worth served of the slot so far.


def blank_round(num_envs: int, num_devices: int) -> Round:
    return Round(
        is_open=np.zeros(num_envs, bool),
        turn=np.zeros(num_envs, np.int64),
        order=np.zeros((num_envs, num_devices), np.int64),
        alone=np.zeros((num_envs, num_devices)),
        features=np.zeros((num_envs, FEATURES), np.float32),
        later_snr=np.zeros((num_envs, num_devices, num_devices), np.float32),
        expected_saving=np.zeros(num_envs),
    )


@leaf_kernel
def _room(draft: Draft, turns: Round, env: int, power: float, needed: float, sinr: Floats) -> float:
    """The worth, softly counted, of unserved listeners that later turns could still reach."""
    turn, room = turns.turn[env], 0.0
    sender, wanted = turns.order[env, turn], max(0.8 * needed, draft.least_sinr[env])
    for device in range(len(sinr)):
        received = draft.received[env, device] + power * draft.snr[env, sender, device]
        later = turns.later_snr[env, turn, device]
        is_free = (sinr[device] < wanted) & (draft.levels[env, device] <= 0)
        is_free &= (device != sender) | (power == 0)
        room += is_free * draft.worth[env, device] * later / (later + 2 * wanted * received)
    return room


@leaf_kernel
def describe_turn(draft: Draft, turns: Round, env: int, rules: RateRules, scratch: Floats) -> None:
    """Worths are in units of two typical files, and products in those of the best lone sender."""
    row, order, turn = turns.features[env], turns.order[env], turns.turn[env]
    sender, alone, least_sinr = order[turn], turns.alone[env], draft.least_sinr[env]
    to_come, is_empty = 0, True
    for device in range(len(order)):
        to_come += (device > turn) & (alone[order[device]] > 0)
        is_empty &= draft.levels[env, device] <= 0
    (unit, total), top = typical_worth(draft, env), max(alone[order[0]], 1e-100)
    rate, served, needed = try_joining(draft, env, sender, 0.0, least_sinr, rules, scratch)
    room, own_sinr = _room(draft, turns, env, 0.0, needed, scratch[2]), scratch[2, sender]
    saved = 0.0 if is_empty else net_saving(rate, served)
    turns.expected_saving[env] = 2 * unit * rate * served / top

    row[IS_EMPTY], row[_LOG_RATE] = is_empty, 0.0 if is_empty else log_feature(rate / 4)
    row[_SAVING_SO_FAR] = squash(saved / unit)
    row[_SERVED_SO_FAR], row[_ROOM_SO_FAR] = served / total, room / total
    row[_OWN_WORTH] = squash(draft.worth[env, sender] / unit)
    row[_OWN_SINR] = own_sinr / (own_sinr + max(needed, least_sinr))
    row[_ALONE] = alone[sender] / top
    row[_NEXT_ALONE] = alone[order[turn + 1]] / top if to_come else 0.0
    row[_STILL_TO_COME] = log_feature((to_come + 0.5) / 4)
    row[_LOG_WANTING] = log_feature(total / unit / 2)
    for level, power in enumerate(POWERS):
        new_rate, new_served, needed = try_joining(
            draft, env, sender, power, least_sinr, rules, scratch
        )
        new_room = _room(draft, turns, env, power, needed, scratch[2])
        row[PRODUCT + level] = squash(4 * (new_rate * new_served - rate * served) / top)
        row[SAVING + level] = squash((net_saving(new_rate, new_served) - saved) / unit)
        row[RATE + level] = 2 * log_feature(new_rate / (rate if rate > 0 else 4.0))
        row[SERVED + level] = squash((new_served - served) / unit)
        row[ROOM + level] = squash((new_room - room) / unit)
