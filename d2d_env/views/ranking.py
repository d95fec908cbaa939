"""The candidate senders of ``action_mode="ranked"``, and what the observation shows of them.

The first is the best sender alone. Each further one is the device that does most for the slot's
rate × worth served, beside those of the earlier candidates that raised it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.radio.rates import PlainRules, RateRules, rate_rules
from d2d_env.runtime.arrays import Flags, Floats, Ints, Observation, Plain, plain
from d2d_env.runtime.jit import borrowing_kernel, inner_kernel, leaf_kernel, with_fixed_types
from d2d_env.scenario import Scenario
from d2d_env.views.drafts import (
    Draft,
    Observed,
    begin_draft,
    blank_draft,
    clear_draft,
    join,
    net_saving,
    observed,
    reaches_anybody,
    replace_useless,
    try_joining,
    typical_worth,
)
from d2d_env.views.forecast import log_feature, squash
from d2d_env.views.observations import as_batch

LEAST_FIRST_POWER = 1 / 8
_LOW_POWER = 1 / 4
_SHORTLIST = 4  # A rough estimate picks so many devices, for which the product is worked out.
_OUT = -1.0  # In place of the estimate or the product of a device that has none.
# The rows of the scratch after those of ``try_joining``. The last three keep what it gave.
_ESTIMATES, _PRODUCTS, _RATES, _SERVED, _SINRS, _SCRATCH_ROWS = range(4, 10)

# The observation starts with these, about the first candidate alone and about the episode.
HAS_FIRST, _LOG_RATE, _SAVING, _SERVED_SHARE, _LOG_WANTING, _LOG_FILES_TO_GO, _HEAD = range(7)
# Each further candidate then has these.
GAIN, _LOW_POWER_GAIN, _RAISES, _SAVING_GAIN, _RATE_CHANGE, _PER_CANDIDATE = range(6)


class Ranking(NamedTuple):
    """Every array has the env as its first axis; the comments give the others."""

    candidates: Ints  # K devices, or -1 where no further one could reach a listener.
    features: Floats


class _Forecast(NamedTuple):
    rate: float
    served: float  # The summed worth.
    least_sinr: float  # Of the listeners that count when a further sender is tried.


def feature_count(num_candidates: int) -> int:
    return _HEAD + _PER_CANDIDATE * (num_candidates - 1)


def gains_of(features: Floats) -> tuple[Floats, Floats]:
    """Each further candidate's gain at full power, and at a quarter of it."""
    further = features[_HEAD:].reshape(-1, _PER_CANDIDATE)
    return further[:, GAIN], further[:, _LOW_POWER_GAIN]


class Rankings:
    """The candidates of each env of a batch. ``where`` marks the envs that are meant."""

    def __init__(self, num_envs: int, num_devices: int, num_candidates: int) -> None:
        self.draft = blank_draft(num_envs, num_devices)
        self.arrays = Ranking(
            np.full((num_envs, num_candidates), -1),
            np.zeros((num_envs, feature_count(num_candidates)), np.float32),
        )
        self._records = plain(self.draft), plain(self.arrays)

    def rank(self, obs: Observation, scenario: Scenario, rules: PlainRules, where: Flags) -> None:
        """Rank the candidates for a batch of observations that ``for_planning`` has seen."""
        _rank(*self._records, observed(obs, scenario), rules, where)

    def set_powers(self, actions: Floats, scenario: Scenario, where: Flags) -> None:
        """Let the candidates send as the actions say. ``draft.levels`` then has the slots."""
        _set_powers(*self._records, np.array(actions, np.float32, order="C"), where)
        if not scenario.shows_fresh_fading:
            replace_useless(self.draft, self.arrays.candidates[:, 0], where)


