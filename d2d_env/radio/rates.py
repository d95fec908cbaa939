"""Which rates a slot may use. Rates and capacities are in bit/s/Hz."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from d2d_env.arguments.radio import rate_table
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.airtime import packet_channel
from d2d_env.radio.shannon import capacity_of, snr_for
from d2d_env.runtime.arrays import Floats, Marks, Plain
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.runtime.limits import MAX_CAPACITY, RATE_TOLERANCE
from d2d_env.scenario import Scenario

# Margins are tuned at these values of ρ, and are 0 dB at 1.
TUNED_CORRELATIONS = (0.0, 0.5, 0.7, 0.9, 0.99)
ENV_MARGINS_DB = (1.5, 1.5, 1.5, 2.0, 1.5)  # The best for ``join-rule``.

# A packet that spans many fades varies little, but interference still makes its SINR uncertain.
_LEAST_MARGIN_SHARE = 0.5
_ERGODIC_CREDIT_DB = 0.5  # The ergodic loss that is planned for is that of the highest SNRs.


class RateRules(NamedTuple):
    """The rules that turn a capacity into the rate that is sent, and into files per time."""

    threshold: float  # R_th, rounded up to the table.
    margin: float  # Linear. The SINR is divided by it, for fear that the report is stale.
    overhead: float  # Of a slot, in units of B/W.
    table: Floats  # Rising. Empty if any rate will do.


PlainRules = Plain[RateRules]


def rate_rules(scenario: Scenario, margin_db: float | None = None) -> RateRules:
    """A scenario's rules for rates. Without ``margin_db``, they are those of the env's picks."""
    table, threshold = rate_table(scenario.rates), scenario.rate_threshold
    if table.size:
        threshold = float(table[min(int(np.searchsorted(table, threshold)), len(table) - 1)])
    if margin_db is None:
        margin_db = margin_at(scenario, ENV_MARGINS_DB)
    overhead = scenario.slot_overhead_s / scenario.file_time_s
    return RateRules(threshold, 10 ** (margin_db / 10), overhead, table)


def margin_at(scenario: Scenario, tuned_db: Sequence[float]) -> float:
    """The margin on this scenario, interpolated by the deviation of the report's error."""
    if not scenario.is_stale:
        return 0.0
    channel = packet_channel(scenario)
    deviations = np.sqrt(1 - np.square([*TUNED_CORRELATIONS, 1.0]))
    own = math.sqrt(max(1 - channel.correlation**2, 0.0))
    margin_db = np.interp(own, deviations[::-1], [*tuned_db, 0.0][::-1])
    share = max(math.sqrt(channel.variance_share), _LEAST_MARGIN_SHARE)
    return float(margin_db * share - _ERGODIC_CREDIT_DB * (1 - channel.variance_share))


@leaf_kernel
def is_exact(rules: RateRules) -> bool:
    """Whether a capacity is sent as it is."""
    return rules.margin == 1 and len(rules.table) == 0


@leaf_kernel
def round_down(table: Floats, rate: float) -> float:
    """Round a rate down to the table, if there is one. Under its lowest rate that gives 0."""
    for index in range(len(table) - 1, -1, -1):
        if supports(rate, table[index]):
            return table[index]
    return 0.0 if len(table) else rate


@leaf_kernel
def usable_rate(rules: RateRules, capacity: float) -> float:
    """The rate to send over a link. The margin takes none under R_th, or out of the table."""
    rate = capacity
    if rules.margin != 1:
        lowest = rules.table[0] if len(rules.table) else 0.0
        lowest = rules.threshold if supports(capacity, rules.threshold) else lowest
        rate = max(capacity_of(snr_for(capacity) / rules.margin), min(capacity, lowest))
    return round_down(rules.table, rate)


@leaf_kernel
def net_rate(rules: RateRules, rate: float) -> float:
    """The rate after the overhead: slots per time of B/W."""
    return rate if rules.overhead == 0 else rate / (1 + rate * rules.overhead)


@leaf_kernel
def capacity_for_net_rate(rules: RateRules, wanted: float) -> float:
    """The least capacity whose usable rate has this net rate; infinite if none has."""
    if wanted * rules.overhead >= 1:
        return np.inf
    rate = wanted / (1 - wanted * rules.overhead)
    if len(rules.table):
        asked, rate = rate, np.inf
        for offered in rules.table[::-1]:
            rate = offered if supports(offered, asked) else rate
    if rules.margin == 1 or rate > MAX_CAPACITY:
        return rate
    with_margin = capacity_of(snr_for(rate) * rules.margin)
    return min(with_margin, rules.threshold) if rate <= rules.threshold else with_margin


@leaf_kernel
def supports(capacity: float, rate: float) -> bool:
    return rate <= capacity * (1 + RATE_TOLERANCE)


@leaf_kernel
def best_useful_capacity(files: Files, capacity: Floats, enough: float) -> float:
    """The best capacity, alone, of a link that has a file to offer; at most ``enough``."""
    best = 0.0
    for sender in range(len(files.has)):
        for listener in range(len(files.has)):
            link = np.float64(capacity[sender, listener])
            if link > best and count_offered(files, sender, listener):
                if link >= enough:
                    return enough
                best = float(link)
    return best


@leaf_kernel
def rate_floor(files: Files, capacity: Floats, rules: RateRules) -> float:
    """R_th, or half the best useful link if that does not reach R_th alone; within the table."""
    best = best_useful_capacity(files, capacity, rules.threshold)
    floor = best if best >= rules.threshold else best / 2
    return max(round_down(rules.table, floor), rules.table[0]) if len(rules.table) else floor


@kernel
def lowest_rate(has: Marks, sought: Marks, capacity: Floats, rules: RateRules) -> float:
    """``rate_floor``, for Python."""
    return rate_floor(Files(pack(has), pack(sought)), capacity, rules)


@kernel
def net_rates(rules: RateRules, capacities: Floats) -> Floats:
    """The ``net_rate`` of the highest rate on offer within each capacity, for Python."""
    found = np.empty(len(capacities))
    for index, capacity in enumerate(capacities):
        found[index] = net_rate(rules, round_down(rules.table, capacity))
    return found
