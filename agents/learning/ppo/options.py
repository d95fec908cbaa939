"""What ``ppo`` is told about its options, while it picks transmitters one after another.

A choice is an *aim* (an index into a ladder of rates) and then *picks*: 0 stops, and
1 + device · levels + level adds a transmitter. The figures here only describe an option's effect
on the listeners' SINRs; which option is good is for the network to learn.
"""

from typing import Any

import numpy as np

from agents.learning.ppo.aims import AIMS
from d2d_env.runtime.arrays import Array, Floats, Ints
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.spaces import ROLE_POWERS, ROLE_PRIORITIES
from d2d_env.views.forecast import log_feature

LEVELS, OPTION_FEATURES, STEP_FEATURES = len(ROLE_POWERS), 10, 5
_POWERS = ROLE_POWERS.astype(np.float32)

# The columns of a step, and of an option.
_IS_FIRST, _LOG_DEPTH, _SERVED, _LOG_HEADS, _LOG_AIM = range(STEP_FEATURES)
(
    _GAIN,
    _LOSS,
    _SHUT_OUT,
    _TOP_GAIN,
    _LOG_GAINERS,
    _LOG_LOSERS,
    _LEVEL,
    _SENDER_COVERED,
    _LOG_HEADROOM,
    _LOG_GAIN,
) = range(OPTION_FEATURES)

# The rows of a *field*, which has a column per device: its best useful signal; all else that it
# receives; 1 if it listens; how well the aim is met; the best signal that a later pick could bring;
# and what the option at hand would make of the last two.
_SIGNAL, _NOISE, _LISTENS, _COVERED, _PROSPECT, _COVERED_AFTER, _PROSPECT_LOST = range(7)


@leaf_kernel
def _coverage(signal: float, noise: float) -> float:
    """A soft "is the SINR enough?", from 0 to 1. ``noise`` is already times the wanted SINR."""
    ratio: Any = min(signal / noise, np.float32(1e4))
    cube = ratio * ratio * ratio
    return cube / (cube + np.float32(0.5))


@leaf_kernel
def _listen(snr: Floats, useful: Floats, picks: Ints, field: Floats) -> None:
    """Write the first three rows of the field, after these picks."""
    signal, noise, listens = field[_SIGNAL], field[_NOISE], field[_LISTENS]
    signal.fill(0)
    noise.fill(1)
    listens.fill(1)
    for pick in picks:
        sender, power = (pick - 1) // LEVELS, _POWERS[(pick - 1) % LEVELS]
        listens[sender] = 0
        for device in range(len(signal)):
            is_better = power * useful[sender, device] > signal[device]
            noise[device] += signal[device] if is_better else power * snr[sender, device]
            signal[device] = max(signal[device], power * useful[sender, device])


def describe_options(
    radio: tuple[Array, ...], choices: Array, envs: Array, depths: Array
) -> tuple[Array, Array, Array]:
    """The options of each step: env ``envs[s]`` after the first ``depths[s]`` of its picks.

    Returns the steps' features, the options' features, and for each option four indices: its
    step, its pick, its transmitter and the listener that gains most (both counted over the batch).
    """
    room = len(envs) * radio[0].shape[1] * LEVELS
    steps = np.empty((len(envs), STEP_FEATURES), np.float32)
    options, indices = np.empty((room, OPTION_FEATURES), np.float32), np.empty((room, 4), np.int64)
    count = _fill(radio, choices, envs, depths, (steps, options, indices))
    return steps, options[:count], indices[:count]


@kernel
def _fill(
    radio: tuple[Array, ...],
    choices: Ints,
    envs: Ints,
    depths: Ints,
    described: tuple[Array, ...],
) -> int:
    """Write the options of one step, and return their number."""
    (snr, useful, weight, sinrs), (steps, options, indices) = radio, described
    num_devices = snr.shape[1]
    field, count = np.empty((7, num_devices), np.float32), 0
    for step, env in enumerate(envs):
        aim, floor = sinrs[env, choices[env, 0]], sinrs[env, AIMS]
        _listen(snr[env], useful[env], choices[env, 1 : 1 + depths[step]], field)
        unit = _describe_step(useful[env], weight[env], aim, depths[step], field, steps[step])
        for sender in range(num_devices):
            if not field[_LISTENS, sender]:
                continue
            links = snr[env, sender], useful[env, sender]
            least = _least_power(links[1], max(aim * 0.6, floor), aim, field)
            for level in range(LEVELS):
                if _POWERS[level] < least:
                    break
                gainer = _describe_option(
                    links, weight[env], sender, level, aim, unit, field, options[count]
                )
                options[count, _LOG_HEADROOM] = log_feature(_POWERS[level] / least)
                indices[count, 0], indices[count, 1] = step, 1 + sender * LEVELS + level
                indices[count, 2] = env * num_devices + sender
                indices[count, 3] = env * num_devices + gainer
                count += 1
    return count