def ranked_levels(
    obs: Observation, scenario: Scenario, num_candidates: int, act: Callable[[Floats], ArrayLike]
) -> Floats:
    """The ``"power"`` action that the ranked mode makes of what ``act`` gives for its features."""
    rankings, everywhere = Rankings(1, len(obs["has"]), num_candidates), np.ones(1, bool)
    rankings.rank(as_batch(obs), scenario, plain(rate_rules(scenario)), everywhere)
    rankings.set_powers(np.asarray(act(rankings.arrays.features[0]))[None], scenario, everywhere)
    return rankings.draft.levels[0]


@with_fixed_types
@borrowing_kernel
def _set_powers(
    plain_draft: Plain[Draft], plain_ranking: Plain[Ranking], actions: Floats, where: Flags
) -> None:
    draft, ranking = Draft(*plain_draft), Ranking(*plain_ranking)
    for env in range(len(where)):
        for place, sender in enumerate(ranking.candidates[env]):
            power = _power(actions[env, place], place == 0)
            if where[env] and sender >= 0 and power > 0:
                join(draft, env, sender, power)


@leaf_kernel
def _power(entry: float, is_first: bool) -> float:
    """Full power is reached well inside the range, where a noisy action still finds it."""
    if is_first:
        return LEAST_FIRST_POWER ** min(max(-entry, 0.0), 1.0)
    return min(max(2.0 * entry, 0.0), 1.0)


@with_fixed_types
@borrowing_kernel
def _rank(
    plain_draft: Plain[Draft],
    plain_ranking: Plain[Ranking],
    plain_seen: Plain[Observed],
    plain_rules: PlainRules,
    where: Flags,
) -> None:
    draft, ranking, seen = Draft(*plain_draft), Ranking(*plain_ranking), Observed(*plain_seen)
    _rank_each(draft, ranking, seen, plain_rules, where)


@inner_kernel
def _rank_each(
    draft: Draft, ranking: Ranking, seen: Observed, plain_rules: PlainRules, where: Flags
) -> None:
    scratch = np.empty((_SCRATCH_ROWS, draft.levels.shape[1]))
    listening = np.empty_like(draft.levels[0])
    for env in range(len(where)):
        if where[env]:
            begin_draft(draft, env, seen, plain_rules)
            for device in range(len(listening)):
                listening[device] = draft.levels[env, device]
            _pick_candidates(
                draft, ranking, env, seen.capacity[env], RateRules(*plain_rules), scratch
            )
            clear_draft(draft, env)
            for device in range(len(listening)):
                draft.levels[env, device] = listening[device]


@leaf_kernel
def _pick_candidates(
    draft: Draft, ranking: Ranking, env: int, capacity: Floats, rules: RateRules, scratch: Floats
) -> None:
    candidates, row = ranking.candidates[env], ranking.features[env]
    estimates, products = scratch[_ESTIMATES], scratch[_PRODUCTS]
    candidates.fill(-1)
    row.fill(0)
    slot = _Forecast(0.0, 0.0, draft.least_sinr[env])  # Of the candidates that raised the product.
    _estimate_alone(capacity, draft.link_worth[env], estimates)
    products.fill(_OUT)
    to_try = _SHORTLIST
    for place in range(len(candidates)):
        _try_best_estimates(draft, env, to_try, slot.least_sinr, rules, scratch)
        sender = candidates[place] = _take_highest(products)
        if sender < 0:
            return
        rate, served = scratch[_RATES, sender], scratch[_SERVED, sender]
        if place == 0:
            _describe_first(draft, env, rate, served, row)
        else:
            part = row[_HEAD + _PER_CANDIDATE * (place - 1) :]
            _describe_further(draft, env, sender, slot, rate, served, rules, scratch, part)
        to_try = 1
        if rate * served > slot.rate * slot.served and place + 1 < len(candidates):
            # Listeners at under half the rate seldom pay, and would take most of the time.
            sinr = scratch[_SINRS, sender]
            slot = _Forecast(rate, served, max(math.sqrt(1 + sinr) - 1, draft.least_sinr[env]))
            join(draft, env, sender, 1.0)
            _estimate_beside(draft, env, math.sqrt(sinr * slot.least_sinr), scratch)
            to_try = _SHORTLIST


