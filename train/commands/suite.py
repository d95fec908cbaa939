"""Run any policies over several scenarios, tuned on each, and write one table and one figure."""

import argparse
from pathlib import Path

from agents.catalogue import Listed
from d2d_env import Scenario
from train.commands import flags as shared
from train.commands.plot import files_in
from train.commands.sweep import run_studies

_EPISODES, _QUICK_EPISODES = 200, 10

EXAMPLE = "--quick --policies search coded-search"
COMMON = "policies scenarios quick episodes tune jobs out"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer episodes and no tuning, for a first look")
    shared.add_policies_flag(parser, "all that are rate-aware")
    shared.add_seed_flags(
        parser, None, f"{_EPISODES} a scenario, or {_QUICK_EPISODES} with --quick"
    )
    add(
        "--out", type=shared.path, metavar="FOLDER", help="(default: results/suite, or suite-quick)"
    )
    shared.add_engine_flags(parser, tunes="yes, but for --quick")
    shared.add_scenario_flags(parser, several=True)


def run(flags: argparse.Namespace) -> None:
    from agents.comparison.reports.report import markdown
    from agents.studies.folder.plan import Study
    from agents.studies.points import SUITE, WHOLE_SCENARIO

    episodes, name = (_QUICK_EPISODES, "suite-quick") if flags.quick else (_EPISODES, "suite")
    folder = flags.out or Path("results", name)
    _keep_earlier_defaults(flags, folder)
    flags.tune = not flags.quick if flags.tune is None else flags.tune
    if len(set(scenarios := flags.scenarios or SUITE)) < len(scenarios):
        raise ValueError(f"--scenarios has one twice: {' '.join(scenarios)}")
    overrides = shared.scenario_overrides(flags)
    study = Study("suite", WHOLE_SCENARIO, tuple(scenarios), Scenario(), overrides=overrides)
    episodes = episodes if flags.episodes is None else flags.episodes
    reports = run_studies((study,), flags, episodes, folder, Listed.SUITE)
    print(files_in(folder, reports), markdown(reports, has_choices=False), sep="\n")


def _keep_earlier_defaults(flags: argparse.Namespace, folder: Path) -> None:
    """Let a suite from before there was tuning go on untuned, and with its own scenarios."""
    from agents.studies.folder.store import MANIFEST, read_manifest

    if flags.overwrite or not (folder / MANIFEST).is_file():
        return
    manifest = read_manifest(folder)
    settings = manifest["settings"]
    if "suite" not in settings["studies"]:
        return
    if manifest["format_version"] < 3:
        flags.tune = bool(flags.tune)
        flags.scenarios = flags.scenarios or settings["studies"]["suite"]["values"]
