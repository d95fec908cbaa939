"""Run the paper's four studies, and one against the cell's radius, at R_th = 0.5 and 5."""

import argparse
from pathlib import Path

from train.commands import flags as shared
from train.commands.plot import print_notes_and_files
from train.commands.sweep import run_studies

_EPISODES, _QUICK_EPISODES = 200, 8

EXAMPLE = "--quick"
COMMON = "quick policies episodes jobs out"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer points and episodes, for a first look")
    shared.add_policies_flag(parser, "the paper's schemes, search and the shipped agents")
    shared.add_seed_flags(parser, None, f"{_EPISODES} a point, or {_QUICK_EPISODES} with --quick")
    add(
        "--out", type=shared.path, metavar="FOLDER", help="(default: results/paper, or paper-quick)"
    )
    shared.add_engine_flags(parser)


def run(flags: argparse.Namespace) -> None:
    from agents.studies.folder.paper import paper_studies

    episodes, name = (_QUICK_EPISODES, "paper-quick") if flags.quick else (_EPISODES, "paper")
    if flags.episodes is not None:
        episodes = flags.episodes
    folder = flags.out or Path("results", name)
    print_notes_and_files(folder, run_studies(paper_studies(flags.quick), flags, episodes, folder))