@leaf_kernel
def _describe_step(
    useful: Floats, weight: Floats, aim: float, depth: int, field: Floats, row: Floats
) -> float:
    """Write the features of one step, and return a unit of need.

    It also writes each device's coverage, and the best signal that is left to it.
    """
    signal = field[_SIGNAL]
    noise = field[_NOISE]
    listens = field[_LISTENS]
    covered = field[_COVERED]
    prospect = field[_PROSPECT]
    prospect.fill(0)
    for sender in range(len(weight)):
        covered[sender] = listens[sender] * _coverage(signal[sender], aim * noise[sender])
        is_free = listens[sender] * (covered[sender] < 0.5)
        for device in range(len(weight)):
            prospect[device] = max(prospect[device], is_free * useful[sender, device])
    served = open_need = heads = 0.0
    for device in range(len(weight)):
        chance = _coverage(prospect[device], aim * (noise[device] + signal[device]))
        served += weight[device] * covered[device]
        open_need += weight[device] * listens[device] * (1 - covered[device]) * chance
        heads += covered[device]
    unit = 0.2 * served + 0.1 * open_need + 1e-20
    row[_IS_FIRST], row[_LOG_DEPTH] = depth == 0, log_feature(depth + 0.5)
    row[_SERVED] = 0.2 * served / unit
    row[_LOG_HEADS], row[_LOG_AIM] = log_feature(heads + 0.5), log_feature(aim**0.5 / 3)
    return unit


@leaf_kernel
def _least_power(useful: Floats, wanted: float, aim: float, field: Floats) -> float:
    """The power from which a sender reaches a listener that is not yet covered.

    Only such picks are offered, so the last one always serves somebody, and every episode ends.
    """
    least = np.inf
    for device in range(len(useful)):
        if (
            field[_LISTENS, device]
            and field[_SIGNAL, device] < aim * field[_NOISE, device]
            and useful[device] > 0
        ):
            least = min(
                least, wanted * (field[_SIGNAL, device] + field[_NOISE, device]) / useful[device]
            )
    return least


@leaf_kernel
def _describe_option(
    links: tuple[Array, Array],
    weight: Floats,
    sender: int,
    level: int,
    aim: float,
    unit: float,
    field: Floats,
    row: Floats,
) -> int:
    """The need that a pick would cover, uncover and shut out. Return who gains most."""
    (snr, useful), power = links, _POWERS[level]
    for device in range(len(weight)):
        signal, noise, added = field[_SIGNAL, device], field[_NOISE, device], power * snr[device]
        kept = _coverage(signal, aim * (noise + added))
        field[_COVERED_AFTER, device] = max(
            kept, _coverage(power * useful[device], aim * (noise + signal))
        )
        before = _coverage(field[_PROSPECT, device], aim * (noise + signal))
        field[_PROSPECT_LOST, device] = before - _coverage(
            field[_PROSPECT, device], aim * (noise + signal + added)
        )
    field[_COVERED_AFTER, sender] = 0
    gain = loss = gainers = losers = shut_out = top_gain = 0.0
    gainer = sender
    for device in range(len(weight)):
        change = field[_LISTENS, device] * field[_COVERED_AFTER, device] - field[_COVERED, device]
        gainers, losers = gainers + max(change, 0.0), losers + max(-change, 0.0)
        change *= weight[device]
        gain, loss = gain + max(change, 0.0), loss + max(-change, 0.0)
        shut_out += (
            weight[device]
            * field[_LISTENS, device]
            * (1 - field[_COVERED_AFTER, device])
            * field[_PROSPECT_LOST, device]
        )
        if change > top_gain:
            gainer, top_gain = device, change
    row[_GAIN], row[_LOSS] = gain / unit, loss / unit
    row[_SHUT_OUT], row[_TOP_GAIN] = shut_out / unit, top_gain / unit
    row[_LOG_GAINERS], row[_LOG_LOSERS] = log_feature(gainers + 0.1), log_feature(losers + 0.1)
    row[_LEVEL], row[_SENDER_COVERED] = level / 4 - 1, field[_COVERED, sender]
    row[_LOG_GAIN] = log_feature(gain / unit)
    return gainer


@kernel
def roles_of(snr: Floats, useful: Floats, weight: Floats, sinrs: Floats, choices: Ints) -> Ints:
    """Turn the choices into a ``"roles"`` action.

    Listeners get the priority nearest to their need. The neediest one that is covered gets the
    highest.
    """
    roles, field = np.empty(weight.shape, np.int64), np.empty((3, weight.shape[1]), np.float32)
    highest = len(ROLE_PRIORITIES) - 1
    for env in range(len(weight)):
        depth = 0
        while 1 + depth < choices.shape[1] and choices[env, 1 + depth]:
            depth += 1
        picks, most = choices[env, 1 : 1 + depth], 1e-30
        _listen(snr[env], useful[env], picks, field)
        for device in range(weight.shape[1]):
            if (
                field[_LISTENS, device]
                and field[_SIGNAL, device]
                >= 0.5 * sinrs[env, choices[env, 0]] * field[_NOISE, device]
            ):
                most = max(most, weight[env, device])
        for device in range(weight.shape[1]):
            halvings = int(np.log2(most / max(weight[env, device], 1e-30)) + 0.5)
            roles[env, device] = highest - min(max(halvings, 0), highest)
        for pick in picks:
            roles[env, (pick - 1) // LEVELS] = highest + 1 + (pick - 1) % LEVELS
    return roles
