"""Write a GIF of one episode, or of two policies on one clock, and its timeline."""

import argparse
from pathlib import Path

from d2d_env.files.outputs import check_output_file
from train.commands import flags as shared

_MAX_FRAMES = 1000

EXAMPLE = "--policies clnc search --scenario playground"
COMMON = "policies scenario num_devices num_files seed out"


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_policies_flag(parser, "clnc; give one or two")
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="of the episode (default: 0)")
    add("--frames", type=int, default=60, metavar="N", help="ticks of the clock (default: 60)")
    add(
        "--out",
        type=shared.path,
        default=Path("results", "episode.gif"),
        metavar="FILE",
        help="the timeline goes beside it (default: results/episode.gif)",
    )
    shared.add_overwrite_flag(parser)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    scenario = shared.scenario_from(flags)
    policies = shared.policies_from(flags.policies or ["clnc"])
    if not 1 <= (count := sum(map(len, policies.values()))) <= 2:
        raise ValueError(f"watch shows one or two policies; got {count}")
    if not 1 <= flags.frames <= _MAX_FRAMES:
        raise ValueError(f"--frames must be from 1 to {_MAX_FRAMES}; got {flags.frames}")
    check_output_file(flags.out, (".gif",), flags.overwrite)
    timeline = flags.out.with_name(f"{flags.out.stem}-timeline.png")
    check_output_file(timeline, (".png",), flags.overwrite)

    from agents.comparison.running.controls import matched_worker
    from agents.comparison.running.labelled import LabelledPolicy
    from agents.comparison.running.plan import Plan, Point
    from agents.comparison.running.seeds import seed_range
    from train.watching.animation import write_gif
    from train.watching.recording import record
    from train.watching.timeline import write_timeline

    plan = matched_worker(Plan([Point(scenario)], policies, seed_range(flags.seed, 1))).plan
    recordings = [
        record(LabelledPolicy(run.name, run.given, scenario), flags.seed) for run in plan.runs
    ]
    write_gif(flags.out, recordings, flags.frames)
    write_timeline(timeline, recordings)
    print(*(recording.caption for recording in recordings), sep="\n")
    print(f"Wrote {flags.out} and {timeline}")
