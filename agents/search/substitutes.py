"""The choice among files that serve a slot equally well: those that can be passed on win."""

import numpy as np

from agents.search.plans import Plan
from d2d_env.runtime.arrays import Floats, Marks
from d2d_env.runtime.jit import inner_kernel, leaf_kernel
from d2d_env.views.supply import best_incoming


@inner_kernel
def prefer_relayable_files(has: Marks, mean_capacity: Floats, priority: Floats, plan: Plan) -> None:
    """Swap each file of each XOR for the one that its targets' close neighbours need most."""
    num_devices, num_files = has.shape
    best, lacks = best_incoming(mean_capacity), np.empty((num_devices, num_files))
    for device in range(num_devices):
        for file in range(num_files):
            arrives = plan.served_by[device] >= 0 and plan.file_for[device] == file
            lacks[device, file] = not (has[device, file] or arrives)

    is_done, value = np.zeros(num_devices, np.bool_), np.empty(num_files)
    for first in range(num_devices):
        sender, old = plan.served_by[first], plan.file_for[first]
        if sender < 0 or is_done[first]:
            continue
        value.fill(0)
        for target in range(first, num_devices):
            if plan.served_by[target] == sender and plan.file_for[target] == old:
                for other in range(num_devices):
                    closeness = mean_capacity[target, other] / best[other]
                    worth = priority[other] * closeness**2
                    for file in range(num_files):
                        value[file] += worth * lacks[other, file]
        new = _best_substitute(has, plan, sender, old, value)
        for target in range(first, num_devices):
            if plan.served_by[target] == sender and plan.file_for[target] == old:
                plan.file_for[target], is_done[target] = new, True
                lacks[target, old] = 1.0
                lacks[target, new] = 0.0


@leaf_kernel
def _best_substitute(has: Marks, plan: Plan, sender: int, old: int, value: Floats) -> int:
    """The most valuable file that those who get ``old`` lack, and the other targets all have."""
    for target in range(len(has)):
        if plan.served_by[target] == sender:
            must_have = plan.file_for[target] != old
            for file in range(len(value)):
                if (has[target, file] != 0) != must_have:
                    value[file] = -1.0
    best = old
    for file in range(len(value)):
        if has[sender, file] and value[file] > value[best]:
            best = file
    return best
