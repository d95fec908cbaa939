"""Tuned policies on the reported seeds. Each is played once, and kept in ``results/kept``."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import agents
from d2d_env import load_scenario

FOLDER = Path("results", "kept")


def episodes_on(scenario: str) -> int:
    return 500 if scenario in ("paper", "tiny") else 200


def played(policy: str, scenario: str) -> agents.Comparison:
    """One of our policies, tuned on this scenario."""
    path = FOLDER / f"{policy} {scenario}.json".replace(":", " ")
    if not path.exists():
        count = episodes_on(scenario)
        agents.compare(
            [], scenario, reference=policy, episodes=count, tune=True, jobs=1, progress=False
        ).save(path)
    return agents.Comparison.load(path)


def together(
    policies: Sequence[str], scenario: str, episodes: int | None = None
) -> agents.Comparison:
    """These policies as one comparison, against the first. ``episodes`` keeps only the first."""
    kept = tuple(
        dataclasses.replace(one, decision_time_s=None)  # They were timed in different runs.
        for policy in policies
        for one in played(policy, scenario).episodes
        if episodes is None or one.seed < episodes
    )
    return agents.Comparison(load_scenario(scenario), kept, policies[0], tuned={})
