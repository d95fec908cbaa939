"""The requests of one observation, as a scheduler weighs them."""

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.scenario import Scenario
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import demand_of
from d2d_env.views.relaying import path_times, request_costs, write_values
from d2d_env.views.supply import lasting_capacity


class Requests:
    """The costs of the open requests, and the values of the files that would lower them.

    Without ``relays``, a path is one link, and a file has a value only where it is wanted.

    Attributes:
        paths: N×N ``[from, to]``: the time for one file, in units of B/W.
        costs: N×F: that of each request, from the nearest holder.
    """

    def __init__(
        self, obs: Observation, scenario: Scenario, rules: PlainRules, relays: bool
    ) -> None:
        self._demand, self._relays = demand_of(obs), relays
        self.paths = path_times(
            lasting_capacity(obs, scenario), lasting_chances(obs), rules, relays
        )
        self.costs = _costs(*self._demand, self.paths)

    def weights(self, urgency: float) -> Array:
        """Each device's weight. A value is itself a cost, and gives the rest of the exponent."""
        total = self.costs.sum(axis=1)
        return (total / max(total.max(), 1e-300)) ** (0.6 * urgency)

    def values(self, weights: Floats) -> Array:
        """An N×F matrix for each row of the devices' ``weights``."""
        scaled = (weights / max(weights.max(), 1e-300)).clip(min=1e-100)
        return _values(*self._demand, self.paths, self.costs, scaled, self._relays)

    def shortening(self, caches: Array) -> Array:
        """How much each N×F cache of a batch lowers each device's summed costs."""
        after = [_costs(has, self._demand[1], self.paths) for has in caches]
        return (self.costs - after).clip(min=0).sum(axis=2)


@kernel
def _costs(has: Marks, wanted: Marks, paths: Floats) -> Floats:
    return request_costs(Files(pack(has), pack(wanted)), paths, has.shape[1])


@kernel
def _values(
    has: Marks, wanted: Marks, paths: Floats, costs: Floats, weights: Floats, relays: bool
) -> Floats:
    files, values = Files(pack(has), pack(wanted)), np.empty((len(weights), *has.shape))
    for row in range(len(weights)):
        write_values(files, paths, costs, weights[row], relays, values[row])
    return values
