"""The work that requests leave: how long each link must still send, and which links conflict."""

import math

import numpy as np

from d2d_env.runtime.arrays import Flags, Floats, Marks
from d2d_env.runtime.jit import inner_kernel, leaf_kernel

_BRANCH_SHARE = 0.3  # A sender's further listeners mostly share the packet of its first.


@inner_kernel
def link_times(has: Marks, wanted: Marks, hops: Floats, paths: Floats) -> tuple[Floats, Floats]:
    """Route each file to its requesters along a tree, nearest first.

    ``hops`` and ``paths`` are the N×N times of a file, directly and with relays. Return each link's
    time, N×N, and the part of it for files that its sender already has.
    """
    total, ready = np.zeros(hops.shape), np.zeros(hops.shape)
    holds, sends = np.empty(len(has), np.bool_), np.empty(len(has), np.bool_)
    for file in range(has.shape[1]):
        for device in range(len(has)):
            holds[device], sends[device] = has[device, file] > 0, False
        sender, requester = _nearest_pair(holds, wanted[:, file], paths)
        while sender >= 0:
            listener = _next_hop(holds, hops[sender], paths[:, requester])
            time = hops[sender, listener] * (_BRANCH_SHARE if sends[sender] else 1.0)
            total[sender, listener] += time
            ready[sender, listener] += time * has[sender, file]
            holds[listener] = sends[sender] = True
            sender, requester = _nearest_pair(holds, wanted[:, file], paths)
    return total, ready


@leaf_kernel
def _nearest_pair(holds: Flags, wants: Marks, paths: Floats) -> tuple[int, int]:
    """The holder and the requester with the shortest path between them, or -1 twice."""
    shortest, pair = np.inf, (-1, -1)
    for requester in range(len(holds)):
        if wants[requester] and not holds[requester]:
            for holder in range(len(holds)):
                if holds[holder] and paths[holder, requester] < shortest:
                    shortest, pair = paths[holder, requester], (holder, requester)
    return pair


@leaf_kernel
def _next_hop(holds: Flags, there: Floats, onward: Floats) -> int:
    shortest, best = np.inf, -1
    for device in range(len(holds)):
        if not holds[device] and (best < 0 or there[device] + onward[device] < shortest):
            shortest, best = there[device] + onward[device], device
    return best


@leaf_kernel
def common_sir(snr: Floats, sender: int, listener: int, other_sender: int, other: int) -> float:
    """The highest SIR that two links can both have at once; 0 if they share a device."""
    if sender in (other_sender, other) or listener in (other_sender, other):
        return 0.0
    across = snr[sender, other] * snr[other_sender, listener]
    return math.sqrt(snr[sender, listener] * snr[other_sender, other] / max(across, 1e-30))
