"""A stale report: the true fading is ρ · (the reported one) + √(1 − ρ²) · (a fresh draw)."""

import math

from d2d_env.radio.channel import faded
from d2d_env.runtime.arrays import Floats, Ints
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import exponential, uniform


@leaf_kernel
def expect_gains(correlation: float, gains: Floats, reported: Floats) -> None:
    """Keep the reported power gains, and turn ``gains`` into those to expect."""
    for sender in range(len(gains)):
        for listener in range(len(gains)):
            reported[sender, listener] = gain = gains[sender, listener]
            gains[sender, listener] = correlation**2 * gain + (1 - correlation**2)


@leaf_kernel
def draw_true_snr(
    key: int, correlation: float, reported: Floats, mean_snr: Floats, senders: Ints, snr: Floats
) -> None:
    """Write the senders' rows. The fresh draw is the same in both directions."""
    for sender in senders:
        for listener in range(len(snr)):
            link = max(sender, listener) * len(snr) + min(sender, listener)
            # The fresh draw has a uniform phase, so that of the report does not matter.
            known = correlation * math.sqrt(reported[sender, listener])
            fresh = math.sqrt((1 - correlation**2) * exponential(key, 2 * link))
            cosine = math.cos(2 * math.pi * uniform(key, 2 * link + 1))
            gain = known**2 + fresh**2 + 2 * known * fresh * cosine
            snr[sender, listener] = faded(mean_snr[sender, listener], gain)
