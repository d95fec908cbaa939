"""Any policies on the same seeds."""

import dataclasses
import itertools
import os
import shutil
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agents.comparison.episode import Episode
from agents.comparison.evaluator import Evaluator, check_jobs, played_seeds
from agents.comparison.labelled import REFERENCE, labelled
from agents.comparison.progress import progress_bar
from agents.comparison.records import csv_text, installed_versions
from agents.comparison.statistics import PARTIAL, Estimate, Summary, paired_ratio, summarise
from agents.comparison.table import comparison_table
from agents.optimum.solver import is_solvable
from agents.registry import default_policies
from d2d_env import Scenario
from d2d_env.files.atomic import write_atomically
from d2d_env.files.versions import write_json
from d2d_env.scenario_files import ScenarioSource, load_scenario, to_plain, version_for

FORMAT_VERSION = 1
MAX_EPISODES = 10**6


class _Default(str):
    """Tells a reference that was left out from ``"clnc"`` that was given."""


_OWN_REFERENCE = _Default(REFERENCE)


@dataclass(frozen=True)
class Comparison:
    """Print it for the table. ``episodes`` has a record per policy and seed."""

    scenario: Scenario
    episodes: tuple[Episode, ...]
    reference: str = REFERENCE

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """The figures of the table, by policy."""
        labels = dict.fromkeys(episode.policy for episode in self.episodes)
        return {label: summarise(self._of(label), self._of(self.reference)) for label in labels}

    def ratio(self, policy: str, reference: str = _OWN_REFERENCE) -> Estimate | None:
        """The geometric mean of per-seed time ratios: ``value``, ``low`` and ``high`` (95%).

        The reference is the comparison's own, unless another is named.
        """
        reference = self.reference if reference is _OWN_REFERENCE else reference
        ratio = paired_ratio(self._of(policy), self._of(reference))
        if ratio is not None and ratio.is_partial:
            warnings.warn(f"{policy} against {reference}: {PARTIAL}", stacklevel=2)
        return ratio

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the episodes as ``.csv``, or as ``.json`` with the scenario and the versions."""
        path, rows = (
            Path(path).expanduser(),
            [dataclasses.asdict(episode) for episode in self.episodes],
        )
        if path.suffix.lower() == ".csv":
            versioned = [row | {"format_version": FORMAT_VERSION} for row in rows]
            write_atomically(path, csv_text(versioned))
        elif path.suffix.lower() == ".json":
            plain = to_plain(self.scenario, beside=path)
            origin = {"versions": installed_versions(), "scenario": plain}
            write_json(path, version_for(plain), {**origin, "episodes": rows})
        else:
            raise ValueError(f"{path}: results are written as .csv or .json")

    def _of(self, label: str) -> list[Episode]:
        if not (found := [episode for episode in self.episodes if episode.policy == label]):
            labels = ", ".join(dict.fromkeys(episode.policy for episode in self.episodes))
            raise ValueError(f"no policy {label!r} was compared; there are: {labels}")
        return found

    def __repr__(self) -> str:
        return comparison_table(
            self.summaries, self.reference, shutil.get_terminal_size(fallback=(1000, 0)).columns
        )


def compare(
    policies: Any = None,
    scenario: ScenarioSource = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    progress: bool = True,
    reference: str = REFERENCE,
    jobs: int | None = None,
    **arguments: Any,
) -> Comparison:
    """Run each policy, and the reference, on the seeds ``seed``, ``seed + 1``, ...

    If Ctrl-C or a policy's error stops it, the exception's ``comparison`` has the finished seeds.

    Args:
        policies: A list, or a mapping from labels. Each is a name, a run folder, ``module:name``,
            a ``Policy`` subclass, an object with SB3's ``predict``, a function of the
            observation, or the result of ``adapt``. None is the
            paper's schemes, ``search`` and the shipped agents.
        scenario: A ``Scenario``, a name or a file. ``arguments`` override it.
        reference: A label, or the name of a policy. The ratios are to it.
        jobs: Processes. With any number, the global generators are seeded for each episode, so
            that the results are the same. None plays in this process and leaves them alone.
    """
    seeds = seed_range(seed, episodes)
    check_jobs(jobs)
    scenario = load_scenario(scenario, **arguments)
    if policies is None:
        policies = default_policies() + ["optimal"] * is_solvable(scenario)
    evaluator = Evaluator(labelled(policies, reference), scenario, seeds.start, jobs is not None)
    by_seed: list[list[Episode]] = []

    def so_far() -> Comparison:
        by_policy = zip(*by_seed, strict=True)
        return Comparison(scenario, tuple(itertools.chain(*by_policy)), reference)

    try:
        with (
            played_seeds(evaluator, seeds, jobs or 1) as results,
            progress_bar(len(seeds), shown=progress) as report,
        ):
            for played in results:
                by_seed.append(played)
                report(len(by_seed), "episodes of each policy")
    except (KeyboardInterrupt, RuntimeError) as stop:
        stop.comparison = so_far() if by_seed else None  # type: ignore[union-attr]
        raise
    return so_far()


def seed_range(seed: int, episodes: int) -> range:
    if not isinstance(episodes, int | np.integer) or not 1 <= episodes <= MAX_EPISODES:
        raise ValueError(f"episodes must be from 1 to {MAX_EPISODES:,}; got {episodes!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0; got {seed!r}")
    return range(int(seed), int(seed) + int(episodes))
