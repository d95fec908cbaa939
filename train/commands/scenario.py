"""Check a scenario, say how it was read, and save or draw it on request."""

import argparse
import contextlib
import logging
import sys
from collections.abc import Iterator

import numpy as np

from d2d_env import Scenario
from d2d_env.files.outputs import check_output_file
from d2d_env.files.reading import NOTES, listed
from d2d_env.scenario_files import save_scenario
from train.commands import flags as shared

EXAMPLE = "--positions-m places.csv --draw network.png"
COMMON = "scenario num_devices num_files positions_m snr_db cache out draw"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=shared.path, metavar="FILE", help="save it as .toml or .json")
    add("--draw", type=shared.path, metavar="FILE", help="draw the network as .png or .pdf")
    shared.add_overwrite_flag(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    for path, suffixes in ((flags.out, (".toml", ".json")), (flags.draw, (".png", ".pdf"))):
        if path:
            check_output_file(path, suffixes, flags.overwrite)
    with _notes_shown():
        scenario = shared.scenario_from(flags)
    if flags.out:
        save_scenario(scenario, flags.out)
    if flags.draw:
        from agents.comparison.reports.figures import save_figure
        from d2d_env.rendering.network import draw_network

        save_figure(draw_network(scenario), flags.draw)
    if scenario.snr_db is not None:
        print(f"# {_link_summary(scenario)}")
    for name in shared.SCENARIO_FIELDS:
        value = getattr(scenario, name)
        if isinstance(value, np.ndarray):
            print(f"{name} =\n{np.array2string(value, max_line_width=100, suppress_small=True)}")
        elif isinstance(value, tuple):
            print(f"{name} = {listed(map(str, value), len(value))}")
        elif value is not None:
            print(f"{name} = {value}")


@contextlib.contextmanager
def _notes_shown() -> Iterator[None]:
    handler, level = logging.StreamHandler(sys.stdout), NOTES.level
    handler.setFormatter(logging.Formatter("# %(message)s"))
    NOTES.addHandler(handler)
    NOTES.setLevel(logging.INFO)
    try:
        yield
    finally:
        NOTES.removeHandler(handler)
        NOTES.setLevel(level)


def _link_summary(scenario: Scenario) -> str:
    count = scenario.snr_db.shape[-1]
    snr_db = scenario.snr_db[..., ~np.eye(count, dtype=bool)]
    present = snr_db[np.isfinite(snr_db)]
    return (
        f"{count} devices; SNRs from {present.min():.1f} to {present.max():.1f} dB; "
        f"{1 - present.size / snr_db.size:.1%} of the links are missing"
    )
