"""Vary one scenario argument over any policies, and write results, tables and figures."""

import argparse
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from agents.catalogue import Listed, listed_in
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid
from d2d_env.files.sizes import Arguments
from d2d_env.scenario import check_argument_names
from train.commands import flags as shared

if TYPE_CHECKING:
    from agents.studies.plan import Study


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--vary", required=True, metavar="ARGUMENT", help="any scenario argument, as num_devices")
    add("--values", required=True, nargs="+", metavar="VALUE", help="the values that it takes")
    add(
        "--by",
        nargs="+",
        action="append",
        metavar=("LABEL", "ARGUMENT=VALUE"),
        help="a curve with its own scenario arguments; repeat it for each. Ratios are to the first",
    )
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

    study = Study(argument, argument, values, scenario, by=_curves(flags.by or ()))
    run_studies((study,), flags, flags.episodes, flags.out or Path("results", argument))


def _curves(given: Iterable[list[str]]) -> dict[str, Arguments]:
    curves: dict[str, Arguments] = {}
    for label, *words in given:
        if not label or label in curves or not all("=" in word for word in words):
            raise ValueError(
                "--by takes a new label and then ARGUMENT=VALUE, as in --by top cache=top.csv; "
                f"got {' '.join([label, *words])}"
            )
        texts = {name.replace("-", "_"): text for name, text in (w.split("=", 1) for w in words)}
        check_argument_names(texts)
        own = {name: shared.parser_of(name)(text) for name, text in texts.items()}
        unset = dict.fromkeys(shared.SCENARIO_FIELDS)
        curves[label] = shared.scenario_overrides(argparse.Namespace(**unset | own))
    return curves


def _values(scenario: Scenario, argument: str, words: list[str]) -> tuple[float | str, ...]:
    rules = shared.SCENARIO_FIELDS[argument].metadata
    kind = rules["kind"]
    has_tables = rules.get("or_table") and any(re.search(r"[^-+\d.,e]", word) for word in words)
    if has_tables or kind not in (int, float, str):
        return tuple(words)  # Paths and lists.
    parts = [part for word in words for part in word.split(",") if part]
    try:
        given = parts if kind is str else [float(part) for part in parts]
    except ValueError as error:
        raise ValueError(f"--values of {argument} must be numbers: {error}") from None
    if not given:
        raise ValueError("--values is empty")
    with warnings.catch_warnings(action="ignore"):  # A curve may bring what gives it an effect.
        return tuple(getattr(scenario.replace(**{argument: value}), argument) for value in given)


def run_studies(
    studies: tuple["Study", ...],
    flags: argparse.Namespace,
    episodes: int,
    folder: Path,
    usual: Listed = Listed.DEFAULT,
) -> None:
    from agents.comparison.running.labelled import labelled
    from agents.comparison.running.measures import (
        check_measurable,
        checked_measure,
        directions,
        load_measures,
    )
    from agents.comparison.running.seeds import seed_range
    from agents.studies.plan import Plan
    from agents.studies.runner import run_plan

    scenarios = [scenario for study in studies for _, scenario in study.points]
    names = flags.policies or listed_in(usual, *scenarios)
    given, reference = shared.policies_from(names), flags.reference
    if studies[0].by and isinstance(reference, Unsaid):  # The ratios are between the curves.
        reference = next(iter(given))
    policies = labelled(given, reference)
    own = tuple(flags.measures or ())
    seeds = seed_range(flags.seed, episodes)
    own_names = directions(load_measures(own))
    measure = checked_measure(flags.measure, own_names)
    for scenario in scenarios:
        check_measurable(measure, own_names, scenario)
    if studies[0].by and "curve" in own_names:
        raise ValueError("with --by, the name 'curve' is that of a column; rename the measure")
    later = measure if flags.tune else None, shared.networks_path(flags), own
    plan = Plan(studies, policies, seeds, str(reference), *later)
    engine = ("jobs", "dask", "wait_for_workers_s", "resume", "overwrite")
    run_plan(plan, folder, measure=measure, **{name: getattr(flags, name) for name in engine})
