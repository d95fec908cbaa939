"""``ppo-search``: corrects the log-priorities with which ``search`` builds a slot."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces
from torch import Tensor, nn
from torch.distributions import Normal

from agents.catalogue import CATALOGUE
from agents.learning.features import NEED_SHARES, describe_graph
from agents.learning.network import Agent, Graph, as_tensors, quiet_output
from agents.scheduling.rate_aware import default_margin_db
from agents.search.priorities import search_priorities, variations
from agents.search.scheduler import USUAL_STYLES, search
from d2d_env import Scenario
from d2d_env.engine.lookahead import try_actions
from d2d_env.radio.rates import PlainRules, rate_rules
from d2d_env.runtime.arrays import Array, Floats, Observation, plain
from d2d_env.spaces import Space
from d2d_env.views.observations import unbatch
from d2d_env.views.shaping import remaining_and_initial_need, shaped_reward
from d2d_env.views.supply import lasting_capacity

_DEVIATION = 0.3  # A learned deviation would shrink long before learning is done.
_VARIATIONS = 32
MAX_CORRECTION = 5.0


class Corrector(Agent):
    """The agent ``ppo-search``, whose network corrects the priorities of ``search``.

    The network sees no fading. What a file is worth to a device lies in the slots to come, and
    ``search`` already makes the most of this one's channel.
    """

    name = "ppo-search"
    action_mode = "schedule"

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(width, depth)
        self.correction = nn.Sequential(nn.Linear(width, width), nn.ReLU(), quiet_output(width, 1))

    def describe(self, obs: Observation, scenario: Scenario) -> dict[str, Array]:
        return describe_graph(obs, scenario, lasting_capacity(obs, scenario))

    def choice_space(self, num_devices: int) -> Space:
        return spaces.Box(-MAX_CORRECTION, MAX_CORRECTION, (num_devices,), np.float32)

    def choose(self, nodes: Tensor, graph: Graph, deterministic: bool) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        choices = spread.mean if deterministic else spread.sample()
        return choices, _over_wanting(spread.log_prob(choices), graph)

    def judge(self, nodes: Tensor, graph: Graph, choices: Tensor) -> tuple[Tensor, Tensor]:
        spread = self._spread(nodes)
        log_probability = _over_wanting(spread.log_prob(choices), graph)
        return log_probability, _over_wanting(spread.entropy(), graph)

    def to_actions(
        self, choices: Array, obs: Observation, graph: Mapping[str, Array], scenario: Scenario
    ) -> Array:
        slots = zip(choices, unbatch(obs), strict=True)
        rules = plain(rate_rules(scenario, default_margin_db(CATALOGUE[self.name], scenario)))
        return np.concatenate(
            [
                search(one, _corrected(choice, one, scenario)[None], rules, USUAL_STYLES)
                for choice, one in slots
            ]
        )

    def decide(self, obs: Observation, scenario: Scenario, rules: PlainRules) -> Array:
        """Search with a few variations of the corrected priorities, and let the critic pick."""
        choices = self.correction(self.network(as_tensors(self.describe(obs, scenario))))
        actions = []
        for choice, one in zip(choices[..., 0].numpy(), unbatch(obs), strict=True):
            priorities = variations(_corrected(choice, one, scenario), _VARIATIONS, 0.6)
            slots = search(one, priorities, rules, USUAL_STYLES)
            actions.append(slots[self._worth(one, slots, scenario).argmax()])
        return np.stack(actions)

    def _worth(self, obs: Observation, actions: Floats, scenario: Scenario) -> Array:
        """Each action's shaped reward, plus the value of the caches that it would leave."""
        after, durations_s = try_actions(scenario, obs, actions)
        need, initial_need = remaining_and_initial_need(obs)
        need_met = need - remaining_and_initial_need(after)[0]
        reward = shaped_reward(durations_s / scenario.file_time_s, need_met, initial_need)
        # Many of the slots leave the same caches, so the critic values each outcome only once.
        caches = after["has"].reshape(len(actions), -1).view(f"V{obs['has'].size}")[:, 0]
        _, distinct, twin = np.unique(caches, return_index=True, return_inverse=True)
        graph = as_tensors(self.describe({key: after[key][distinct] for key in after}, scenario))
        return reward + self.network.value(self.network(graph), graph).numpy()[twin]

    def _spread(self, nodes: Tensor) -> Normal:
        return Normal(self.correction(nodes)[..., 0], _DEVIATION, validate_args=False)


def _over_wanting(per_device: Tensor, graph: Graph) -> Tensor:
    """A device that wants nothing has no priority to correct, and would only add noise."""
    return (per_device * (graph[NEED_SHARES][..., 0] > 0)).sum(1)


def _corrected(choice: Array, obs: Observation, scenario: Scenario) -> Array:
    factors = np.exp(choice.clip(-MAX_CORRECTION, MAX_CORRECTION), dtype=np.float64)
    return factors * search_priorities(obs, scenario)
