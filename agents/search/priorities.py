"""What a file is worth to each listener, in the eyes of ``search``."""

import functools
import math
from typing import ClassVar

import numpy as np

from agents.policy import EnvOrScenario, Priorities, checked_priorities
from agents.scheduling.rate_aware import Constant, RateAware
from d2d_env import Scenario
from d2d_env.arguments.radio import rate_table
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import demand_of, packets_wanted
from d2d_env.views.observations import check_observation
from d2d_env.views.supply import (
    best_incoming,
    lasting_goodput,
    mark_offers,
    supplies,
)

_ONE_RATE_URGENCY = 1.6
URGENCY = Constant(1.25, (0.5, 0.8, 1.25, 1.75, 2.5, 4.0), 0.01, 10)  # The power of wants / supply.


def search_priorities(obs: Observation, scenario: Scenario) -> Array:
    """The priorities of ``search``: (wants / supply)^1.25 / √best, for each device.

    ``best`` is its best incoming capacity. ``supply`` is the 3-norm of the capacities from the
    devices that have a file to offer, and of a quarter of ``best``. Both leave out fading that is
    drawn every slot. Where links have their own losses, each capacity counts by its chance.

    Args:
        obs: One observation of ``CLNC-D2D-v0``.
        scenario: That of its env.

    Returns:
        N weights, which are 0 for a device that wants nothing.

    Raises:
        ValueError: If the observation's shapes disagree.
    """
    check_observation(obs)
    return priorities_of(obs, scenario)


def priorities_of(
    obs: Observation, scenario: Scenario, urgency: float = URGENCY.default, by_rank: bool = False
) -> Array:
    """The listeners' priorities. With ``by_rank``, wants and offers are those of RLNC."""
    demand, wants = demand_of(obs, by_rank), packets_wanted(obs, by_rank)
    goodput, chance = lasting_goodput(obs, scenario), lasting_chances(obs)
    if not (chance.size and rate_table(scenario.rates).size == 1):
        return _priorities(*demand, wants, goodput, urgency)
    # With one rate no slot can be shortened, so the neediest device sets the time. And a device
    # with good links to the others is served early, since it cannot listen while it sends.
    is_link = goodput > 0
    mean_out = (1 + (chance * is_link).sum(axis=1)) / (1 + is_link.sum(axis=1))
    return _priorities(*demand, wants, goodput, _ONE_RATE_URGENCY * urgency) * mean_out**2


@kernel
def _priorities(has: Marks, sought: Marks, wants: Ints, capacity: Floats, urgency: float) -> Floats:
    best, has_offer = best_incoming(capacity), np.empty(capacity.shape)
    mark_offers(Files(pack(has), pack(sought)), has_offer)
    supply, priorities = supplies(has_offer, capacity, best), np.empty(len(has))
    for device in range(len(has)):
        priorities[device] = (wants[device] / supply[device]) ** urgency / math.sqrt(best[device])
    return priorities


def variations(priority: Floats, count: int, spread: float) -> Array:
    """The priorities themselves, then times fixed, noise-like patterns.

    A pattern goes by a device's place in their order, so that renumbering changes nothing.
    """
    place = 1 + (priority[:, None] < priority).sum(axis=1)
    return priority * _patterns(count, len(priority), spread)[:, place]


@functools.lru_cache(maxsize=32)
def _patterns(count: int, size: int, spread: float) -> Floats:
    return np.exp(spread * np.sin(np.arange(count)[:, None] * 2.4 * np.arange(size + 1) ** 2))


class ByPriorities(RateAware):
    """A scheduler that takes ``priorities``: ``(obs, scenario) -> N`` weights of the listeners."""

    constants: ClassVar[dict[str, Constant]] = {"urgency": URGENCY}

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        priorities: Priorities = search_priorities,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        super().__init__(env, margin_db=margin_db, seed=seed, **constants)
        self._priorities = priorities

    def _own_priorities(self, obs: Observation, *shape: int) -> Array | None:
        """What the user's function gives, or None if there is none."""
        if getattr(self, "_priorities", search_priorities) is search_priorities:
            return None
        return checked_priorities(self._priorities(obs, self.scenario), *shape)

    def _priorities_for(self, obs: Observation, by_rank: bool = False) -> Array:
        if (given := self._own_priorities(obs, len(obs["has"]))) is not None:
            return given
        return priorities_of(obs, self.scenario, self.tuning["urgency"], by_rank)
