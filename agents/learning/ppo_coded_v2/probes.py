"""Random deliveries, by which training asks the critic what each device's progress is worth."""

import numpy as np

from agents.search.priorities import URGENCY, priorities_of
from agents.search.requests import Requests
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import packets_wanted
from d2d_env.views.observations import unbatch


def probe(obs: Observation, scenario: Scenario, draws: Array) -> tuple[Observation, Array, Array]:
    """A batch after some deliveries, which the uniform ``draws`` pick. They have the shape of
    ``has``.

    Also, for each device, what ``coded-search`` thinks that it gained, and what it had left to
    gain. Both are shares of all that was left.
    """
    after, rules = {key: values.copy() for key, values in obs.items()}, tuple(rate_rules(scenario))
    gains, stocks = np.zeros((2, *obs["rank"].shape))
    for env, one in enumerate(unbatch(obs)):
        has, is_served = after["has"][env], draws[env, :, 0] < 0.1 + 0.5 * draws[env, 0, -1]
        if "wants" in obs:
            requests = Requests(one, scenario, rules, relays=True)
            weights = requests.weights(URGENCY.default)
            values = requests.values(weights[None])[0] * draws[env, ::-1, ::-1]
            is_served &= values.any(axis=1)
            has[is_served, values.argmax(axis=1)[is_served]] = 1
            gained, left = requests.shortening(has[None])[0], requests.costs.sum(axis=1)
        else:
            weights, left = priorities_of(one, scenario, by_rank=True), packets_wanted(one)
            gained = is_served = is_served & (left > 0)
            has[is_served & (left == 1)] = 1
        after["rank"][env] += is_served
        gains[env], stocks[env] = weights * np.array([gained, left]) / max(weights @ left, 1e-300)
    return after, gains, stocks
