"""Run policies on the same seeds, and print how they compare."""

import argparse
from pathlib import Path

from train.commands import flags as shared
from train.outputs import check_output_file


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_policies_flag(parser, "the paper's schemes, search and the shipped agents")
    shared.add_seed_flags(parser, episodes=100)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write episodes as .csv or .json")
    shared.add_overwrite_flag(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    scenario = shared.scenario_from(flags)
    if flags.out:
        check_output_file(flags.out, (".csv", ".json"), flags.overwrite)

    from agents import compare
    from agents.extras import has_extra

    policies = shared.policies_from(flags.policies) if flags.policies else None
    comparison = compare(policies, scenario, episodes=flags.episodes, seed=flags.seed)
    print(
        f"Completion time: {scenario.num_devices} devices, {scenario.num_files} files, "
        f"fading {scenario.fading}, R_th = {scenario.rate_threshold:g}, "
        f"seeds {flags.seed} to {flags.seed + flags.episodes - 1}\n\n{comparison}"
    )
    if policies is None and not has_extra("train"):
        print('\nFor the learned agents, ppo and ppo-search: pip install ".[train]"')
    if flags.out:
        comparison.save(flags.out)
