"""Theorem 1's problem solved exactly: a shortest path over the states of the caches.

A state is a number with a bit for each (device, file) that was wanted at the start, set once the
file has arrived. A *layout* says who transmits to whom; its duration is that of the best common
rate that power control allows. A *move* is a layout with an XOR for each transmitter.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from agents.scheduling.power_control import balance
from d2d_env import Scenario
from d2d_env.coding.bits import count_bits, pack, pop_file
from d2d_env.radio.rates import net_rates, rate_rules, round_down
from d2d_env.radio.shannon import capacity_of, snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.runtime.limits import SHARE_SPREAD
from d2d_env.views.observations import check_observation

MAX_DEVICES, MAX_FILES, MAX_WANTS = 6, 6, 16
_MOST_MOVES = 2 ** (MAX_FILES * (MAX_DEVICES // 2))  # Of one layout.


class Solution(NamedTuple):
    start: Ints  # N: each device's files at the start, as bits
    bit_of: Ints  # N×F: the state's bit for each wanted file
    layouts: Ints  # L×N: each device's transmitter, or -1
    powers: Floats  # L×N
    rates: Floats  # L
    time_to_go: Floats  # Per state, in units of B/W


def is_solvable(scenario: Scenario) -> bool:
    return _obstacle(scenario) is None


def require_solvable(scenario: Scenario) -> None:
    if obstacle := _obstacle(scenario):
        raise ValueError(
            f'optimal needs a fixed channel (fading "static" or "none") and at most {MAX_DEVICES} '
            f"devices, {MAX_FILES} files and {MAX_WANTS} wanted files in all; {obstacle}"
        )


def _obstacle(scenario: Scenario) -> str | None:
    devices, files = scenario.num_devices, scenario.num_files
    if scenario.has_requests:
        return "it also needs every device to want every file, so with requests use plan"
    if not scenario.has_fixed_channel:
        return "this channel changes from slot to slot, or loses packets, so use coded-search"
    if devices > MAX_DEVICES or files > MAX_FILES:
        return f"this scenario has {devices} devices and {files} files"
    if scenario.cache is not None and scenario.random_devices is None:
        wants = int((scenario.cache == 0).sum())
    else:
        least_share = 0 if scenario.networks else 1 - scenario.demand_ratio - SHARE_SPREAD - 1e-12
        most_lacking = max(files - int(max(least_share, 0) * files + 0.5), 1)
        if scenario.cache is not None:
            most_lacking = int((scenario.cache == 0).sum(axis=1).max(initial=1))
        wants = min(devices * most_lacking, (devices - 1) * files)
    return f"this scenario has up to {wants} wanted files" if wants > MAX_WANTS else None


def optimal_time_s(obs: Observation, scenario: Scenario) -> float:
    """The shortest time in which XORs finish from this observation, with no rate threshold.

    Args:
        obs: One observation of ``CLNC-D2D-v0``.
        scenario: That of its env.

    Returns:
        That time in seconds, or infinity if the rate table lets no schedule finish.

    Raises:
        ValueError: Beyond 6 devices, 6 files or 16 wanted files, if the channel changes or loses
            packets, or if the scenario has requests.
    """
    require_solvable(scenario)
    return float(solve(obs, scenario).time_to_go[0] * scenario.file_time_s)


def solve(obs: Observation, scenario: Scenario) -> Solution:
    check_observation(obs)
    has = obs["has"]
    if len(has) > MAX_DEVICES or has.shape[1] > MAX_FILES or (has == 0).sum() > MAX_WANTS:
        raise ValueError(f"the observation, with has of shape {has.shape}, is too large to solve")
    matrices = (tuple(map(tuple, obs[key].tolist())) for key in ("has", "capacity"))
    return _solve(*matrices, scenario)


@functools.lru_cache(maxsize=1)  # A comparison asks for the optimum, and then the policy does.
def _solve(
    caches: tuple[tuple[int, ...], ...],
    capacities: tuple[tuple[float, ...], ...],
    scenario: Scenario,
) -> Solution:
    has, snr = np.array(caches, np.int8), snr_matrix(np.array(capacities, np.float32))
    layouts = _all_layouts(len(has))
    layouts = layouts[((layouts < 0) | (snr[layouts, np.arange(len(has))] > 0)).all(axis=1)]
    powers: Floats = np.zeros(layouts.shape)
    rules = rate_rules(scenario)
    rates = _best_rates(snr, layouts, rules.table, powers)
    layouts, powers, rates = layouts[rates > 0], powers[rates > 0], rates[rates > 0]
    start, bit_of = pack(has)[:, 0].copy(), np.zeros(has.shape, np.int64)
    bit_of[has == 0] = 1 << np.arange((has == 0).sum())
    return Solution(
        start,
        bit_of,
        layouts,
        powers,
        rates,
        _times_to_go(start, bit_of, layouts, net_rates(rules, rates)),
    )


@functools.cache
def _all_layouts(num_devices: int) -> Array:
    every = itertools.product(range(-1, num_devices), repeat=num_devices)
    half_duplex = (row for row in every if all(row[k] < 0 for k in row if k >= 0))
    return np.array([row for row in half_duplex if max(row) >= 0])


@kernel
def _best_rates(snr: Floats, layouts: Ints, table: Floats, powers: Floats) -> Floats:
    """Each layout's best common rate. Its row of ``powers`` gets the powers that reach it."""
    rates, weakest = np.empty(len(layouts)), np.empty(len(snr))
    for index, served_by in enumerate(layouts):
        for sender in served_by:
            if sender >= 0:
                powers[index, sender] = 1.0
        links = np.nonzero(powers[index])[0], np.nonzero(served_by >= 0)[0], served_by
        sinr = balance(snr, links, powers[index], weakest, 1e-10, 0.0)
        rates[index] = round_down(table, capacity_of(sinr))
    return rates


