"""What each device still wants, by the observation. Nothing else works that out from ``has``."""

import numpy as np

from d2d_env.coding.offers import count_offers
from d2d_env.runtime.arrays import Array, Flags, Ints, Marks, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.scenario import Scenario

# Two int8 matrices with a row for each device: what it has, and what is worth sending to it.
Demand = tuple[Array, Array]


def still_wanted(obs: Observation) -> Marks:
    """N×F int8, or a batch of those: the files that each device still wants from the others."""
    if "wants" not in obs:
        return (obs["has"] == 0).view(np.int8)
    is_settled = obs["has"] | obs["missed"] if "missed" in obs else obs["has"]
    return (obs["wants"] > is_settled).view(np.int8)


def packets_wanted(obs: Observation, by_rank: bool = True) -> Ints:
    """How many more packets each device must get.

    Unsolved RLNC packets count for nothing without ``by_rank``, and with requests.
    """
    if by_rank and "wants" not in obs:
        return obs["has"].shape[-1] - obs["rank"]
    wanted = still_wanted(obs)
    return _count_by_row(wanted.reshape(-1, wanted.shape[-1])).reshape(wanted.shape[:-1])


@kernel
def _count_by_row(marks: Marks) -> Ints:
    """A kernel, since NumPy's sum is slow over the short rows of a batch."""
    counts = np.zeros(len(marks), np.int32)
    for row in range(len(marks)):
        counts[row] = marks[row].sum()
    return counts


def is_start(obs: Observation) -> bool:
    """Whether no slot has been played. Any slot delays a wanting device or gives it a file."""
    return not obs["delay_s"].any() and np.array_equal(packets_wanted(obs), obs["initial_wants"])


def demand_of(obs: Observation, by_rank: bool = False) -> Demand:
    """What the devices have and want under direct delivery, for one env or a batch.

    Under RLNC a sender of higher rank surely has an innovative packet. So ``by_rank`` adds a
    column for each unit of rank, which kernels then treat as one more file. With requests a
    packet mixes only chosen files, so ranks tell nothing.
    """
    if not by_rank or "wants" in obs:
        return obs["has"], still_wanted(obs)
    *batch, num_files = obs["has"].shape
    marks = with_ranks(obs["has"].reshape(-1, num_files), obs["rank"].ravel()).reshape(*batch, -1)
    return marks, (marks == 0).view(np.int8)


def planning_demand(obs: Observation, scenario: Scenario) -> tuple[Array, Array, Array]:
    """``demand_of`` and ``packets_wanted``, for the packets that the env itself would pick."""
    return *demand_of(obs, scenario.plans_by_rank), packets_wanted(obs, scenario.plans_by_rank)


@kernel
def with_ranks(has: Marks, rank: Ints) -> Marks:
    """N×2F: a column for each file, and then one for each unit of rank."""
    num_files = has.shape[1]
    marks = np.empty((len(has), 2 * num_files), np.int8)
    for device in range(len(has)):
        for file in range(num_files):
            marks[device, file] = has[device, file]
            marks[device, num_files + file] = file < rank[device]
    return marks


def useful_links(obs: Observation, by_rank: bool = False) -> Array:
    """N×N ``[from, to]``: the first surely has a packet that the second wants."""
    return count_offers(*demand_of(obs, by_rank)) > 0


def virtual_files(useful: Flags) -> Demand:
    """Express RLNC as a problem of XORs.

    Each device holds one file, which is wanted by those to whom its link is ``useful``.
    """
    return np.ascontiguousarray(~useful.T, np.int8), np.ascontiguousarray(useful.T, np.int8)
