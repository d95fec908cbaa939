"""Random deliveries, by which training asks the critic what each device's progress is worth."""

import numpy as np

from agents.search.priorities import priorities_of
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import packets_wanted
from d2d_env.views.observations import unbatch


def probe(obs: Observation, scenario: Scenario, draws: Array) -> tuple[Observation, Array, Array]:
    """A batch after some deliveries, which the uniform ``draws`` pick: N + 1 for each env.

    Also, for each device, what ``coded-search`` thinks that it gained, and what it had left to
    gain. Both are shares of all that was left.
    """
    after = {key: values.copy() for key, values in obs.items()}
    gains, left_shares = np.zeros((2, *obs["rank"].shape))
    for env, one in enumerate(unbatch(obs)):
        weights, left = priorities_of(one, scenario, by_rank=True), packets_wanted(one)
        is_served = (draws[env, 1:] < 0.1 + 0.5 * draws[env, 0]) & (left > 0)
        after["has"][env, is_served & (left == 1)] = 1
        after["rank"][env] += is_served
        shares = weights / max(weights @ left, 1e-300)
        gains[env], left_shares[env] = shares * is_served, shares * left
    return after, gains, left_shares
