"""Vary one scenario argument over any policies, and write results, tables and figures."""

import argparse
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from agents.catalogue import Listed, listed_in
from agents.registry import is_built_in
from d2d_env import Scenario
from d2d_env.files.sizes import Arguments
from d2d_env.scenario import check_argument_names
from train.commands import flags as shared
from train.commands.plot import files_in

if TYPE_CHECKING:
    from agents.studies.folder.plan import Study
    from agents.studies.of_study import StudyReport

EXAMPLE = "--vary num_devices --values 10 20 40 --policies search"
COMMON = "vary values policies scenario episodes tune jobs out"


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

    from agents.studies.folder.plan import Study

    study = Study(argument, argument, values, scenario, by=_curves(flags.by or ()))
    folder = flags.out or Path("results", argument)
    reports = run_studies((study,), flags, flags.episodes, folder)
    print(reports[0].text(), files_in(folder, reports), sep="\n")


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
) -> list["StudyReport"]:
    from joblib import cpu_count

    from agents.comparison.running.measures import load_measures
    from agents.comparison.running.plan import checked_plan
    from agents.studies.folder.plan import FolderPlan
    from agents.studies.folder.runner import run_in_folder
    from agents.studies.folder.store import read_manifest

    points = [point for study in studies for point in study.points]
    names = flags.policies or _as_it_began(
        listed_in(usual, *(point.scenario for point in points)), flags, folder
    )
    measures = load_measures(paths := tuple(flags.measures or ()))
    if studies[0].by and "curve" in measures:
        raise ValueError("with --by, the name 'curve' is that of a column; rename the measure")
    jobs = cpu_count() if flags.jobs is None else flags.jobs
    plan = checked_plan(
        points,
        shared.policies_from(names),
        episodes=episodes,
        seed=flags.seed,
        reference=flags.reference,
        measure=flags.measure,
        measures=measures,
        tune=shared.tune_from(flags),
        jobs=jobs,
    )
    if flags.resume:
        read_manifest(folder)
    planned = FolderPlan(plan, studies, shared.networks_path(flags), paths)
    return run_in_folder(planned, folder, flags.dask, flags.wait_for_workers_s, flags.overwrite)


def _as_it_began(usual: list[str], flags: argparse.Namespace, folder: Path) -> list[str]:
    """The default policies or, if the folder began with those of an earlier release, those."""
    from agents.studies.folder.store import MANIFEST, read_manifest

    if flags.overwrite or not (folder / MANIFEST).is_file():
        return usual
    began = read_manifest(folder)["settings"].get("policies", {})
    # Names of ours only: what a file names is never imported.
    is_ours = all(label == name and is_built_in(name) for label, name in began.items())
    return list(began) if began and is_ours else usual
