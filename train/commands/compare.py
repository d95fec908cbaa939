"""Run policies on the same seeds, and print how they compare."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from agents.catalogue import CATALOGUE, Kind, Listed, listed_in
from agents.registry import split_options
from d2d_env.files.outputs import check_output_file
from d2d_env.scenario import Scenario
from train.commands import flags as shared

if TYPE_CHECKING:
    from agents import Comparison

_SUFFIXES = (".csv", ".json", ".tex", ".md", ".pdf", ".png", ".svg")

EXAMPLE = "--policies search coded-search --scenario tiny"
COMMON = "policies scenario num_devices num_files episodes tune short jobs out"


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_policies_flag(parser, "the paper's schemes, their rivals and the shipped agents")
    shared.add_reference_flag(parser)
    shared.add_measure_flag(parser)
    shared.add_tune_flag(parser)
    shared.add_seed_flags(parser, episodes=100)
    add = parser.add_argument
    add("--short", action="store_true", help="the main policies that need no torch")
    add("--jobs", type=int, metavar="N", help="processes (default: all cores; 1 with --policies)")
    add(
        "--out",
        type=shared.path,
        metavar="FILE",
        help="episodes as .csv or .json, the table as .tex or .md, or the figure",
    )
    shared.add_overwrite_flag(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    scenario = shared.scenario_from(flags)
    if flags.out:
        check_output_file(flags.out, _SUFFIXES, flags.overwrite)

    from joblib import cpu_count

    from agents import compare
    from agents.comparison.running.measures import load_measures
    from d2d_env.runtime.extras import has_extra

    names, jobs = flags.policies or _usual_policies(scenario, flags.short), flags.jobs
    if jobs is None and not flags.policies:
        jobs = min(cpu_count(), 8)
    settings = {name: getattr(flags, name) for name in ("episodes", "seed", "reference", "measure")}
    settings["measures"] = load_measures(flags.measures or ())
    try:
        comparison = compare(
            shared.policies_from(names),
            scenario,
            jobs=jobs,
            tune=shared.tune_from(flags),
            **settings,
        )
    except (KeyboardInterrupt, RuntimeError) as stop:
        if partial := getattr(stop, "comparison", None):
            _deliver(partial, flags.out)
            where = f", and are in {flags.out}" if flags.out else ""
            kept = f"The finished seeds are shown{where}; go on with --seed "
            stop.args = (
                ". ".join([*map(str, stop.args), f"{kept}{partial.episodes[-1].seed + 1}"]),
            )
        raise
    _deliver(comparison, flags.out)
    if not (flags.policies or flags.short) and not has_extra("train"):
        print('\nFor the other learned agents: pip install ".[train]"')


def _usual_policies(scenario: Scenario, is_short: bool) -> list[str]:
    from agents.comparison.compare import with_optimum

    if is_short:
        return listed_in(Listed.SHORT, scenario)
    defaults = listed_in(Listed.DEFAULT)

    def follows_the_rivals(name: str) -> bool:
        kind = CATALOGUE[split_options(name)[0]].kind
        return kind is Kind.LEARNED or (name in defaults and kind is not Kind.PAPER)

    return with_optimum(
        sorted(listed_in(Listed.COMMAND, scenario), key=follows_the_rivals), scenario
    )


def _deliver(comparison: "Comparison", path: Path | None) -> None:
    """Neither the file nor the table is lost because the other fails."""
    try:
        if path:
            comparison.save(path)
    finally:
        print(comparison)
