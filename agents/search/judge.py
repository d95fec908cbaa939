"""The judgements of ``coded-search`` that a learned agent may correct."""

from collections.abc import Callable
from typing import NamedTuple

from d2d_env.runtime.arrays import Flags, Floats, Ints, Observation

# From the highest rate of worth among the slots, to the price of a time of B/W.
Pricing = Callable[[float], float]
# From the indices of some slots, to the batch of observations that would follow them.
Outcomes = Callable[[Ints], Observation]


class Weighing(NamedTuple):
    """What a packet is worth, and what time costs."""

    priority: Floats  # Of each listener.
    pricing: Pricing
    # ``[from, to]``: the share of that priority which each link earns, if not all of it.
    link_share: Floats | None = None


class Judge:
    """The judge of ``coded-search``. Time costs ``price_share`` times the best rate of worth.

    A price under the best rate favours a slot that serves more, since later ones will be less
    efficient.
    """

    def __init__(self, price_share: float) -> None:
        self._price_share = price_share

    def weigh(self, obs: Observation, priority: Floats, left: Ints, useful: Flags) -> Weighing:
        """Weigh listeners that still need ``left`` packets, over the ``useful[from, to]`` links."""
        return Weighing(priority, self.price)

    def price(self, best_rate: float) -> float:
        return self._price_share * best_rate

    def pick(self, lag: Floats, length: Floats, outcomes: Outcomes) -> int:
        """Which slot to send. ``lag`` is how far each trails the best, as a time."""
        return int(lag.argmin())
