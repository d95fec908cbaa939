"""Vary one scenario argument over any policies, and write results, tables and figures."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.catalogue import Listed, listed_in
from d2d_env import Scenario
from d2d_env.scenario import check_argument_names
from train.commands import flags as shared

if TYPE_CHECKING:
    from agents.studies.plan import Study


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--vary", required=True, metavar="ARGUMENT", help="any scenario argument, as num_devices")
    add("--values", required=True, nargs="+", metavar="VALUE", help="the values that it takes")
    shared.add_policies_flag(parser, "the paper's schemes, search and the shipped agents")
    shared.add_seed_flags(parser, episodes=100)
    add("--out", type=shared.path, metavar="FOLDER", help="(default: results/ARGUMENT)")
    shared.add_engine_flags(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    argument = flags.vary.replace("-", "_")
    check_argument_names([argument])
    if argument in shared.scenario_overrides(flags):
        raise ValueError(f"{argument} is both varied and fixed by its flag; drop one")
    scenario = shared.scenario_from(flags)
    values = _values(scenario, argument, flags.values)
    if len(set(values)) < len(values):
        raise ValueError(f"--values has a value twice: {' '.join(flags.values)}")

    from agents.studies.plan import Study

    study = Study(argument, argument, values, scenario)
    run_studies((study,), flags, flags.episodes, flags.out or Path("results", argument))


def _values(scenario: Scenario, argument: str, words: list[str]) -> tuple[Any, ...]:
    kind = shared.SCENARIO_FIELDS[argument].metadata["kind"]
    if kind not in (int, float, str):
        return tuple(words)  # Paths and lists.
    parts = [part for word in words for part in word.split(",") if part]
    try:
        given = parts if kind is str else [float(part) for part in parts]
    except ValueError as error:
        raise ValueError(f"--values of {argument} must be numbers: {error}") from None
    if not given:
        raise ValueError("--values is empty")
    return tuple(getattr(scenario.replace(**{argument: value}), argument) for value in given)


def run_studies(
    studies: tuple["Study", ...],
    flags: argparse.Namespace,
    episodes: int,
    folder: Path,
    usual: Listed = Listed.DEFAULT,
) -> None:
    from agents.comparison.running.labelled import labelled
    from agents.comparison.running.measures import checked_measure, directions, load_measures
    from agents.comparison.running.seeds import seed_range
    from agents.studies.plan import Plan
    from agents.studies.runner import run_plan

    scenarios = [scenario for study in studies for _, scenario in study.points]
    names = flags.policies or listed_in(usual, *scenarios)
    policies = labelled(shared.policies_from(names), flags.reference)
    own = tuple(flags.measures or ())
    seeds = seed_range(flags.seed, episodes)
    measure = checked_measure(flags.measure, directions(load_measures(own)))
    later = measure if flags.tune else None, shared.networks_path(flags), own
    plan = Plan(studies, policies, seeds, flags.reference, *later)
    engine = ("jobs", "dask", "wait_for_workers_s", "resume", "overwrite")
    run_plan(plan, folder, measure=measure, **{name: getattr(flags, name) for name in engine})
