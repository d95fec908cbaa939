"""``ppo-coded``: corrects the priorities of an RLNC search, and picks a slot by its critic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.learning.network import as_tensors
from agents.learning.ppo_coded.graph import FEATURES, coming_capacity, describe
from agents.learning.ppo_coded.slots import Slots, rlnc_action, searched_slots, with_xors_if_as_good
from agents.learning.ppo_search.corrector import MAX_CORRECTION, Corrector, variations
from agents.scheduling.margins import MARGINS_DB
from agents.search.priorities import priorities_of
from d2d_env.radio.rates import margin_at, rate_rules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.observations import unbatch
from d2d_env.views.shaping import remaining_and_initial_need, shaped_reward

_SLOTS, _SLOTS_IF_STALE = 32, 16  # Tried for each decision, with up to 20 devices.


class CodedAgent(Corrector):
    node_features = FEATURES

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        return describe(obs, scenario)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        rules = tuple(rate_rules(scenario, margin_at(scenario, MARGINS_DB["ppo-coded"])))
        found = (
            searched_slots(one, scenario, _corrected(choice, one, scenario)[None], rules)
            for choice, one in zip(choices, unbatch(obs), strict=True)
        )
        return np.stack([rlnc_action(slots, 0, obs["has"].shape[2]) for slots in found])

    def decide(self, obs: Observation, scenario: Scenario, rules: Any) -> Array:
        choices = self.correction(self.network(as_tensors(self.describe(obs, scenario))))
        pairs = zip(choices[..., 0].numpy(), unbatch(obs), strict=True)
        return np.stack([self._decide_one(choice, one, scenario, rules) for choice, one in pairs])

    def _decide_one(self, choice: Array, obs: Observation, scenario: Scenario, rules: Any) -> Array:
        """The more devices, the more a try costs and the less it tells, so the fewer are made."""
        num_devices, num_files = obs["has"].shape
        most = _SLOTS_IF_STALE if scenario.is_stale else _SLOTS
        count = int(np.clip(most * (20 / num_devices) ** 1.5, 1, most))
        priorities = variations(_corrected(choice, obs, scenario), count)
        slots = searched_slots(obs, scenario, priorities, rules)
        best = int(self._expected_worth(obs, slots, scenario).argmax()) if count > 1 else 0
        action = rlnc_action(slots, best, num_files)
        return (
            action if scenario.is_stale else with_xors_if_as_good(action, slots.source[best], obs)
        )

    def _expected_worth(self, obs: Observation, slots: Slots, scenario: Scenario) -> Array:
        """The return of each slot's likeliest outcome. Each listener's other outcome then adds
        its chance times what a packet for that listener alone is worth."""
        likeliest = slots.chance > 0.5
        doubt = slots.chance - likeliest
        doubtful = np.flatnonzero((np.abs(doubt) > 0.01).any(axis=0))
        singles = np.arange(len(obs["has"])) == np.r_[-1, doubtful][:, None]
        outcomes = np.vstack([likeliest, singles[: len(singles) * bool(doubtful.size)]])
        worth = self._worth_of_outcomes(obs, outcomes, scenario)
        of_slots, of_singles = np.split(worth, [len(likeliest)])
        expected = of_slots + doubt[:, doubtful] @ (of_singles[1:] - of_singles[:1])
        file_times = (
            1 / slots.rate.clip(min=1e-30) + scenario.slot_overhead_s / scenario.file_time_s
        )
        initial_need = remaining_and_initial_need(obs)[1]
        return expected + shaped_reward(file_times, np.zeros(1), initial_need)

    def _worth_of_outcomes(self, obs: Observation, outcomes: Array, scenario: Scenario) -> Array:
        """The need that is met if these devices get a packet, plus the value of what is left."""
        rows = np.ascontiguousarray(outcomes).view(f"V{outcomes.shape[1]}")[:, 0]
        _, distinct, twin = np.unique(rows, return_index=True, return_inverse=True)
        after = {key: np.repeat(values[None], len(distinct), axis=0) for key, values in obs.items()}
        after["rank"] += outcomes[distinct]
        after["has"][after["rank"] == obs["has"].shape[1]] = 1
        need, initial_need = remaining_and_initial_need(obs)
        met = shaped_reward(np.zeros(1), need - remaining_and_initial_need(after)[0], initial_need)
        graph = as_tensors(self.describe(after, scenario))
        return (met + self.network.value(self.network(graph), graph).numpy())[twin]


def _corrected(choice: Array, obs: Observation, scenario: Scenario) -> Array:
    factors = np.exp(choice.clip(-MAX_CORRECTION, MAX_CORRECTION), dtype=np.float64)
    coming = dict.fromkeys(("capacity", "mean_capacity"), coming_capacity(obs, scenario))
    return factors * priorities_of({**obs, **coming}, scenario, by_rank=True)
