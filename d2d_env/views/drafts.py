"""A *draft* is a slot while its senders are being chosen, with a forecast of whom it serves.

Turns and the ranked mode both build on it. It is worked out from the observation alone.
"""

from typing import NamedTuple

import numpy as np

from d2d_env.coding.bits import count_files, pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, RateRules, rate_floor
from d2d_env.radio.shannon import snr_for, write_snr
from d2d_env.runtime.arrays import Flags, Floats, Ints, Marks, Observation, Plain, plain
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.scenario import Scenario
from d2d_env.views.delivery import ALL_ALIKE, lasting_chances
from d2d_env.views.demand import still_wanted, with_ranks
from d2d_env.views.forecast import best_slot, weigh_files, weigh_requests
from d2d_env.views.relaying import path_times
from d2d_env.views.supply import lasting_capacity, lasting_goodput, mark_offers

LISTENING = -0.5  # The level of a listener with the priority 1.
_ALL_ALIKE = ALL_ALIKE[None]
_NO_REQUESTS = np.empty((0, 0, 0), np.int8)


class Observed(NamedTuple):
    """What a draft reads of a batch of observations. Every array has the env as its first axis."""

    has: Marks
    wanted: Marks  # The files that are still wanted. It is empty if all want all.
    rank: Ints
    capacity: Floats
    lasting: Floats  # The capacities to expect in later slots. Without requests, the goodputs.
    chance: Floats  # Of delivery. It has one empty matrix if all links are alike.
    by_rank: bool  # Whether the env's packets mix all that a sender knows.


class Draft(NamedTuple):
    """Every array has the env as its first axis; the comments give the others."""

    levels: Floats  # N: the action so far, in the "power" space.
    time_to_go: Floats
    worth: Floats  # N: the time that a file for each device saves.
    link_worth: Floats  # N×N: that of the best file from each sender; 0 if it has none.
    held_worth: Floats  # N: that of the strongest useful signal so far.

    least_sinr: Floats  # For the lowest rate that the env would pick.
    snr: Floats  # N×N
    useful_snr: Floats  # N×N: 0 where the sender has no file for the listener.
    signal: Floats  # N: the strongest useful signal so far.
    received: Floats  # N: the noise, and all signals so far.


def observed(obs: Observation, scenario: Scenario) -> Plain[Observed]:
    """What a draft needs of a batch that ``for_planning`` has seen, always in the same types."""
    lasting = lasting_capacity if "wants" in obs else lasting_goodput
    seen = Observed(
        np.ascontiguousarray(obs["has"], np.int8),
        np.ascontiguousarray(still_wanted(obs)) if "wants" in obs else _NO_REQUESTS,
        np.ascontiguousarray(obs["rank"], np.int32),
        np.ascontiguousarray(obs["capacity"], np.float32),
        np.ascontiguousarray(lasting(obs, scenario), np.float32),
        lasting_chances(obs) if "erasure_probability" in obs else _ALL_ALIKE,
        scenario.plans_by_rank,
    )
    return plain(seen)


def blank_draft(num_envs: int, num_devices: int) -> Draft:
    by_device, by_link = (num_envs, num_devices), (num_envs, num_devices, num_devices)
    return Draft(
        levels=np.zeros(by_device, np.float32),
        time_to_go=np.zeros(num_envs),
        worth=np.zeros(by_device),
        link_worth=np.zeros(by_link),
        held_worth=np.zeros(by_device),
        least_sinr=np.zeros(num_envs),
        snr=np.zeros(by_link, np.float32),
        useful_snr=np.zeros(by_link, np.float32),
        signal=np.zeros(by_device),
        received=np.zeros(by_device),
    )


def replace_useless(draft: Draft, best_senders: Ints, where: Flags) -> None:
    """Let the best sender send alone wherever a draft would serve nobody.

    On a fixed channel, a deterministic agent would otherwise repeat that slot for ever.
    """
    is_served = draft.signal >= draft.least_sinr[:, None] * (draft.received - draft.signal)
    envs = np.flatnonzero(where & ~(is_served & (draft.levels <= 0)).any(axis=1))
    draft.levels[envs] = LISTENING
    draft.levels[envs, best_senders[envs]] = 1


@inner_kernel
def begin_draft(draft: Draft, env: int, seen: Observed, plain_rules: PlainRules) -> None:
    """Weigh the listeners, and start with a slot in which nobody sends."""
    rules, files = RateRules(*plain_rules), _planned_files(seen, env)
    chance = seen.chance[env if seen.chance.size else 0]
    if seen.wanted.size:
        paths = path_times(seen.lasting[env], chance, plain_rules, np.True_)
        _weigh_requests(draft, env, files, paths)
    else:
        _weigh_all_files(draft, env, files, seen)
    draft.least_sinr[env] = max(snr_for(rate_floor(files, seen.capacity[env], rules)), 1e-30)
    snr, useful, link_worth = draft.snr[env], draft.useful_snr[env], draft.link_worth[env]
    write_snr(seen.capacity[env], snr)
    for sender in range(len(chance)):
        for listener in range(len(chance)):
            link_worth[sender, listener] *= chance[sender, listener]
    for sender in range(len(snr)):
        for listener in range(len(snr)):
            useful[sender, listener] = snr[sender, listener] * (link_worth[sender, listener] > 0)
    clear_draft(draft, env)


