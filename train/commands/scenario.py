"""Check a scenario, print it as it was read, and save it on request."""

import argparse
from pathlib import Path

import numpy as np

from d2d_env.files.scenario_files import save_scenario
from train.commands import flags as shared
from train.outputs import check_output_file


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="save it as .toml or .json")
    shared.add_overwrite_flag(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    scenario = shared.scenario_from(flags)
    if flags.out:
        check_output_file(flags.out, (".toml", ".json"), flags.overwrite)
        save_scenario(scenario, flags.out)
    for name in shared.SCENARIO_FIELDS:
        value = getattr(scenario, name)
        if isinstance(value, np.ndarray):
            print(f"{name} =\n{np.array2string(value, max_line_width=100, suppress_small=True)}")
        elif value is not None:
            print(f"{name} = {value}")
