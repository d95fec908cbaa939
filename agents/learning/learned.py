"""Trained networks as policies, and the folder that holds one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from torch import nn

from agents.learning.network import Agent, one_thread
from agents.learning.ppo.picker import Picker
from agents.learning.ppo_coded.agent import CodedAgent
from agents.learning.ppo_coded.policy import CodedPolicy
from agents.learning.ppo_local.bidder import Bidder, LearnedLocalPolicy
from agents.learning.ppo_search.corrector import Corrector
from agents.learning.tensor_files import load_tensors, save_tensors
from agents.policy import scenario_of
from agents.scheduling.actions import open_action
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario, spaces
from d2d_env.files.versions import read_json, write_json
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES
from d2d_env.views.observations import as_batch

# The features, the layers and ``search`` are part of the format: weights mean nothing without them.
FORMAT_VERSION = 3  # It adds ``ppo-coded`` and sensing. Any other agent is written as version 1.
CARD, WEIGHTS = "agent.json", "weights.safetensors"
AGENTS: dict[str, Any] = {
    "ppo": Picker,
    "ppo-search": Corrector,
    "ppo-local": Bidder,
    "ppo-coded": CodedAgent,
}
STOCK_POLICIES = {"sb3-ppo": "PPO", "sb3-a2c": "A2C", "sb3-sac": "SAC"}
_SHIPPED = Path(__file__).with_name("shipped")


class LearnedPolicy(RateAware):
    """The most likely action of a graph agent, or of a stock SB3 policy trained in ``mode``."""

    margins_db = (
        -0.5,
        0.5,
        1.5,
        3.0,
    )  # Fewer than usual, since an episode costs ten times as much.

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
    return LearnedPolicy(env, network, mode, **options)


def new_agent(name: str, shape: Mapping[str, int], seed: int) -> Agent:
    """Untrained weights, drawn without touching torch's global generators."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)  # ``torch.manual_seed`` would seed GPUs too.
        return AGENTS[name](shape["width"], shape["depth"], *[True] * bool(shape.get("sensing")))


def save(folder: Path, network: nn.Module, card: Mapping[str, Any]) -> None:
    """``card`` has ``agent``, ``action_mode`` and ``shape``, and whatever else is worth keeping."""
    save_tensors(folder / WEIGHTS, network.state_dict())
    is_new = card["agent"] == "ppo-coded" or card["shape"].get("sensing")
    write_json(folder / CARD, FORMAT_VERSION if is_new else 1, card)


def load(
    folder: Path, env: Any, *, margin_db: float | None = None, seed: int | None = None
) -> RateAware:
    network, card = load_network(folder, env)
    return as_policy(env, network, card["action_mode"], margin_db=margin_db, seed=seed)


def folder_of(agent: str) -> Path:
    """The folder of a shipped agent, or else the given path."""
    return _SHIPPED / agent if agent in AGENTS else Path(agent).expanduser()


def load_network(folder: Path, env: Any) -> tuple[nn.Module, dict[str, Any]]:
    card = read_card(folder)
    tensors, _ = load_tensors(folder / WEIGHTS)
    if card["agent"] in AGENTS:
        network: nn.Module = new_agent(card["agent"], card["shape"], 0)
    else:
        network = _stock_policy(folder, card, scenario_of(env))
    expected = {name: tensor.shape for name, tensor in network.state_dict().items()}
    if {name: tensor.shape for name, tensor in tensors.items()} != expected:
        raise ValueError(f"{folder / WEIGHTS} does not hold the {card['agent']} that {CARD} names")
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ValueError(f"{folder / WEIGHTS} holds NaN or infinity; its training diverged")
    network.load_state_dict(tensors)
    return network, card


def read_card(folder: Path) -> dict[str, Any]:
    card = read_json(folder / CARD, FORMAT_VERSION, "agent", "action_mode", "shape")
    agent, shape = card["agent"], card["shape"]
    if agent not in [*AGENTS, *STOCK_POLICIES]:
        raise ValueError(f"{folder / CARD} names an unknown agent, {agent!r}")
    stock_sizes = {"devices": MAX_DEVICES, "files": MAX_FILES}
    sizes = {"width": 1024, "depth": 32} if agent in AGENTS else stock_sizes
    for key, limit in sizes.items():
        size = shape.get(key) if isinstance(shape, dict) else None
        if type(size) is not int or not 1 <= size <= limit:
            raise ValueError(f"{folder / CARD} is damaged: {key} must be from 1 to {limit}")
    if shape.get("sensing") and agent != "ppo-local":
        raise ValueError(f"{folder / CARD} is damaged: only ppo-local senses")
    if agent in AGENTS and card["action_mode"] != AGENTS[agent].action_mode:
        raise ValueError(f"{folder / CARD} is damaged: {agent} has another action_mode")
    return card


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


def _untrained(name: str, env: Any, **options: Any) -> RateAware:
    """The weights from which the shipped agent's training started."""
    card = read_card(_SHIPPED / name)
    agent = new_agent(name, card["shape"], card["seed"])
    return as_policy(env, agent, agent.action_mode, **options)


def shipped(
    name: str, env: Any, *, margin_db: float | None = None, seed: int | None = None
) -> RateAware:
    """``name`` is that of an agent, with or without ``-untrained``."""
    if (agent := name.removesuffix("-untrained")) != name:
        return _untrained(agent, env, margin_db=margin_db, seed=seed)
    return load(_SHIPPED / name, env, margin_db=margin_db, seed=seed)