@leaf_kernel
def _take_highest(scores: Floats) -> int:
    """The device with the highest score, which is then out; or -1."""
    best, highest = -1, _OUT
    for device, score in enumerate(scores):
        if score > highest:
            best, highest = device, score
    if best >= 0:
        scores[best] = _OUT
    return best


@leaf_kernel
def _estimate_alone(capacity: Floats, link_worth: Floats, estimates: Floats) -> None:
    """Estimate each sender's worth alone, as if each listener were served at its own rate."""
    for sender in range(len(estimates)):
        total = 0.0
        for listener in range(len(estimates)):
            total += capacity[sender, listener] * link_worth[sender, listener]
        estimates[sender] = total if total > 0 else _OUT


@leaf_kernel
def _estimate_beside(draft: Draft, env: int, sinr: float, scratch: Floats) -> None:
    """Estimate the worth of each device that could still join the draft.

    It is the worth of the listeners that would then get about ``sinr``, softly counted.
    """
    shares, estimates, products = scratch[2], scratch[_ESTIMATES], scratch[_PRODUCTS]
    for sender in range(len(estimates)):
        if estimates[sender] == products[sender] == _OUT:
            continue
        useful, snr = draft.useful_snr[env, sender], draft.snr[env, sender]
        for listener in range(len(shares)):
            signal = max(draft.signal[env, listener], useful[listener])
            others = draft.received[env, listener] + snr[listener] - signal
            shares[listener] = signal / (signal + sinr * others)
        shares[sender] = total = 0.0
        for listener in range(len(shares)):
            total += (
                shares[listener] * draft.worth[env, listener] * (draft.levels[env, listener] <= 0)
            )
        estimates[sender], products[sender] = total, _OUT


@leaf_kernel
def _try_best_estimates(
    draft: Draft, env: int, count: int, least_sinr: float, rules: RateRules, scratch: Floats
) -> None:
    """Work out the slot's product with each of so many more devices that could reach a listener."""
    estimates, products = scratch[_ESTIMATES], scratch[_PRODUCTS]
    while count:
        sender = _take_highest(estimates)
        if sender < 0:
            return
        if reaches_anybody(draft, env, sender, draft.least_sinr[env]):
            rate, served, sinr = try_joining(draft, env, sender, 1.0, least_sinr, rules, scratch)
            scratch[_RATES, sender], scratch[_SERVED, sender] = rate, served
            scratch[_SINRS, sender] = sinr
            products[sender], count = rate * served, count - 1


@leaf_kernel
def _describe_first(draft: Draft, env: int, rate: float, served: float, row: Floats) -> None:
    unit, total = typical_worth(draft, env)
    row[HAS_FIRST], row[_LOG_RATE] = 1.0, log_feature(rate / 4)
    row[_SAVING], row[_SERVED_SHARE] = squash(net_saving(rate, served) / unit), served / total
    row[_LOG_WANTING] = log_feature(total / unit / 2)
    row[_LOG_FILES_TO_GO] = log_feature(draft.time_to_go[env] / unit / 8)


@leaf_kernel
def _describe_further(
    draft: Draft,
    env: int,
    sender: int,
    slot: _Forecast,
    rate: float,
    served: float,
    rules: RateRules,
    scratch: Floats,
    part: Floats,
) -> None:
    """How the slot would change if the sender joined it, which gives ``rate`` and ``served``."""
    (unit, _), product = typical_worth(draft, env), slot.rate * slot.served
    low = try_joining(draft, env, sender, _LOW_POWER, slot.least_sinr, rules, scratch)
    part[GAIN] = squash(8 * (rate * served / product - 1))
    part[_LOW_POWER_GAIN] = squash(8 * (low[0] * low[1] / product - 1))
    part[_RAISES] = 1.0 if rate * served > product else -1.0
    saving = net_saving(rate, served) - net_saving(slot.rate, slot.served)
    part[_SAVING_GAIN] = squash(2 * saving / unit)
    part[_RATE_CHANGE] = 2 * log_feature(rate / slot.rate)