@inner_kernel
def _planned_files(seen: Observed, env: int) -> Files:
    has = with_ranks(seen.has[env], seen.rank[env]) if seen.by_rank else seen.has[env]
    has_bits = pack(has)
    return Files(has_bits, pack(seen.wanted[env]) if seen.wanted.size else ~has_bits)


@inner_kernel
def _weigh_all_files(draft: Draft, env: int, files: Files, seen: Observed) -> None:
    """Weigh the listeners where all want every file.

    Each listens with a priority in proportion to its worth, as far as the range allows.
    """
    worth, wants = draft.worth[env], np.empty(len(files.has), np.int32)
    for device in range(len(wants)):
        known = seen.rank[env, device] if seen.by_rank else count_files(files.has, device)
        wants[device] = seen.has.shape[2] - known
    link_worth = draft.link_worth[env]
    mark_offers(files, link_worth)
    draft.time_to_go[env] = weigh_files(wants, link_worth, seen.lasting[env], worth)
    most = max(worth.max(), 1e-300)
    for listener in range(len(worth)):
        draft.levels[env, listener] = -max(1 + np.log2(worth[listener] / most + 1e-9) / 4, 0.0)
    for sender in range(len(worth)):
        for listener in range(len(worth)):
            link_worth[sender, listener] *= worth[listener]


@inner_kernel
def _weigh_requests(draft: Draft, env: int, files: Files, paths: Floats) -> None:
    """Weigh the listeners under requests.

    All listen with the priority 1, since the env's values already weigh them.
    """
    link_worth, values = draft.link_worth[env], np.empty((len(paths), 64 * files.has.shape[1]))
    draft.time_to_go[env] = weigh_requests(files, paths, link_worth, values)
    for listener in range(len(paths)):
        draft.levels[env, listener], draft.worth[env, listener] = LISTENING, 0.0
        for worth in link_worth[:, listener]:
            draft.worth[env, listener] = max(draft.worth[env, listener], worth)


@leaf_kernel
def clear_draft(draft: Draft, env: int) -> None:
    """Forget the signals so far. The senders' levels are the caller's to take back."""
    for device in range(draft.levels.shape[1]):
        draft.signal[env, device], draft.received[env, device] = 0.0, 1.0
        draft.held_worth[env, device] = draft.worth[env, device]


@leaf_kernel
def try_joining(
    draft: Draft,
    env: int,
    sender: int,
    power: float,
    least_sinr: float,
    rules: RateRules,
    scratch: Floats,
) -> tuple[float, float, float]:
    """``best_slot`` with this sender in it. ``scratch[2]`` gets each listener's SINR."""
    sinr, worth, so_far = scratch[2], scratch[3], draft.signal[env]
    useful, snr = draft.useful_snr[env, sender], draft.snr[env, sender]
    for device in range(len(sinr)):  # Two plain loops, since each then becomes vector code.
        signal = max(so_far[device], power * useful[device])
        received = draft.received[env, device] + power * snr[device]
        sinr[device] = signal / max(received - signal, 1.0) * (draft.levels[env, device] <= 0)
    for device in range(len(sinr)):
        offered, held = draft.link_worth[env, sender, device], draft.held_worth[env, device]
        worth[device] = offered if power * useful[device] > so_far[device] else held
    if power > 0:
        sinr[sender] = 0.0
    return best_slot(sinr, worth, least_sinr, rules, scratch)


@leaf_kernel
def join(draft: Draft, env: int, sender: int, power: float) -> None:
    draft.levels[env, sender] = power
    for device in range(draft.levels.shape[1]):
        useful = power * draft.useful_snr[env, sender, device]
        if useful > draft.signal[env, device]:
            draft.signal[env, device] = useful
            draft.held_worth[env, device] = draft.link_worth[env, sender, device]
        draft.received[env, device] += power * draft.snr[env, sender, device]


@leaf_kernel
def reaches_anybody(draft: Draft, env: int, sender: int, least_sinr: float) -> bool:
    """Whether at full power it would be some listener's strongest signal, with this SINR."""
    useful, reaches = draft.useful_snr[env, sender], False
    for listener in range(len(useful)):
        is_loud = useful[listener] >= least_sinr * draft.received[env, listener]
        is_better = useful[listener] > draft.signal[env, listener]
        reaches |= is_loud & is_better & (draft.levels[env, listener] <= 0)
    return reaches


@leaf_kernel
def net_saving(rate: float, served: float) -> float:
    """The time to go that a slot removes, less its length. One that serves nobody lasts 1."""
    return served - 1 / rate if rate > 0 else -1.0


@leaf_kernel
def typical_worth(draft: Draft, env: int) -> tuple[float, float]:
    """The worth of two typical files, which is the features' unit, and that of all listeners."""
    total = squares = 1e-100
    for worth in draft.worth[env]:
        total, squares = total + worth, squares + worth**2
    return 2 * squares / total, total
