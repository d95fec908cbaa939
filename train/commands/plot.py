"""Redraw the tables and figures of a sweep from its saved results."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from d2d_env.runtime.text import printable
from train.commands import flags as shared

if TYPE_CHECKING:
    from agents.studies.of_study import StudyReport

EXAMPLE = "results/num_devices --measure energy"
COMMON = "folder measure"


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=shared.path, help="with manifest.json and episodes.csv")
    shared.add_measure_flag(parser, None)


def run(flags: argparse.Namespace) -> None:
    from agents.studies.folder.reading import read_studies
    from agents.studies.folder.report import write_report
    from agents.studies.of_study import StudyReport

    reports = list(map(StudyReport, read_studies(flags.folder, flags.measure)))
    write_report(flags.folder, reports)
    print_notes_and_files(flags.folder, reports)


def print_notes_and_files(folder: Path, reports: Sequence["StudyReport"]) -> None:
    from agents.comparison.reports.report import notes_of

    print(*map(printable, notes_of(reports)), files_in(folder, reports), sep="\n")


def files_in(folder: Path, reports: Sequence["StudyReport"]) -> str:
    from agents.studies.folder.store import EPISODES, REPORTS

    names = [EPISODES, *REPORTS, *(f"{report.study.name}.png" for report in reports)]
    return f"In {folder}: {', '.join(names)}, PDF figures and their captions"
