"""Run any policies over the named scenarios, and write one table and one figure."""

import argparse
from pathlib import Path

from d2d_env import Scenario
from d2d_env.runtime.extras import has_extra
from train.commands import flags as shared
from train.commands.sweep import run_studies

SUITE = ("paper", "hall", "stale", "vehicles", "realistic")
_EPISODES, _QUICK_EPISODES = 200, 10
_HAND_WRITTEN = (
    "ra-idnc clnc-sum-capacity clnc clnc-tuned flashlinq itlinq fplinq aloha local-max join-rule "
    "search rlnc-search rlnc-outage"
)
_LEARNED = "ppo-local ppo ppo-search"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer episodes, for a first look")
    shared.add_policies_flag(parser, "all that are rate-aware")
    shared.add_seed_flags(
        parser, None, f"{_EPISODES} a scenario, or {_QUICK_EPISODES} with --quick"
    )
    add(
        "--out", type=shared.path, metavar="FOLDER", help="(default: results/suite, or suite-quick)"
    )
    shared.add_engine_flags(parser)


def run(flags: argparse.Namespace) -> None:
    from agents.studies.plan import WHOLE_SCENARIO, Study

    episodes, name = (_QUICK_EPISODES, "suite-quick") if flags.quick else (_EPISODES, "suite")
    flags.policies = flags.policies or _HAND_WRITTEN.split() + _LEARNED.split() * has_extra("train")
    folder, study = (
        flags.out or Path("results", name),
        Study("suite", WHOLE_SCENARIO, SUITE, Scenario()),
    )
    run_studies((study,), flags, episodes if flags.episodes is None else flags.episodes, folder)
    print((folder / "summary.md").read_text(encoding="utf-8"))
