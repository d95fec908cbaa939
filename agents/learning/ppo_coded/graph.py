"""What ``ppo-coded`` reads: the graph by rank, and for each device what else sets its net rate."""

import math

import numpy as np

from agents.learning.features import NODE_FEATURES, describe_graph
from d2d_env.arguments.radio import rate_table
from d2d_env.coding.bits import count_files, pack
from d2d_env.radio.airtime import packet_channel
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.runtime.logarithm import LN_2
from d2d_env.scenario import Scenario
from d2d_env.views.forecast import log_feature
from d2d_env.views.shortfalls import hard_needs
from d2d_env.views.supply import best_incoming, lasting_capacity

(
    _LOG_HOPEFUL_HARDNESS,
    _LOG_FEARFUL_HARDNESS,
    _UNSOLVED_SHARE,
    _LOG_LASTING_OF_MEAN,
    _LOG_TABLE_LIMIT,
    _LOG_OVERHEAD,
    _DEVIATION,
    _LOG_ERASURES,
    _IS_REDRAWN,
    _LOG_DEVICES,
    FEATURES,
) = range(NODE_FEATURES, NODE_FEATURES + 11)
_HORIZON_PACKETS = 8


def coming_capacity(obs: Observation, scenario: Scenario) -> Array:
    """The capacities to expect in the next slots, over which slow Jakes fading partly holds."""
    if scenario.fading != "jakes" or not scenario.is_stale:
        return lasting_capacity(obs, scenario)
    share = packet_channel(scenario, _HORIZON_PACKETS).report_share
    now, mean = (np.expm1(obs[key] * np.float32(LN_2)) for key in ("capacity", "mean_capacity"))
    return (np.log1p(share * now + (1 - share) * mean) / LN_2).astype(np.float32)


def _typical_loss(obs: Observation, scenario: Scenario) -> Floats | float:
    """The network was trained on one loss for all links, so it is shown each device's mean."""
    if "erasure_probability" not in obs:
        return 0.0 if scenario.has_link_losses else scenario.erasure_probability
    is_link = obs["mean_capacity"] > 0
    return (obs["erasure_probability"] * is_link).sum(axis=1) / is_link.sum(axis=1).clip(min=1)


def describe(obs: Observation, scenario: Scenario) -> dict[str, Array]:
    coming, channel = coming_capacity(obs, scenario), packet_channel(scenario)
    graph = describe_graph(obs, scenario, coming, by_rank="wants" not in obs)
    nodes = np.empty((*obs["rank"].shape, FEATURES), np.float32)
    nodes[..., :NODE_FEATURES] = graph["nodes"]
    nodes[..., _DEVIATION] = math.sqrt((1 - channel.correlation**4) * channel.variance_share)
    nodes[..., _LOG_ERASURES] = np.minimum(-2 * np.log1p(-_typical_loss(obs, scenario)), 4)
    nodes[..., _IS_REDRAWN] = scenario.fading == "per-slot" and channel.correlation**2
    nodes[..., _LOG_DEVICES] = np.clip(math.log(nodes.shape[1] / 20), -0.7, 0.7)
    limits = (
        rate_table(scenario.rates).max(initial=0) or MAX_CAPACITY,
        scenario.slot_overhead_s / scenario.file_time_s,
    )
    # With requests, a full rank blanks the columns that count on getting every file.
    rank = np.full_like(obs["rank"], obs["has"].shape[2]) if "wants" in obs else obs["rank"]
    _fill(obs["has"], rank, coming, obs["mean_capacity"], *limits, nodes)
    return graph | {"nodes": nodes}


@kernel
def _fill(
    has: Marks,
    rank: Ints,
    coming: Floats,
    mean: Floats,
    top_rate: float,
    overhead: float,
    nodes: Floats,
) -> None:
    num_files = has.shape[2]
    for env in range(len(has)):
        has_bits = pack(has[env])
        best, best_mean = best_incoming(coming[env]), best_incoming(mean[env])
        hopeful = hard_needs(has_bits, rank[env], num_files, coming[env], 1.0)
        fearful = hard_needs(has_bits, rank[env], num_files, coming[env], 0.0)
        for device, row in enumerate(nodes[env]):
            wants = num_files - rank[env, device]
            need = wants / best[device] + 1e-30
            row[_LOG_HOPEFUL_HARDNESS] = 2 * log_feature((hopeful[device] + 1e-30) / need)
            row[_LOG_FEARFUL_HARDNESS] = 2 * log_feature((fearful[device] + 1e-30) / need)
            row[_UNSOLVED_SHARE] = 1 - wants / max(num_files - count_files(has_bits, device), 1)
            row[_LOG_LASTING_OF_MEAN] = 2 * log_feature(best[device] / best_mean[device])
            row[_LOG_TABLE_LIMIT] = 2 * log_feature(min(top_rate / best[device], 1.0))
            row[_LOG_OVERHEAD] = 2 * log_feature(1 + overhead * best[device])
