"""What defines a training run, and the presets."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from agents.comparison.seeds import TUNING_SEED
from agents.learning.agent_folder import ACTION_MODES, SHIPPED, folder_of, read_card
from d2d_env import Scenario
from d2d_env.scenario_files import from_plain, load_scenario, to_plain
from train.training.mixes import mix_of

# Reported seeds count from 0, so the three kinds never meet.
VALIDATION_SEED = TUNING_SEED
_TRAINING_SEED = 2**80

_MAX_ROLLOUT_BYTES = 8 * 2**30

PRESETS = ("quick", "full")
_STEPS = {
    "ppo": (200_000, 3_000_000),
    "ppo-search": (250_000, 4_400_000),
    "ppo-local": (300_000, 3_600_000),
    "ppo-coded": (150_000, 2_800_000),
    "ppo-coded-v2": (150_000, 2_000_000),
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
    "ppo-coded": _GRAPH_PPO | {"num_envs": 256, "n_steps": 16, "gae_lambda": 0.4, "vf_coef": 2.0},
    "ppo-coded-v2": _GRAPH_PPO
    | {"num_envs": 512, "n_steps": 12, "depth": 2, "gae_lambda": 0.5}
    | {"batch_size": 256, "n_epochs": 1},
    "sb3-ppo": {"num_envs": 32, "n_steps": 64, "batch_size": 256},
    "sb3-a2c": {"num_envs": 32},
    "sb3-sac": {"num_envs": 8, "buffer_size": 50_000},
}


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
    start_from: str | None = None  # A shipped agent or a run folder.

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
        if self.scenario.has_requests and self.agent in ("ppo-search", "ppo-coded"):
            raise ValueError(f"{self.agent} knows no requests; train --agent ppo-coded-v2 or ppo")
        if self.mix and self.is_stock:
            raise ValueError("--mix varies the number of files, which no stock network allows")
        if self.mix and (self.scenario.cache is not None or self.scenario.wants is not None):
            raise ValueError("--mix varies the number of files, which your own cache fixes")
        if self.hyperparameters.get("sensing") and self.agent != "ppo-local":
            raise ValueError("--sensing is for --agent ppo-local")
        if self.mix:
            for changes in mix_of(self.agent):
                try:
                    self.scenario.replace(**changes)
                except ValueError as error:
                    raise ValueError(f"--mix sets {', '.join(changes)}, and then {error}") from None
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
        if given.pop("sensing", False) and not self.hyperparameters.get("sensing"):
            raise ValueError("this run was started without --sensing")
        if given.get("agent", self.agent) != self.agent:
            raise ValueError(f"this run trains {self.agent}, not {given['agent']}")
        return dataclasses.replace(self, **given, scenario=scenario)

    def to_plain(self, beside: Path | None = None) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return given | {"scenario": to_plain(self.scenario, beside)}

    @classmethod
    def from_plain(cls, plain: dict[str, Any], folder: Path) -> Self:
        fields: dict[str, Any] = plain | {"scenario": from_plain(plain["scenario"], folder)}
        return cls(**fields)


def new_settings(
    source: str | None,
    overrides: dict[str, Any],
    *,
    agent: str | None = None,
    preset: str = "quick",
    steps: int | None = None,
    seed: int = 0,
    mix: bool = False,
    episodes: int | None = None,
    sensing: bool = False,
    start_from: str | None = None,
) -> Settings:
    start: dict[str, Any] = {"sensing": True} if sensing else {}
    start = _start_of(start_from, agent, sensing) if start_from else start
    agent = str(start.pop("agent", agent or "ppo"))
    scenario = load_scenario(source, **overrides)
    if "action_mode" not in overrides and scenario.action_mode == "schedule":
        scenario = scenario.replace(action_mode=ACTION_MODES[agent][0])
    steps = _STEPS[agent][PRESETS.index(preset)] if steps is None else steps
    if episodes is None:  # A stock agent's episodes often run to the slot limit, and so are slow.
        episodes = 10 if agent.startswith("sb3-") else 100
    hyperparameters = _HYPERPARAMETERS[agent] | start
    return Settings(
        agent, preset, steps, seed, mix, episodes, hyperparameters, scenario, start_from
    )


def _start_of(source: str, agent: str | None, sensing: bool) -> dict[str, Any]:
    """The agent, and the hyperparameters, that given weights call for."""
    if not folder_of(source).is_dir():
        raise ValueError(
            f"--from takes a run folder, or one of {', '.join(SHIPPED)}; got {source!r}"
        )
    card = read_card(folder_of(source))
    if agent not in (None, card["agent"]):
        raise ValueError(f"{source} holds {card['agent']}, not {agent}; drop --agent")
    if sensing and not card["shape"].get("sensing"):
        raise ValueError(f"{source} was trained without the sense; drop --sensing or --from")
    if card["agent"] not in SHIPPED:
        return {"agent": card["agent"]}
    gentler = _HYPERPARAMETERS[card["agent"]]["learning_rate"] / 5  # Or it would first unlearn.
    return {"agent": card["agent"], "learning_rate": gentler, **card["shape"]}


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
