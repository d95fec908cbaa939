"""The greedy step: add to a plan the transmitter, power and XOR that serve the most priority."""

import math

from agents.scheduling.power_control import list_members, weakest_sinrs
from agents.search.plans import PLAIN, RLNC, Plan, Scratch, SlotProblem, is_idle
from d2d_env.coding.bits import contains, first_lacking
from d2d_env.coding.xor import decodes, greedy_xor, packet_worth
from d2d_env.radio.shannon import sum_received
from d2d_env.runtime.arrays import not_literal
from d2d_env.runtime.jit import leaf_kernel

NOBODY, _NONE = not_literal(-1), not_literal(0)


@leaf_kernel
def add_sender(
    problem: SlotProblem, plan: Plan, sinr: float, banned: int, scratch: Scratch
) -> bool:
    """Add one transmitter, other than ``banned``, whose targets get ``sinr``. False if none can."""
    _make_room(problem, plan, sinr, scratch)
    links_differ = problem.link_worth.size > 0
    best, best_size, best_power, best_score = NOBODY, _NONE, 0.0, 0.0
    for sender in scratch.candidates[: _list_candidates(problem, sinr, banned, scratch)]:
        size = _gather_audience(problem, plan, sender, sinr, scratch)
        within_reach, needed = 0.0, 0.0
        for place in range(size):
            listener = scratch.audience[place]
            within_reach += (
                problem.link_worth[sender, listener] if links_differ else problem.priority[listener]
            )
            needed = max(needed, scratch.received[listener] / problem.snr[sender, listener])
            scratch.within_reach[place], scratch.needed[place] = within_reach, needed
        while size > 0:  # Each smaller audience of nearest listeners is a lower power level.
            within_reach, needed = scratch.within_reach[size - 1], scratch.needed[size - 1]
            if within_reach <= best_score:
                break
            needed *= sinr
            cost = (
                within_reach * problem.style.crowding * math.sqrt(needed / scratch.allowed[sender])
            )
            if within_reach - cost > best_score:
                served = within_reach if size == 1 else _pick_xor(problem, sender, size, scratch)
                score = served * (1 - cost / within_reach)
                if score > best_score:
                    best, best_size, best_power, best_score = sender, size, needed, score
            size -= 1 + size // 5
    if best < 0:
        return False

    _gather_audience(problem, plan, best, sinr, scratch)
    _pick_xor(problem, best, best_size, scratch)
    for listener in scratch.audience[:best_size]:
        if problem.style.packet == RLNC:
            plan.served_by[listener] = best
        elif decodes(scratch.xors, best, problem.files.has, listener):
            file = first_lacking(scratch.xors, best, problem.files.has, listener)
            if contains(problem.files.sought, listener, file):
                plan.served_by[listener], plan.file_for[listener] = best, file
    plan.power[best] = min(best_power * problem.style.headroom, scratch.allowed[best])
    return True


@leaf_kernel
def _make_room(problem: SlotProblem, plan: Plan, sinr: float, scratch: Scratch) -> None:
    """Turn the transmitters down to what they need. Then find how loud each newcomer may be."""
    snr, power, allowed = problem.snr, plan.power, scratch.allowed
    senders, targets, _ = list_members(power, plan.served_by, scratch.senders, scratch.targets)
    weakest_sinrs(snr, (senders, targets, plan.served_by), power, scratch.weakest)
    for sender in senders:
        power[sender] = min(
            1.0, power[sender] * sinr * problem.style.headroom / scratch.weakest[sender]
        )
    sum_received(snr, power, senders, scratch.received)

    for device in range(len(power)):
        allowed[device] = 1.0  # For now its inverse, which spares a division per pair.
    for target in targets:
        signal = power[plan.served_by[target]] * snr[plan.served_by[target], target]
        slack = signal * problem.style.optimism / sinr - (scratch.received[target] - signal)
        tightness = 1 / max(slack, 1e-100)
        for device in range(len(power)):
            allowed[device] = max(allowed[device], problem.snr_in[target, device] * tightness)
    for device in range(len(power)):
        allowed[device] = is_idle(plan, device) / allowed[device]


@leaf_kernel
def _list_candidates(problem: SlotProblem, sinr: float, banned: int, scratch: Scratch) -> int:
    """List the devices that may be loud enough for their best link, and return their number."""
    count = 0
    for sender in range(len(scratch.allowed)):
        scratch.candidates[count] = sender
        count += (scratch.allowed[sender] * problem.best_out[sender] >= sinr) & (sender != banned)
    return count


@leaf_kernel
def _gather_audience(
    problem: SlotProblem, plan: Plan, sender: int, sinr: float, scratch: Scratch
) -> int:
    """List the idle listeners that would get ``sinr`` from the sender, and return their number."""
    size = 0
    for listener in problem.reachable[sender]:
        signal = scratch.allowed[sender] * problem.snr[sender, listener]
        if listener < 0 or signal < sinr:
            break
        scratch.audience[size] = listener
        size += is_idle(plan, listener) & (signal >= sinr * scratch.received[listener])
    return size


@leaf_kernel
def _pick_xor(problem: SlotProblem, sender: int, size: int, scratch: Scratch) -> float:
    """Set the sender's XOR for the first of the audience, and return the priority served."""
    audience, served = scratch.audience[:size], 0.0
    packet, has_bits = problem.style.packet, problem.files.has
    if packet != RLNC:
        most = 1 if packet == PLAIN else scratch.gain.shape[1]
        greedy_xor(problem.files, problem.worth, sender, audience, scratch.xors, scratch.gain, most)
    for listener in audience:
        if packet == RLNC or decodes(scratch.xors, sender, problem.files.has, listener):
            served += packet_worth(problem.worth, scratch.xors, sender, has_bits, listener)
    return served
