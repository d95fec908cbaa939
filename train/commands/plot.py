"""Redraw the tables and figures of a sweep from its saved results."""

import argparse

from train.commands import flags as shared


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=shared.path, help="with manifest.json and episodes.csv")
    shared.add_measure_flag(parser, None)


def run(flags: argparse.Namespace) -> None:
    from agents.studies.report import write_report

    write_report(flags.folder, flags.measure)
