"""The values that the search works on: the problem of a slot, a plan for it, and scratch."""

from typing import NamedTuple

import numpy as np

from agents.scheduling.power_control import balance, list_members
from d2d_env.coding.offers import Files, count_offered
from d2d_env.coding.xor import Worth, file_worth
from d2d_env.radio.rates import RateRules
from d2d_env.runtime.arrays import Bitsets, Floats, Ints
from d2d_env.runtime.jit import inner_kernel, leaf_kernel

XOR, PLAIN, RLNC = range(3)  # What a sender may put in its packet.


class Style(NamedTuple):
    """The defaults were set by a random search on the tuning seeds."""

    packet: int = XOR
    headroom: float = 1.3  # Transmitters speak just this much louder than the wanted SINR needs.
    optimism: float = 1.8  # A newcomer may cut a target's SINR so much; balancing often mends it.
    crowding: float = 0.75  # The share of its gain that a newcomer forfeits at its highest power.


class SlotProblem(NamedTuple):
    files: Files
    snr: Floats
    snr_in: Floats  # The same as ``[to, from]``, so that loops over senders become vector code.
    reachable: Ints  # N×N: row k lists the listeners that k can serve, strongest first, then -1.
    best_out: Floats  # N: the best SNR among those links from each device, and to it; or 0.
    best_in: Floats
    priority: Floats  # N: the most that a file is worth to each listener.
    worth: Worth
    link_worth: Floats  # N×N: the most from each sender. Empty if senders are alike.
    rules: RateRules
    style: Style


class Plan(NamedTuple):
    power: Floats  # N
    served_by: Ints  # N, -1 for a device that is no target
    file_for: Ints  # N, read only for targets


class Scratch(NamedTuple):
    senders: Ints  # The plan's transmitters and targets, as ``list_members`` left them.
    targets: Ints
    candidates: Ints
    audience: Ints
    weakest: Floats  # N SINRs, per transmitter
    received: Floats  # N
    allowed: Floats  # N: the power at which a newcomer would still spare the targets
    within_reach: Floats  # N: for the audience up to each place, its priority
    needed: Floats  # N: and the power that gives it an SINR of 1
    xors: Bitsets
    gain: Floats


@inner_kernel
def order_links(
    files: Files, snr: Floats, lowest_snr: float
) -> tuple[Files, Floats, Floats, Ints, Floats, Floats]:
    """The leading fields of a ``SlotProblem``, which hold for any priorities."""
    reachable, best_out, best_in = np.full(snr.shape, -1), np.zeros(len(snr)), np.zeros(len(snr))
    unsorted, snr_in = np.empty(len(snr), np.int64), np.empty(snr.shape)
    for sender in range(len(snr)):
        size = 0
        for listener in range(len(snr)):
            snr_in[listener, sender] = snr[sender, listener]
            is_useful = count_offered(files, sender, listener) > 0
            unsorted[size] = listener
            size += is_useful & (snr[sender, listener] >= lowest_snr)
        for listener in unsorted[:size]:
            strength, place = snr[sender, listener], 0
            for other in unsorted[:size]:  # Counting has no branch to mispredict; sorting has.
                rival = snr[sender, other]
                place += (rival > strength) | ((rival == strength) & (other < listener))
            reachable[sender, place] = listener
            best_out[sender] = max(best_out[sender], strength)
            best_in[listener] = max(best_in[listener], strength)
    return files, snr, snr_in, reachable, best_out, best_in


@inner_kernel
def new_plan(num_devices: int) -> Plan:
    return Plan(np.zeros(num_devices), np.full(num_devices, -1), np.full(num_devices, -1))


@inner_kernel
def new_scratch(has_bits: Bitsets, num_files: int) -> Scratch:
    num_devices = len(has_bits)
    lists = np.empty((4, num_devices), np.uint32)  # A signed index is checked for being negative.
    values = np.empty((5, num_devices))
    return Scratch(
        senders=lists[0],
        targets=lists[1],
        candidates=lists[2],
        audience=lists[3],
        weakest=values[0],
        received=values[1],
        allowed=values[2],
        within_reach=values[3],
        needed=values[4],
        xors=np.empty_like(has_bits),
        gain=np.zeros((2, num_files)),
    )


@leaf_kernel
def is_idle(plan: Plan, device: int) -> bool:
    return (plan.power[device] == 0) & (plan.served_by[device] < 0)


@leaf_kernel
def clear_plan(plan: Plan) -> None:
    plan.power.fill(0)
    plan.served_by.fill(-1)


@leaf_kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for device in range(len(source.power)):
        target.power[device] = source.power[device]
        target.served_by[device] = source.served_by[device]
        target.file_for[device] = source.file_for[device]


@leaf_kernel
def split_plan(source: Plan, sender: int, keep_it: bool, target: Plan) -> None:
    """Copy one transmitter with its targets or, without ``keep_it``, all the others."""
    copy_plan(source, target)
    for device in range(len(source.power)):
        if (device == sender) != keep_it:
            target.power[device] = 0.0
        if (source.served_by[device] == sender) != keep_it:
            target.served_by[device] = -1


@leaf_kernel
def priority_served(problem: SlotProblem, plan: Plan) -> float:
    served = 0.0
    for device in range(len(plan.power)):
        if plan.served_by[device] >= 0:
            served += file_worth(
                problem.worth, plan.served_by[device], device, plan.file_for[device]
            )
    return served


@leaf_kernel
def balance_plan(
    problem: SlotProblem, plan: Plan, scratch: Scratch, tolerance: float, give_up_below: float
) -> float:
    """Balance the powers of a plan that is not empty, and return its common SINR."""
    links = list_members(plan.power, plan.served_by, scratch.senders, scratch.targets)
    return balance(problem.snr, links, plan.power, scratch.weakest, tolerance, give_up_below)
