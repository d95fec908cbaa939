"""``ppo-coded`` as it trains: a correction to each priority of an RLNC search, and a critic."""

from collections.abc import Mapping

import numpy as np

from agents.catalogue import CATALOGUE
from agents.learning.ppo_coded.graph import FEATURES, coming_capacity, describe
from agents.learning.ppo_search.corrector import MAX_CORRECTION, Corrector
from agents.scheduling.actions import rlnc_action
from agents.scheduling.rate_aware import default_margin_db
from agents.search.priorities import priorities_of
from agents.search.slots import searched_slots
from d2d_env.radio.rates import rate_rules
from d2d_env.runtime.arrays import Array, Observation, plain
from d2d_env.scenario import Scenario
from d2d_env.views.demand import useful_links
from d2d_env.views.observations import unbatch


class CodedAgent(Corrector):
    name = "ppo-coded"
    policy_class = "ppo_coded.policy:CodedPolicy"
    node_features = FEATURES

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        return describe(obs, scenario)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        rules = plain(rate_rules(scenario, default_margin_db(CATALOGUE[self.name], scenario)))
        actions = []
        for choice, one in zip(choices, unbatch(obs), strict=True):
            priorities, useful = corrected(choice, one, scenario)[None], useful_links(one, True)
            power, rate, _ = searched_slots(one, scenario, useful, priorities, rules)
            actions.append(rlnc_action(power[0], rate[0], obs["has"].shape[2]))
        return np.stack(actions)


def corrected(choice: Array, obs: Observation, scenario: Scenario) -> Array:
    factors = np.exp(choice.clip(-MAX_CORRECTION, MAX_CORRECTION), dtype=np.float64)
    coming = dict.fromkeys(("capacity", "mean_capacity"), coming_capacity(obs, scenario))
    return factors * priorities_of({**obs, **coming}, scenario, by_rank=True)
