"""``ppo-coded``: corrects the priorities of an RLNC search, and picks a slot by its critic."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.learning.network import as_tensors
from agents.learning.ppo_coded.graph import FEATURES, coming_capacity, describe
from agents.learning.ppo_coded.slots import Slots, rlnc_action, searched_slots, with_xors_if_as_good
from agents.learning.ppo_search.corrector import MAX_CORRECTION, Corrector, variations
from agents.scheduling.margins import MARGINS_DB
from agents.search.priorities import priorities_of
from d2d_env.coding.bits import count_offers, pack
from d2d_env.radio.rates import margin_at, rate_rules
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.observations import unbatch
from d2d_env.views.shaping import remaining_and_initial_need, shaped_reward

_SLOTS, _SLOTS_IF_STALE = 32, 16  # Tried for each decision, with up to 20 devices.
# Each round has a share of them, and varies the best log-priorities so far by so much.
_ROUNDS = ((0.6, 1.0), (0.4, 0.45))

# A device's outcome is one of these, or the sender all of whose files it then decodes.
_NOTHING, _PACKET = -2, -1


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
        centre, best = _corrected(choice, obs, scenario), (-np.inf, np.empty(0), np.empty(0))
        for round_, (share, spread) in enumerate(_ROUNDS[: 1 + (count >= 8)]):
            priorities = variations(centre, math.ceil(share * count) + round_, spread)[round_:]
            slots = searched_slots(obs, scenario, priorities, rules)
            worth = self._expected_worth(obs, slots, scenario) if count > 1 else np.zeros(1)
            if worth[index := int(worth.argmax())] > best[0] or not round_:
                centre = priorities[index]
                best = worth[index], rlnc_action(slots, index, num_files), slots.source[index]
        _, action, source = best
        return action if scenario.is_stale else with_xors_if_as_good(action, source, obs)

    def _expected_worth(self, obs: Observation, slots: Slots, scenario: Scenario) -> Array:
        """The return of each slot's likeliest outcome. Each listener's other outcome then adds
        its chance times what a packet for that listener alone is worth."""
        likeliest = slots.chance > 0.5
        doubt = slots.chance - likeliest
        doubtful = np.flatnonzero((np.abs(doubt) > 0.01).any(axis=0))
        singles = np.arange(len(obs["has"])) == np.r_[-1, doubtful][:, None]
        outcomes = np.vstack(
            [
                np.where(likeliest, _outcomes(obs, slots), _NOTHING),
                np.where(singles, _PACKET, _NOTHING)[: len(singles) * bool(doubtful.size)],
            ]
        )
        worth = self._worth_of_outcomes(obs, outcomes, scenario)
        of_slots, of_singles = np.split(worth, [len(likeliest)])
        expected = of_slots + doubt[:, doubtful] @ (of_singles[1:] - of_singles[:1])
        file_times = (
            1 / slots.rate.clip(min=1e-30) + scenario.slot_overhead_s / scenario.file_time_s
        )
        initial_need = remaining_and_initial_need(obs)[1]
        return expected + shaped_reward(file_times, np.zeros(1), initial_need)

    def _worth_of_outcomes(self, obs: Observation, outcomes: Array, scenario: Scenario) -> Array:
        """The need that each outcome meets, plus the value of what it leaves."""
        rows = np.ascontiguousarray(outcomes, np.int16).view(f"V{2 * outcomes.shape[1]}")[:, 0]
        _, distinct, twin = np.unique(rows, return_index=True, return_inverse=True)
        after = {key: np.repeat(values[None], len(distinct), axis=0) for key, values in obs.items()}
        outcomes = outcomes[distinct]
        after["rank"] += outcomes != _NOTHING
        after["has"][outcomes >= 0] |= obs["has"][outcomes[outcomes >= 0]]
        after["has"][after["rank"] == obs["has"].shape[1]] = 1
        need, initial_need = remaining_and_initial_need(obs)
        met = shaped_reward(np.zeros(1), need - remaining_and_initial_need(after)[0], initial_need)
        graph = as_tensors(self.describe(after, scenario))
        return (met + self.network.value(self.network(graph), graph).numpy())[twin]


def _outcomes(obs: Observation, slots: Slots) -> Array:
    """If each device got its packet. One that lacks just one more file of its sender's than it
    has unsolved packets is taken to have them from there, and so to decode them all now."""
    unsolved, source = obs["rank"] - obs["has"].sum(axis=1), slots.source
    offers = count_offers(pack(obs["has"]))[source, np.arange(source.shape[1])]
    return np.where(
        (source >= 0) & (offers == unsolved + 1) & (unsolved[source] == 0), source, _PACKET
    )


def _corrected(choice: Array, obs: Observation, scenario: Scenario) -> Array:
    factors = np.exp(choice.clip(-MAX_CORRECTION, MAX_CORRECTION), dtype=np.float64)
    coming = dict.fromkeys(("capacity", "mean_capacity"), coming_capacity(obs, scenario))
    return factors * priorities_of({**obs, **coming}, scenario, by_rank=True)
