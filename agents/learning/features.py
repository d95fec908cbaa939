"""What the graph network reads: an observation as a graph whose widths depend on no N or F."""

from typing import NamedTuple

import numpy as np

from d2d_env import Scenario
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, RateRules, best_useful_capacity, rate_floor, rate_rules
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation, Plain, plain
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.views.demand import demand_of, packets_wanted
from d2d_env.views.forecast import log_feature
from d2d_env.views.observations import as_batch, check_observation
from d2d_env.views.shortfalls import hard_needs, least_offers
from d2d_env.views.supply import best_incoming, needs, path_needs

NODE_FEATURES, EDGE_CHANNELS = 20, 4

# The columns of a node. "X of Y" is a ratio, and "most" the highest among the devices.
(
    _IS_WANTING,
    _LOG_WANTS,
    _WANTS_OF_FRAME,
    _WANTS_OF_MOST,
    _LOG_BEST_LINK,
    _NEED_OF_MOST,
    _LOG_NEED_OF_MOST,
    _HARD_NEED_OF_MOST,
    _LOG_HARDNESS,
    _LOG_TOTAL_NEED,
    _SHARE_WANTING,
    _LOG_FIRST_SOURCE,
    _LOG_SECOND_SOURCE,
    _LOG_REACH,
    _LOG_NEARNESS,
    _LIKENESS,
    _FLOOR_OF_TOP,
    _THRESHOLD_OF_BEST,
    _IS_CHANGING,
    _LOG_TOP_OF_BEST,
) = range(NODE_FEATURES)
_SERVES_ME, _I_SERVE, _IS_NEAR, _WANTS_ALIKE = range(EDGE_CHANNELS)


# The key of the two estimates of each device's need. Users' layers know it by this text.
NEED_SHARES = "stakes"


def graph_features(obs: Observation, scenario: Scenario) -> dict[str, Array]:
    """Turn an observation, or a batch, into the graph that the shipped agents read.

    ``nodes`` is N × 20. ``edges`` is 4 × N × N: the weight with which each device hears each other
    one, as its source, its listener, its neighbour, and a neighbour with like wants. ``stakes`` is
    N × 2: two estimates of the time that each device still needs, as shares of the initial need.
    With ``coding="rlnc"``, all of them go by rank. With requests, the second estimate is the
    summed shortest paths of a device's wanted files.

    Args:
        obs: An observation of ``CLNC-D2D-v0``, or a batch.
        scenario: That of its env.

    Returns:
        ``nodes``, ``edges`` and ``stakes``, in float32. A batch adds a first axis to each.

    Raises:
        ValueError: If the observation's shapes disagree.
    """
    is_batch = np.ndim(obs["has"]) == 3
    check_observation(obs, is_batch)
    batch = obs if is_batch else as_batch(obs)
    graph = describe_graph(batch, scenario, batch["capacity"], scenario.plans_by_rank)
    return graph if is_batch else {key: values[0] for key, values in graph.items()}


class _Demand(NamedTuple):
    """What the devices of a batch have and want."""

    has: Marks
    wanted: Marks
    packets_wanted: Ints
    rank: Ints
    path_needs: Floats  # Empty without requests.


def describe_graph(
    obs: Observation, scenario: Scenario, capacity: Floats, by_rank: bool = False
) -> dict[str, Array]:
    """The graph of a batch of observations, with ``capacity`` as the channel of the slot.

    With ``by_rank``, wants and offers are those of RLNC.
    """
    count, num_devices, _ = obs["has"].shape
    graph = {
        "nodes": np.empty((count, num_devices, NODE_FEATURES), np.float32),
        "edges": np.empty((count, EDGE_CHANNELS, num_devices, num_devices), np.float32),
        NEED_SHARES: np.empty((count, num_devices, 2), np.float32),
    }
    rank = obs["rank"] if by_rank else obs["has"].sum(axis=2, dtype=np.int32)
    paths = path_needs(obs, obs["mean_capacity"]) if "wants" in obs else np.empty((count, 0))
    demand = plain(_Demand(*demand_of(obs), packets_wanted(obs, by_rank), rank, paths))
    observed = demand, capacity, obs["mean_capacity"], obs["initial_wants"]
    constants = plain(rate_rules(scenario)), not scenario.has_fixed_channel
    _describe(*observed, *constants, graph["nodes"], graph["edges"], graph[NEED_SHARES])
    return graph


