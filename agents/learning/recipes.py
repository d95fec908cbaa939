"""How an agent is trained. Each of ours has its ``RECIPE`` in its own package."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from agents.catalogue import CATALOGUE

Hyperparameters = Mapping[str, float]
Changes = dict[str, Any]  # Of a scenario's arguments.

GRAPH_PPO = {
    "num_envs": 128,
    "width": 48,
    "depth": 3,
    "learning_rate": 1.5e-3,  # It falls linearly, to a hundredth of this.
    "n_steps": 32,
    "batch_size": 512,
    "n_epochs": 2,
    "gamma": 1.0,
}
USUAL_MIX: tuple[Changes, ...] = (
    {"cell_radius_m": 40},
    {"cell_radius_m": 150, "num_files": 8},
    {"cell_radius_m": 900, "demand_ratio": 0.75},
    {"rate_threshold": 5},
    {"fading": "static"},
    {"num_files": 30, "demand_ratio": 0.25},
)
JAKES = {"fading": "jakes", "csi_correlation": 1, "file_size_bits": 12_000}


@dataclass(frozen=True)
class Recipe:
    """Classes are named as ``module:name``, so that reading a recipe imports no torch.

    Attributes:
        network: The class of its network, within ``agents.learning``. None is a stock SB3 policy.
        action_modes: Those that it trains in, of which the first is the default.
        steps: Of the presets ``quick`` and ``full``.
        hyperparameters: The algorithm's, with ``num_envs`` and the network's sizes.
        mix: With ``--mix``, each of these scenarios gets a sixteenth of the envs.
        algorithm: The name of one of SB3's, or a class of ours.
        reward: The wrapper that gives the reward of its training.
        format_version: The oldest format of ``agent.json`` that can hold it.
        can_sense: Whether it takes ``--sensing``.
        when_ranked: Another recipe for the action mode ``"ranked"``.
    """

    network: str | None
    action_modes: tuple[str, ...]
    steps: tuple[int, int]
    hyperparameters: Hyperparameters = field(hash=False)
    mix: tuple[Changes, ...] = USUAL_MIX
    algorithm: str = "PPO"
    reward: str = "rewards:shape_reward"
    format_version: int = 1
    can_sense: bool = False
    when_ranked: "Recipe | None" = None

    @property
    def is_stock(self) -> bool:
        return self.network is None

    def in_mode(self, action_mode: str) -> "Recipe":
        return self.when_ranked if action_mode == "ranked" and self.when_ranked else self


def _stock(
    algorithm: str,
    modes: tuple[str, ...],
    usual: tuple[tuple[int, int], Hyperparameters],
    ranked: tuple[tuple[int, int], Hyperparameters],
) -> Recipe:
    when_ranked = Recipe(None, ("ranked",), *ranked, algorithm=algorithm, format_version=5)
    return Recipe(None, (*modes, "ranked"), *usual, algorithm=algorithm, when_ranked=when_ranked)


_SHORT_SIGHTED = {"gamma": 0.9, "gae_lambda": 0.4}  # The shaped reward already looks ahead.
_STOCK = {
    "sb3-ppo": _stock(
        "PPO",
        ("roles", "power", "schedule"),
        ((200_000, 3_000_000), {"num_envs": 32, "n_steps": 64, "batch_size": 256}),
        ((400_000, 2_000_000), {"num_envs": 64, "n_steps": 64, "batch_size": 512} | _SHORT_SIGHTED),
    ),
    "sb3-a2c": _stock(
        "A2C",
        ("roles", "power", "schedule"),
        ((200_000, 3_000_000), {"num_envs": 32}),
        ((400_000, 3_000_000), {"num_envs": 32} | _SHORT_SIGHTED),
    ),
    "sb3-sac": _stock(
        "SAC",
        ("power", "schedule"),
        ((40_000, 600_000), {"num_envs": 8, "buffer_size": 50_000}),
        ((40_000, 600_000), {"num_envs": 8, "buffer_size": 50_000, "gamma": 0.9}),
    ),
}


def imported(home: str) -> Any:
    """What ``module:name`` stands for within ``agents.learning``."""
    module, _, name = home.partition(":")
    return getattr(importlib.import_module(f".{module}", __package__), name)


@functools.cache
def recipes() -> dict[str, Recipe]:
    """The recipes of all that ``clnc-d2d train`` trains: our agents, and then the stock ones."""
    ours = {name: entry.recipe for name, entry in CATALOGUE.items() if entry.recipe}
    return {name: imported(f"{package}.recipe:RECIPE") for name, package in ours.items()} | _STOCK
