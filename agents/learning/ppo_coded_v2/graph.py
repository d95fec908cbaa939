"""What ``ppo-coded-v2`` reads: the graph of ``ppo-coded``, and each device's part in requests."""

import numpy as np

from agents.learning.ppo_coded import graph as coded
from d2d_env.coding.bits import pack
from d2d_env.coding.demand import Files
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.scenario import Scenario
from d2d_env.views.demand import demand_of
from d2d_env.views.forecast import log_feature
from d2d_env.views.relaying import (
    COST_POWER,
    device_weights,
    path_times,
    request_costs,
    write_link_worths,
    write_values,
)
from d2d_env.views.supply import lasting_capacity, summed_needs

# Each of these is shown as a share of the highest among the devices, and as that share's log.
_COSTS, _HARDEST_COST, _WORTH_IN, _WORTH_OUT, _LOADS = range(5)
FEATURES = coded.FEATURES + 2 * _LOADS + 1


def describe(obs: Observation, scenario: Scenario) -> dict[str, Array]:
    """The graph of a batch, with the stakes in units of B/W. Without requests, the further columns
    are 0."""
    graph = coded.describe(obs, scenario)
    further = np.zeros((*obs["rank"].shape, FEATURES - coded.FEATURES), np.float32)
    if "wants" in obs:
        _fill(*demand_of(obs), lasting_capacity(obs, scenario), further)
    graph["stakes"] *= summed_needs(obs["initial_wants"], obs["mean_capacity"])[:, None, None]
    return graph | {"nodes": np.concatenate([graph["nodes"], further], axis=2)}


@kernel
def _fill(has: Array, wanted: Array, capacity: Array, nodes: Array) -> None:
    _, num_devices, num_files = has.shape
    values, link_worth = np.empty((num_devices, num_files)), np.empty((num_devices, num_devices))
    for env in range(len(has)):
        files = Files(pack(has[env]), pack(wanted[env]))
        paths = path_times(capacity[env], (0.0, 1.0, 0.0, np.empty(0)), np.True_)
        costs = request_costs(files, paths, num_files)
        write_values(files, paths, costs, device_weights(costs, COST_POWER), np.True_, values)
        write_link_worths(files.has, values, link_worth)
        loads, highest = np.zeros((num_devices, _LOADS)), np.full(_LOADS, 1e-300)
        for device, own in enumerate(loads):
            for cost in costs[device]:
                own[_COSTS] += cost
                own[_HARDEST_COST] = max(own[_HARDEST_COST], cost)
            for other in range(num_devices):
                own[_WORTH_IN] = max(
                    own[_WORTH_IN], link_worth[other, device] * capacity[env, other, device]
                )
                own[_WORTH_OUT] = max(
                    own[_WORTH_OUT], link_worth[device, other] * capacity[env, device, other]
                )
            for load in range(_LOADS):
                highest[load] = max(highest[load], own[load])
        for device, row in enumerate(nodes[env]):
            for load in range(_LOADS):
                row[load] = loads[device, load] / highest[load]
                row[_LOADS + load] = log_feature(4 * loads[device, load] / highest[load])
            row[-1] = 1
