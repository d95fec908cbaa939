"""What a file is worth to each listener, in the eyes of ``search``."""

import math
from typing import Any

import numpy as np

from agents.policy import Priorities, checked_priorities
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario
from d2d_env.coding.bits import pack
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.need import best_incoming, count_wants, lasting_capacity, supply_of
from d2d_env.views.observations import check_observation


def search_priorities(obs: Observation, scenario: Scenario) -> Array:
    """(wants / supply)^1.25 / √best, for each device.

    ``best`` is its best incoming capacity. ``supply`` is the 3-norm of the capacities from the
    devices that have a file to offer, and of a quarter of ``best``. Both leave out fading that is
    drawn every slot.
    """
    check_observation(obs)
    return _priorities(obs["has"], lasting_capacity(obs, scenario))


@kernel
def _priorities(has: Array, capacity: Array) -> Array:
    return priorities_by_offers(has, count_wants(has), capacity)


@kernel
def priorities_by_offers(has: Array, wants: Array, capacity: Array) -> Array:
    """``has`` tells only who has something to offer to whom."""
    has_bits, best, priorities = pack(has), best_incoming(capacity), np.empty(len(has))
    for device in range(len(has)):
        supply = supply_of(has_bits, capacity, device, best[device])
        priorities[device] = (wants[device] / supply) ** 1.25 / math.sqrt(best[device])
    return priorities


class ByPriorities(RateAware):
    """A scheduler that takes ``priorities``: ``(obs, scenario) -> N`` weights of the listeners."""

    def __init__(
        self,
        env: Any,
        *,
        priorities: Priorities = search_priorities,
        margin_db: float | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(env, margin_db=margin_db, seed=seed)
        self._priorities = priorities

    def _priorities_for(self, obs: Observation) -> Array:
        return checked_priorities(self._priorities(obs, self.scenario), len(obs["has"]))