@kernel
def _describe(
    plain_demand: Plain[_Demand],
    capacity: Floats,
    mean_capacity: Floats,
    initial_wants: Ints,
    plain_rules: PlainRules,
    is_changing: bool,
    nodes: Floats,
    edges: Floats,
    need_shares: Array,
) -> None:
    rules, (has, sought, wants, rank, paths) = RateRules(*plain_rules), plain_demand
    for env in range(len(has)):
        has_bits, now, mean = pack(has[env]), capacity[env], mean_capacity[env]
        files = Files(has_bits, pack(sought[env]))
        offers, best = least_offers(files, rank[env], paths.size == 0), best_incoming(mean)
        need, hard_need = needs(wants[env], best), paths[env]
        if paths.size == 0:
            hard_need = hard_needs(has_bits, rank[env], has.shape[2], mean, 0.0)
        _write_needs(need, hard_need, best, has.shape[2], nodes[env])
        _write_links(offers, now, mean, need, best, nodes[env], edges[env])
        floor = rate_floor(files, now, rules)
        top = max(best_useful_capacity(files, now, np.inf), 1e-30)
        floor *= top > 1e-30  # Nothing is left to send, as at an episode's end.
        initial_need = max(needs(initial_wants[env], best).sum(), 1e-30)
        for device in range(len(best)):
            nodes[env, device, _FLOOR_OF_TOP] = floor / top
            nodes[env, device, _THRESHOLD_OF_BEST] = min(rules.threshold / best[device], 3.0)
            nodes[env, device, _IS_CHANGING] = is_changing
            nodes[env, device, _LOG_TOP_OF_BEST] = log_feature(top / best[device])
            need_shares[env, device, 0] = need[device] / initial_need
            need_shares[env, device, 1] = min(hard_need[device], 20 * need[device]) / initial_need


@leaf_kernel
def _write_needs(
    need: Floats, hard_need: Floats, best: Floats, num_files: int, nodes: Floats
) -> None:
    most = hardest = total = most_wants = 1e-30
    wanting = 0
    for device in range(len(need)):
        most, hardest = max(most, need[device]), max(hardest, hard_need[device])
        most_wants = max(most_wants, need[device] * best[device])
        total += need[device]
        wanting += need[device] > 0
    for device in range(len(need)):
        row, wants = nodes[device], need[device] * best[device]
        row[_IS_WANTING] = wants > 0
        row[_LOG_WANTS] = log_feature(wants + 0.5)
        row[_WANTS_OF_FRAME] = wants / num_files
        row[_WANTS_OF_MOST] = wants / most_wants
        row[_LOG_BEST_LINK] = log_feature(best[device] / 4)
        row[_NEED_OF_MOST] = need[device] / most
        row[_LOG_NEED_OF_MOST] = log_feature(4 * need[device] / most)
        row[_HARD_NEED_OF_MOST] = hard_need[device] / hardest
        row[_LOG_HARDNESS] = log_feature((hard_need[device] + 1e-30) / (need[device] + 1e-30))
        row[_LOG_TOTAL_NEED] = log_feature(total / most / 4)
        row[_SHARE_WANTING] = wanting / len(need)


@leaf_kernel
def _write_links(
    offers: Ints,
    now: Floats,
    mean: Floats,
    need: Floats,
    best: Floats,
    nodes: Floats,
    edges: Floats,
) -> None:
    """Write the edges, and the node features that sum them up."""
    for device in range(len(best)):
        first = second = 0.0
        wants = max(need[device] * best[device], 1.0)
        incoming = outgoing = near = alike = 0.0
        for other in range(len(best)):
            link = now[other, device] / best[device] * (offers[other, device] > 0)
            first, second = max(first, link), max(second, min(first, link))
            closeness = (mean[other, device] / best[device]) ** 2
            reach = min(now[device, other] / best[other], 1.5) * (offers[device, other] > 0)
            edges[_SERVES_ME, device, other] = min(link, 1.5) ** 2
            edges[_I_SERVE, device, other] = reach**2
            edges[_IS_NEAR, device, other] = closeness
            edges[_WANTS_ALIKE, device, other] = closeness * (1 - offers[other, device] / wants)
            incoming += edges[_SERVES_ME, device, other]
            outgoing += edges[_I_SERVE, device, other]
            near += edges[_IS_NEAR, device, other]
            alike += edges[_WANTS_ALIKE, device, other]
        for channel, weight in enumerate((incoming, outgoing, near, alike)):
            for other in range(len(best)):
                edges[channel, device, other] *= 1 / (1 + 0.5 * weight)
        row = nodes[device]
        row[_LOG_FIRST_SOURCE], row[_LOG_SECOND_SOURCE] = log_feature(first), log_feature(second)
        row[_LOG_REACH], row[_LOG_NEARNESS] = log_feature(outgoing + 0.2), log_feature(near)
        row[_LIKENESS] = alike / max(near, 1.0)
