"""Gilbert's model of losses in bursts: a link is good or bad, and a bad one loses every packet.

With the long-run loss p and the mean burst L, a bad link recovers with the chance 1/L in each
slot, and a good one fails with the chance p/((1 − p)·L). That is at most 1, so a link with a
higher loss has L = p/(1 − p).
"""

from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel


@leaf_kernel
def next_loss_chance(now: float, long_run: float, burst_slots: float) -> float:
    """The chance that a link is bad in the next slot, from the chance that it is bad now."""
    if long_run >= 1:
        return 1.0
    odds = long_run / (1 - long_run)
    slots = max(burst_slots, odds)
    return now * (1 - 1 / slots) + (1 - now) * (odds / slots)


@leaf_kernel
def follow_outcomes(
    chance: Floats, long_run: Floats, burst_slots: float, expected: Ints, heard: Ints, outage: float
) -> None:
    """Move each link's chance of being bad, N×N, on by a slot whose outcomes are known.

    ``expected`` is the sender that should have served each device, or -1, and ``heard`` the one
    that did. ``outage`` is the chance that a packet fails over a good link.
    """
    for listener, sender in enumerate(expected):
        if sender >= 0 and sender != heard[listener]:
            before = chance[sender, listener]
            chance[sender, listener] = before / max(before + (1 - before) * outage, 1e-300)
        if heard[listener] >= 0:
            chance[heard[listener], listener] = 0.0
    for sender in range(len(chance)):
        for listener in range(len(chance)):
            chance[sender, listener] = next_loss_chance(
                chance[sender, listener], long_run[sender, listener], burst_slots
            )
