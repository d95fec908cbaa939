"""What ``ppo-coded-v2`` reads: the graph of ``ppo-coded``, and each device's part in the routes."""

import math

import numpy as np

from agents.learning.features import NEED_SHARES
from agents.learning.ppo_coded import graph as coded
from agents.learning.ppo_coded_v2.routes import common_sir, link_times
from d2d_env.radio.rates import PlainRules, rate_rules
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation, plain
from d2d_env.runtime.jit import inner_kernel, kernel
from d2d_env.scenario import Scenario
from d2d_env.views.demand import demand_of
from d2d_env.views.forecast import log_feature
from d2d_env.views.relaying import path_times
from d2d_env.views.supply import lasting_capacity, summed_needs

# Of the links into a device, or out of it. A link's *load* is the time of all links that conflict
# with it, at a low or a high SIR. Times are shares of the *span*: the root of the sum, over the
# links, of time × load.
(
    _TIME_IN,
    _TIME_OUT,
    _READY_IN,
    _READY_OUT,
    _LOW_LOAD_IN,
    _LOW_LOAD_OUT,
    _HIGH_LOAD_IN,
    _SLOWEST_HOP_IN,
    _PATH_NEED,
    _LOG_TOTAL_TIME,
    _HAS_REQUESTS,
    _COLUMNS,
) = range(12)
FEATURES = coded.FEATURES + _COLUMNS
_LOW_SIR, _HIGH_SIR = 4.0, 20.0


def describe(obs: Observation, scenario: Scenario) -> dict[str, Array]:
    """The graph of a batch, with the needs in units of B/W.

    With requests, a device's first need is its part in the span. Without, the further columns
    are 0.
    """
    graph = coded.describe(obs, scenario)
    graph[NEED_SHARES] *= summed_needs(obs["initial_wants"], obs["mean_capacity"])[:, None, None]
    further = np.zeros((*obs["rank"].shape, _COLUMNS), np.float32)
    if "wants" in obs:
        channel = lasting_capacity(obs, scenario), plain(rate_rules(scenario))
        _fill(*demand_of(obs), *channel, further, graph[NEED_SHARES])
    return graph | {"nodes": np.concatenate([graph["nodes"], further], axis=2)}


@kernel
def _fill(
    has: Marks,
    wanted: Marks,
    capacity: Floats,
    rules: PlainRules,
    nodes: Floats,
    need_shares: Array,
) -> None:
    hops: Floats = np.empty((0, 0))
    paths = snr = chance = hops
    for env, links in enumerate(capacity):
        if env == 0 or not np.array_equal(links, capacity[env - 1]):  # Outcomes share theirs.
            hops = path_times(links, chance, rules, np.False_)
            paths = path_times(links, chance, rules, np.True_)
            snr = snr_matrix(links)
        total, ready = link_times(has[env], wanted[env], hops, paths)
        sums = _summed(total, ready, hops, snr)
        span = math.sqrt(sums[:, _HIGH_LOAD_IN].sum()) + 1e-30
        log_total_time = log_feature((sums[:, _TIME_IN].sum() + 1e-30) / span / 2)
        for device, row in enumerate(nodes[env]):
            own = sums[device]
            for column in (_TIME_IN, _TIME_OUT, _READY_IN, _READY_OUT, _SLOWEST_HOP_IN):
                row[column] = 4 * own[column] / span
            row[_LOW_LOAD_IN] = own[_LOW_LOAD_IN] / (own[_TIME_IN] + 1e-30) / span
            row[_LOW_LOAD_OUT] = own[_LOW_LOAD_OUT] / (own[_TIME_OUT] + 1e-30) / span
            row[_HIGH_LOAD_IN] = own[_HIGH_LOAD_IN] / (own[_TIME_IN] + 1e-30) / span
            row[_PATH_NEED] = min(2 * need_shares[env, device, 1] / span, 4.0)
            row[_LOG_TOTAL_TIME], row[_HAS_REQUESTS] = 2 * log_total_time, 1
            need_shares[env, device, 0] = 4 * own[_HIGH_LOAD_IN] / span


@inner_kernel
def _summed(total: Floats, ready: Floats, hops: Floats, snr: Floats) -> Floats:
    """The columns as plain sums over a device's links, with each load times its link's time."""
    sums, links = np.zeros((len(total), _COLUMNS)), np.argwhere(total)
    for sender, listener in links:
        time, low, high = total[sender, listener], 0.0, 0.0
        for link in range(len(links)):
            other_sender, other = links[link, 0], links[link, 1]
            sir = common_sir(snr, sender, listener, other_sender, other)
            low += total[other_sender, other] / (1 + sir / _LOW_SIR)
            high += total[other_sender, other] / (1 + sir / _HIGH_SIR)
        into, out_of = sums[listener], sums[sender]
        into[_TIME_IN] += time
        into[_READY_IN] += ready[sender, listener]
        into[_LOW_LOAD_IN] += time * low
        into[_HIGH_LOAD_IN] += time * high
        into[_SLOWEST_HOP_IN] = max(into[_SLOWEST_HOP_IN], hops[sender, listener])
        out_of[_TIME_OUT] += time
        out_of[_READY_OUT] += ready[sender, listener]
        out_of[_LOW_LOAD_OUT] += time * low
    return sums
