"""Any policies on the same seeds."""

import dataclasses
import os
import shutil
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agents.comparison.entrants import REFERENCE, Entrant, labelled
from agents.comparison.episode import Episode, run_episode
from agents.comparison.progress import progress_bar
from agents.comparison.records import csv_text, installed_versions
from agents.comparison.statistics import PARTIAL, Estimate, Summary, paired_ratio, summarise
from agents.comparison.table import comparison_table
from agents.optimum.bound import lower_bound_s
from agents.optimum.solver import is_solvable, optimal_time_s
from agents.registry import default_policies
from d2d_env import Scenario
from d2d_env.env import D2DEnv
from d2d_env.files.atomic import write_atomically
from d2d_env.files.scenario_files import ScenarioSource, load_scenario, to_plain
from d2d_env.files.versions import write_json

FORMAT_VERSION = 1
MAX_EPISODES = 10**6


@dataclass(frozen=True)
class Comparison:
    """Print it for the table. ``episodes`` has a record per policy and seed."""

    scenario: Scenario
    episodes: tuple[Episode, ...]

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """The figures of the table, by policy."""
        labels = dict.fromkeys(episode.policy for episode in self.episodes)
        return {label: summarise(self._of(label), self._of(REFERENCE)) for label in labels}

    def ratio(self, policy: str, reference: str = REFERENCE) -> Estimate | None:
        """The geometric mean of per-seed time ratios: ``value``, ``low`` and ``high`` (95%)."""
        ratio = paired_ratio(self._of(policy), self._of(reference))
        if ratio is not None and ratio.is_partial:
            warnings.warn(f"{policy} against {reference}: {PARTIAL}", stacklevel=2)
        return ratio

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the episodes as ``.csv``, or as ``.json`` with the scenario and the versions."""
        path, rows = Path(path), [dataclasses.asdict(episode) for episode in self.episodes]
        if path.suffix.lower() == ".csv":
            versioned = [row | {"format_version": FORMAT_VERSION} for row in rows]
            write_atomically(path, csv_text(versioned))
        elif path.suffix.lower() == ".json":
            origin = {"versions": installed_versions(), "scenario": to_plain(self.scenario)}
            write_json(path, FORMAT_VERSION, {**origin, "episodes": rows})
        else:
            raise ValueError(f"{path}: results are written as .csv or .json")

    def _of(self, label: str) -> list[Episode]:
        if not (found := [episode for episode in self.episodes if episode.policy == label]):
            labels = ", ".join(dict.fromkeys(episode.policy for episode in self.episodes))
            raise ValueError(f"no policy {label!r} was compared; there are: {labels}")
        return found

    def __repr__(self) -> str:
        return comparison_table(
            self.summaries, shutil.get_terminal_size(fallback=(1000, 0)).columns
        )


def compare(
    policies: Any = None,
    scenario: ScenarioSource = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    progress: bool = True,
    **arguments: Any,
) -> Comparison:
    """Run each policy, and ``clnc`` as the reference, on the seeds ``seed``, ``seed + 1``, ...

    Args:
        policies: A list, or a mapping from labels. Each is a name, a run folder, ``module:name``,
            a ``Policy`` subclass, an object with SB3's ``predict``, a function of the
            observation, or the result of ``adapt``. None is the
            paper's schemes, ``search`` and the shipped agents.
        scenario: A ``Scenario``, a name or a file. ``arguments`` override it.
    """
    seeds = seed_range(seed, episodes)
    scenario = load_scenario(scenario, **arguments)
    if policies is None:
        policies = default_policies() + ["optimal"] * is_solvable(scenario)
    entrants = [Entrant(label, policy, scenario) for label, policy in labelled(policies).items()]
    env = D2DEnv(scenario)
    by_policy: list[list[Episode]] = [[] for _ in entrants]
    with progress_bar(len(seeds), shown=progress) as report:
        for entrant in entrants:
            entrant.load_kernels(seed)  # That is no part of the decision time.
        for done, episode_seed in enumerate(seeds, start=1):
            limits = _limits(env, episode_seed)
            for entrant, results in zip(entrants, by_policy, strict=True):
                episode = run_episode(entrant, episode_seed)
                results.append(dataclasses.replace(episode, **limits))
            report(done, "episodes of each policy")
    return Comparison(scenario, tuple(episode for results in by_policy for episode in results))


def seed_range(seed: int, episodes: int) -> range:
    if not isinstance(episodes, int | np.integer) or not 1 <= episodes <= MAX_EPISODES:
        raise ValueError(f"episodes must be from 1 to {MAX_EPISODES:,}; got {episodes!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0; got {seed!r}")
    return range(seed, seed + episodes)


def _limits(env: D2DEnv, seed: int) -> dict[str, Any]:
    """The optimum where it can be found, or else the bound; for a fixed channel only."""
    if not env.scenario.has_fixed_channel:
        return {}
    obs, _ = env.reset(seed=seed)
    if is_solvable(env.scenario):
        return {"optimum_s": optimal_time_s(obs, env.scenario)}
    return {"lower_bound_s": lower_bound_s(obs, env.scenario)}
