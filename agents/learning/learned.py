"""Torch networks as policies."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import stable_baselines3
import torch
from stable_baselines3.common.policies import BasePolicy

from agents.catalogue import CATALOGUE, require_playable_on
from agents.learning.agent_folder import Card, read_card, read_weights
from agents.learning.network import Agent, as_tensors, one_thread
from agents.learning.recipes import imported, recipes
from agents.policy import EnvOrScenario, Interface, scenario_of
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario, spaces
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.views.observations import as_batch
from d2d_env.views.ranking import ranked_levels

TorchNetwork = Agent | BasePolicy


class LearnedPolicy(RateAware):
    """The most likely action of a graph agent, or of a stock SB3 policy trained in ``mode``."""

    margins_db = (-0.5, 0.5, 1.5, 3.0)  # Few, since an episode costs ten times as much.

    def __init__(
        self, env: EnvOrScenario, network: TorchNetwork, mode: str, **options: Any
    ) -> None:
        super().__init__(env, **options)
        self._network, self._mode = network, mode

    def interface(self) -> Interface | None:
        if isinstance(self._network, Agent) or self._mode != "ranked":
            return None
        return Interface(
            "ranked", {"num_candidates": (self._network.action_space.shape or (1,))[0]}
        )

    def decide(self, obs: Observation) -> Array:
        with one_thread(), torch.inference_mode():
            levels = self._entries(obs)
        if self._mode != "schedule":
            levels = open_action(levels, obs["has"].shape[1])
        return self._with_own_margin(levels, obs)

    def _entries(self, obs: Observation) -> Floats:
        """The leading entries of a ``"schedule"`` action."""
        network = self._network
        if isinstance(network, Agent):
            chosen = network.decide(as_batch(obs), self.scenario, self._rules)[0]
        elif self._mode == "ranked":
            count = (network.action_space.shape or (1,))[0]
            return ranked_levels(
                obs, self.scenario, count, lambda seen: network.predict(seen, deterministic=True)[0]
            )
        else:
            chosen = network.predict(dict(obs), deterministic=True)[0]
        return spaces.as_entries(chosen, self._mode, chosen.shape)


def as_policy(env: EnvOrScenario, network: TorchNetwork, mode: str, **options: object) -> RateAware:
    if not isinstance(network, Agent):
        return LearnedPolicy(env, network, mode, **options)
    require_playable_on(network.name, scenario_of(env))
    options["entry"] = CATALOGUE[network.name]
    if network.policy_class:
        return imported(network.policy_class)(env, network.for_playing(), **options)
    return LearnedPolicy(env, network, mode, **options)


def new_agent(name: str, shape: Mapping[str, int], seed: int) -> Agent:
    """Untrained weights, drawn without touching torch's global generators."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)  # ``torch.manual_seed`` would seed GPUs too.
        sensing = {"sensing": True} if shape.get("sensing") else {}
        return imported(str(recipes()[name].network))(shape["width"], shape["depth"], **sensing)


def load_network(folder: Path, env: EnvOrScenario) -> TorchNetwork:
    card = read_card(folder)
    if recipes()[card["agent"]].is_stock:
        network: TorchNetwork = _stock_policy(folder, card, scenario_of(env))
    else:
        network = new_agent(card["agent"], card["shape"], 0)
    shapes = {name: tensor.shape for name, tensor in network.state_dict().items()}
    network.load_state_dict(as_tensors(read_weights(folder, card["agent"], shapes)))
    return network


def stock_policy_name(action_mode: str) -> str:
    return "MlpPolicy" if action_mode == "ranked" else "MultiInputPolicy"


def _stock_policy(folder: Path, card: Card, scenario: Scenario) -> BasePolicy:
    shape, mode = card["shape"], card["action_mode"]
    trained_on = scenario.replace(action_mode=mode)
    if mode == "ranked":
        trained_on = trained_on.replace(num_candidates=shape["candidates"])
    elif (scenario.num_devices, scenario.num_files) != (shape["devices"], shape["files"]):
        raise ValueError(
            f"{folder} holds a stock SB3 network for {shape['devices']} devices and "
            f"{shape['files']} files only; the scenario has {scenario.num_devices} and "
            f"{scenario.num_files}"
        )
    algorithm = getattr(stable_baselines3, recipes()[card["agent"]].algorithm)
    with torch.random.fork_rng(devices=[]):
        return algorithm.policy_aliases[stock_policy_name(mode)](
            spaces.observation_space(trained_on), spaces.action_space(trained_on), lambda _: 0.0
        )
