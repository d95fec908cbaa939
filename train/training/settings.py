"""What defines a training run, and the presets."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from agents.catalogue import CATALOGUE
from agents.comparison.running.seeds import TUNING_SEED
from agents.learning.agent_folder import SHIPPED, folder_of, read_card
from agents.learning.recipes import Recipe, recipes
from d2d_env import Scenario
from d2d_env.files.versions import Json
from d2d_env.scenario_files import from_plain, load_scenario, to_plain

# Reported seeds count from 0, so the three kinds never meet.
VALIDATION_SEED = TUNING_SEED
_TRAINING_SEED = 2**80

_MAX_ROLLOUT_BYTES = 8 * 2**30

PRESETS = ("quick", "full")


@dataclass(frozen=True)
class Settings:
    agent: str
    preset: str
    steps: int
    seed: int
    mix: bool
    episodes: int
    hyperparameters: Json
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
        if self.scenario.action_mode not in (modes := recipes()[self.agent].action_modes):
            raise ValueError(f"{self.agent} trains with --action-mode {' or '.join(modes)}")
        if self.scenario.has_requests and not _plays_requests(self.agent):
            others = " or ".join(filter(_plays_requests, SHIPPED))
            raise ValueError(f"{self.agent} knows no requests; train --agent {others}")
        if self.mix and self.is_stock:
            raise ValueError("--mix is for our own agents; no stock network trains on it")
        if self.mix and (self.scenario.cache is not None or self.scenario.wants is not None):
            raise ValueError("--mix varies the number of files, which your own cache fixes")
        if self.hyperparameters.get("sensing") and not self.recipe.can_sense:
            sensing = " or ".join(name for name, recipe in recipes().items() if recipe.can_sense)
            raise ValueError(f"--sensing is for --agent {sensing}")
        if self.mix:
            for changes in self.recipe.mix:
                try:
                    self.scenario.replace(**changes)
                except ValueError as error:
                    raise ValueError(f"--mix sets {', '.join(changes)}, and then {error}") from None
        _check_memory(self)

    @property
    def is_stock(self) -> bool:
        return self.recipe.is_stock

    @property
    def recipe(self) -> Recipe:
        return recipes()[self.agent].in_mode(self.scenario.action_mode)

    def first_env_seed(self, steps_done: int) -> int:
        """The seed of a run's first env.

        Each run, and each resumption of it, gets episodes of its own.
        """
        return _TRAINING_SEED * (1 + self.seed) + steps_done * 2**20

    def changed(self, source: str | None, overrides: Json, given: Json) -> Self:
        overrides = {"action_mode": self.scenario.action_mode} | overrides
        scenario = load_scenario(source or self.scenario, **overrides)
        if given.pop("sensing", False) and not self.hyperparameters.get("sensing"):
            raise ValueError("this run was started without --sensing")
        if given.get("agent", self.agent) != self.agent:
            raise ValueError(f"this run trains {self.agent}, not {given['agent']}")
        return dataclasses.replace(self, **given, scenario=scenario)

    def to_plain(self, beside: Path | None = None) -> Json:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return given | {"scenario": to_plain(self.scenario, beside)}

    @classmethod
    def from_plain(cls, plain: Json, folder: Path) -> Self:
        fields: Json = plain | {"scenario": from_plain(plain["scenario"], folder)}
        return cls(**fields)


def _plays_requests(agent: str) -> bool:
    return agent not in CATALOGUE or CATALOGUE[agent].plays_requests


def hardly_learns(recipe: Recipe, scenario: Scenario) -> bool:
    """Whether it is a flat network that must decide for every device at once."""
    return recipe.is_stock and scenario.action_mode != "ranked"


def new_settings(
    source: str | None,
    overrides: Json,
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
    start: Json = {"sensing": True} if sensing else {}
    start = _start_of(start_from, agent, sensing) if start_from else start
    agent = str(start.pop("agent", agent or "ppo"))
    scenario = load_scenario(source, **overrides)
    if "action_mode" not in overrides and scenario.action_mode == "schedule":
        scenario = scenario.replace(action_mode=recipes()[agent].action_modes[0])
    recipe = recipes()[agent].in_mode(scenario.action_mode)
    steps = recipe.steps[PRESETS.index(preset)] if steps is None else steps
    if episodes is None:  # Episodes that run to the slot limit are slow.
        episodes = 10 if hardly_learns(recipe, scenario) else 100
    hyperparameters = {**recipe.hyperparameters, **start}
    return Settings(
        agent, preset, steps, seed, mix, episodes, hyperparameters, scenario, start_from
    )


def _start_of(source: str, agent: str | None, sensing: bool) -> Json:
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
    usual = recipes()[card["agent"]].hyperparameters["learning_rate"]  # At which it would unlearn.
    return {"agent": card["agent"], "learning_rate": usual / 5, **card["shape"]}


def _check_memory(settings: Settings) -> None:
    options, devices = settings.hyperparameters, settings.scenario.num_devices
    kept = options.get("buffer_size", options["num_envs"] * options.get("n_steps", 5))
    per_step = devices * (devices + settings.scenario.num_files) * (16 if settings.is_stock else 32)
    if kept * per_step > _MAX_ROLLOUT_BYTES and settings.scenario.action_mode != "ranked":
        raise ValueError(
            f"training {settings.agent} on this scenario would take about "
            f"{kept * per_step / 2**30:.0f} GiB; use fewer devices or files "
            "(our own agents then serve any size)"
        )
