"""What defines a training run, and the presets."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from d2d_env import Scenario
from d2d_env.scenario_files import from_plain, load_scenario, to_plain

# Reported seeds count from 0, so the three kinds never meet.
VALIDATION_SEED = 10**6
_TRAINING_SEED = 2**80

_MAX_ROLLOUT_BYTES = 8 * 2**30

PRESETS = ("quick", "full")
# The first mode is the default.
ACTION_MODES = {
    "ppo": ("roles",),
    "ppo-search": ("schedule",),
    "ppo-local": ("roles",),
    "sb3-ppo": ("roles", "power", "schedule"),
    "sb3-a2c": ("roles", "power", "schedule"),
    "sb3-sac": ("power", "schedule"),
}
_STEPS = {
    "ppo": (200_000, 3_000_000),
    "ppo-search": (250_000, 4_400_000),
    "ppo-local": (300_000, 3_600_000),
    "sb3-ppo": (200_000, 3_000_000),
    "sb3-a2c": (200_000, 3_000_000),
    "sb3-sac": (40_000, 600_000),
}
_GRAPH_PPO = {
    "num_envs": 128,
    "width": 48,
    "depth": 3,
    "learning_rate": 1.5e-3,  # It falls linearly, to a hundredth of this.
    "n_steps": 32,
    "batch_size": 512,
    "n_epochs": 2,
    "gamma": 1.0,
}
_HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "ppo": _GRAPH_PPO | {"gae_lambda": 0.3, "ent_coef": 0.002},
    "ppo-search": _GRAPH_PPO | {"gae_lambda": 0.5},
    "ppo-local": _GRAPH_PPO | {"width": 32, "depth": 1, "learning_rate": 2e-3, "gae_lambda": 0.2},
    "sb3-ppo": {"num_envs": 32, "n_steps": 64, "batch_size": 256},
    "sb3-a2c": {"num_envs": 32},
    "sb3-sac": {"num_envs": 8, "buffer_size": 50_000},
}
# With --mix, each of these gets a sixteenth of the envs.
MIX: tuple[dict[str, Any], ...] = (
    {"cell_radius_m": 40},
    {"cell_radius_m": 150, "num_files": 8},
    {"cell_radius_m": 900, "demand_ratio": 0.75},
    {"rate_threshold": 5},
    {"fading": "static"},
    {"num_files": 30, "demand_ratio": 0.25},
)
# ``ppo-local`` also trains on stale reports.
LOCAL_MIX = (*MIX, {"csi_correlation": 0.7}, {"csi_correlation": 0.9})


@dataclass(frozen=True)
class Settings:
    agent: str
    preset: str
    steps: int
    seed: int
    mix: bool
    episodes: int
    hyperparameters: dict[str, Any]
    scenario: Scenario

    def __post_init__(self) -> None:
        for name, low, high in (
            ("steps", 1, 2**40 - 1),
            ("seed", 0, 2**32 - 1),
            ("episodes", 1, 10**6),
        ):
            if not low <= getattr(self, name) <= high:
                raise ValueError(
                    f"--{name} must be from {low} to {high:,}; got {getattr(self, name)}"
                )
        if self.scenario.action_mode not in (modes := ACTION_MODES[self.agent]):
            raise ValueError(f"{self.agent} trains with --action-mode {' or '.join(modes)}")
        if self.mix and self.is_stock:
            raise ValueError("--mix varies the number of files, which no stock network allows")
        if self.mix and self.scenario.cache is not None:
            raise ValueError("--mix varies the number of files, which your own cache fixes")
        _check_memory(self)

    @property
    def is_stock(self) -> bool:
        return self.agent.startswith("sb3-")

    def first_env_seed(self, steps_done: int) -> int:
        """Each run, and each resumption of it, gets episodes of its own."""
        return _TRAINING_SEED * (1 + self.seed) + steps_done * 2**20

    def changed(self, source: str | None, overrides: dict[str, Any], given: dict[str, Any]) -> Self:
        overrides = {"action_mode": self.scenario.action_mode} | overrides
        scenario = load_scenario(source or self.scenario, **overrides)
        if given.get("agent", self.agent) != self.agent:
            raise ValueError(f"this run trains {self.agent}, not {given['agent']}")
        return dataclasses.replace(self, **given, scenario=scenario)

    def to_plain(self, beside: Path | None = None) -> dict[str, Any]:
        return vars(self) | {"scenario": to_plain(self.scenario, beside)}

    @classmethod
    def from_plain(cls, plain: dict[str, Any], folder: Path) -> Self:
        fields: dict[str, Any] = plain | {"scenario": from_plain(plain["scenario"], folder)}
        return cls(**fields)


def new_settings(
    source: str | None,
    overrides: dict[str, Any],
    *,
    agent: str = "ppo",
    preset: str = "quick",
    steps: int | None = None,
    seed: int = 0,
    mix: bool = False,
    episodes: int | None = None,
) -> Settings:
    scenario = load_scenario(source, **overrides)
    if "action_mode" not in overrides and scenario.action_mode == "schedule":
        scenario = scenario.replace(action_mode=ACTION_MODES[agent][0])
    steps = _STEPS[agent][PRESETS.index(preset)] if steps is None else steps
    if episodes is None:  # A stock agent's episodes often run to the slot limit, and so are slow.
        episodes = 10 if agent.startswith("sb3-") else 100
    hyperparameters = dict(_HYPERPARAMETERS[agent])
    return Settings(agent, preset, steps, seed, mix, episodes, hyperparameters, scenario)


def _check_memory(settings: Settings) -> None:
    options, devices = settings.hyperparameters, settings.scenario.num_devices
    kept = options.get("buffer_size", options["num_envs"] * options.get("n_steps", 5))
    per_step = devices * (devices + settings.scenario.num_files) * (16 if settings.is_stock else 32)
    if kept * per_step > _MAX_ROLLOUT_BYTES:
        raise ValueError(
            f"training {settings.agent} on this scenario would take about "
            f"{kept * per_step / 2**30:.0f} GiB; use fewer devices or files "
            "(our own agents then serve any size)"
        )