@kernel
def _times_to_go(start: Ints, bit_of: Ints, layouts: Ints, net_rate_of: Floats) -> Floats:
    """Files only ever arrive, so each move leads to a higher state: one sweep down is enough."""
    time_to_go = np.full(bit_of.sum() + 1, np.inf)
    time_to_go[-1] = 0.0
    audiences, table, moves = new_tables(layouts)
    for state in range(len(time_to_go) - 2, -1, -1):
        list_deliveries(start, bit_of, state, table)
        for index in range(len(layouts)):
            if 1 / net_rate_of[index] < time_to_go[state]:
                for move in range(list_moves(audiences[index], table, moves)):
                    time = 1 / net_rate_of[index] + time_to_go[state | moves[move]]
                    time_to_go[state] = min(time_to_go[state], time)
    return time_to_go


@inner_kernel
def new_tables(layouts: Ints) -> tuple[Ints, Ints, Ints]:
    """Per layout and transmitter, its receivers as bits; and room for the two ``list_`` kernels."""
    num_devices = layouts.shape[1]
    audiences = np.zeros(layouts.shape, np.int64)
    for index in range(len(layouts)):
        for device in range(num_devices):
            if layouts[index, device] >= 0:
                audiences[index, layouts[index, device]] |= 1 << device
    table = np.zeros((num_devices, 1 << num_devices, 1 + 2**MAX_FILES), np.int64)
    return audiences, table, np.empty(_MOST_MOVES, np.int64)


@leaf_kernel
def list_deliveries(start: Ints, bit_of: Ints, state: int, table: Ints) -> None:
    """List what each sender can deliver to each audience.

    ``table[sender, audience]``: a count, then what each XOR that serves them all delivers.
    """
    for sender in range(len(start)):
        table[sender, :, 0] = 0
        cached = xor = _files_of(start, bit_of, state, sender)
        while xor:
            decoders = delivered = 0
            for device in range(len(start)):
                lacking = xor & ~_files_of(start, bit_of, state, device)
                if count_bits(lacking) == 1:
                    decoders |= 1 << device
                    delivered |= bit_of[device, pop_file(lacking, 0)[0]]
            audience = decoders
            while audience:
                _note(table[sender, audience], delivered & _bits_of(bit_of, audience))
                audience = (audience - 1) & decoders
            xor = (xor - 1) & cached


@leaf_kernel
def _files_of(start: Ints, bit_of: Ints, state: int, device: int) -> int:
    files = start[device]
    for file in range(bit_of.shape[1]):
        files |= int(state & bit_of[device, file] != 0) << file
    return files


@leaf_kernel
def _bits_of(bit_of: Ints, devices: int) -> int:
    bits = 0
    while devices:
        device, devices = pop_file(devices, 0)
        for bit in bit_of[device]:
            bits |= bit
    return bits


@leaf_kernel
def _note(entries: Ints, delivered: int) -> None:
    for known in entries[1 : 1 + entries[0]]:
        if known == delivered:
            return
    entries[0] += 1
    entries[entries[0]] = delivered


@leaf_kernel
def list_moves(audiences: Ints, table: Ints, moves: Ints) -> int:
    """Write what each move of a layout delivers, as state bits. Return the number of moves."""
    count, moves[0] = 1, 0
    for sender, audience in enumerate(audiences):
        if audience and count:
            entries = table[sender, audience]
            for option in range(entries[0] - 1, -1, -1):  # Backwards, to extend the list in place.
                for move in range(count):
                    moves[option * count + move] = moves[move] | entries[1 + option]
            count *= entries[0]
    return count
