"""Torch networks as policies."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from torch import nn

from agents.learning.agent_folder import read_card, read_weights
from agents.learning.network import Agent, as_tensors, one_thread
from agents.learning.ppo.picker import Picker
from agents.learning.ppo_coded.agent import CodedAgent
from agents.learning.ppo_coded.policy import CodedPolicy
from agents.learning.ppo_coded_v2.agent import BoundedCorrector
from agents.learning.ppo_coded_v2.policy import CorrectedSearch
from agents.learning.ppo_local.bidder import Bidder, LearnedLocalPolicy
from agents.learning.ppo_search.corrector import Corrector
from agents.policy import scenario_of
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario, spaces
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.observations import as_batch

AGENTS: dict[str, Any] = {
    "ppo": Picker,
    "ppo-search": Corrector,
    "ppo-local": Bidder,
    "ppo-coded": CodedAgent,
    "ppo-coded-v2": BoundedCorrector,
}
STOCK_POLICIES = {"sb3-ppo": "PPO", "sb3-a2c": "A2C", "sb3-sac": "SAC"}


class LearnedPolicy(RateAware):
    """The most likely action of a graph agent, or of a stock SB3 policy trained in ``mode``."""

    margins_db = (-0.5, 0.5, 1.5, 3.0)  # Few, since an episode costs ten times as much.

    def __init__(self, env: Any, network: Any, mode: str, **options: Any) -> None:
        self.name = next((name for name, kind in AGENTS.items() if type(network) is kind), "")
        super().__init__(env, **options)
        if self.name == "ppo-search":
            self._refuse_requests(self.name, "ppo-coded-v2")
        self._network, self._mode = network, mode

    def decide(self, obs: Observation) -> Array:
        with one_thread(), torch.inference_mode():
            if isinstance(self._network, Agent):
                chosen = self._network.decide(as_batch(obs), self.scenario, self._rules)[0]
            else:
                chosen = self._network.predict(obs, deterministic=True)[0]
        entries = spaces.as_entries(chosen, self._mode, chosen.shape)
        if self._mode != "schedule":
            entries = open_action(entries, obs["has"].shape[1])
        return self._with_own_margin(entries, obs)


def as_policy(env: Any, network: Any, mode: str, **options: Any) -> RateAware:
    if isinstance(network, Bidder):
        return LearnedLocalPolicy(env, network, **options)
    if isinstance(network, CodedAgent):
        return CodedPolicy(env, network, **options)
    if isinstance(network, BoundedCorrector):
        weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
        return CorrectedSearch(env, weights, **options)
    return LearnedPolicy(env, network, mode, **options)


def new_agent(name: str, shape: Mapping[str, int], seed: int) -> Agent:
    """Untrained weights, drawn without touching torch's global generators."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)  # ``torch.manual_seed`` would seed GPUs too.
        return AGENTS[name](shape["width"], shape["depth"], *[True] * bool(shape.get("sensing")))


def load_network(folder: Path, env: Any) -> nn.Module:
    card = read_card(folder)
    if card["agent"] in AGENTS:
        network: nn.Module = new_agent(card["agent"], card["shape"], 0)
    else:
        network = _stock_policy(folder, card, scenario_of(env))
    shapes = {name: tensor.shape for name, tensor in network.state_dict().items()}
    network.load_state_dict(as_tensors(read_weights(folder, card["agent"], shapes)))
    return network


def _stock_policy(folder: Path, card: Mapping[str, Any], scenario: Scenario) -> nn.Module:
    import stable_baselines3

    devices, files = card["shape"]["devices"], card["shape"]["files"]
    if (scenario.num_devices, scenario.num_files) != (devices, files):
        raise ValueError(
            f"{folder} holds a stock SB3 network for {devices} devices and {files} files only; "
            f"the scenario has {scenario.num_devices} and {scenario.num_files}"
        )
    trained_on = scenario.replace(action_mode=card["action_mode"])
    algorithm = getattr(stable_baselines3, STOCK_POLICIES[card["agent"]])
    with torch.random.fork_rng(devices=[]):
        return algorithm.policy_aliases["MultiInputPolicy"](
            spaces.observation_space(trained_on), spaces.action_space(trained_on), lambda _: 0.0
        )
