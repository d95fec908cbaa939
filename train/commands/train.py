"""Train an agent, and compare it with CLNC."""

import argparse
import shlex
import warnings
from pathlib import Path
from typing import Any

from agents.learning.recipes import recipes
from d2d_env.arguments.declared import Implied
from train.commands import flags as shared
from train.training.settings import PRESETS, hardly_learns, new_settings

EXAMPLE = "--agent sb3-ppo --action-mode ranked"
COMMON = "agent preset steps seed scenario action_mode out resume"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--agent",
        type=str.lower,
        choices=list(recipes()),
        help="the sb3- ones are stock (default: ppo)",
    )
    add("--preset", choices=PRESETS, help="a few minutes, or as shipped (default: quick)")
    add("--steps", type=int, metavar="N", help="env steps (default: the preset's)")
    add("--seed", type=int, metavar="N", help="of the weights and the episodes (default: 0)")
    add("--mix", action="store_true", default=None, help="also train on varied scenarios")
    add("--sensing", action="store_true", default=None, help="give ppo-local carrier sensing")
    add("--from", dest="start_from", metavar="AGENT", help="start from shipped or saved weights")
    add(
        "--episodes",
        type=int,
        metavar="N",
        help="of each evaluation (default: 100, or 10 if it hardly learns)",
    )
    add("--checkpoint-every-s", type=float, default=Implied(30), metavar="X", help="(default: 30)")
    add("--out", type=shared.path, metavar="FOLDER", help="(default: runs/AGENT-PRESET-SEED)")
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument(
        "--resume",
        nargs="?",
        const=True,
        type=shared.path,
        metavar="FOLDER",
        help="go on with a run",
    )
    shared.add_overwrite_flag(earlier)
    shared.add_scenario_flags(parser)


def run(flags: argparse.Namespace) -> None:
    from d2d_env.runtime.extras import require_extra

    require_extra("train", "training")
    if not flags.checkpoint_every_s >= 0:
        raise ValueError(f"--checkpoint-every-s must be 0 or more; got {flags.checkpoint_every_s}")
    from train.training.run_folder import checkpoint_interval_s, open_run, saved_settings

    names = ("agent", "preset", "steps", "seed", "mix", "episodes", "sensing", "start_from")
    given: dict[str, Any] = {name: getattr(flags, name) for name in names}
    given = {name: value for name, value in given.items() if value is not None}
    folder, overrides = flags.out, shared.scenario_overrides(flags)
    if isinstance(flags.resume, Path):
        if folder not in (None, flags.resume):
            raise ValueError("--resume and --out name different folders; give one")
        folder = flags.resume
    if flags.resume and folder:  # Flags that are not repeated keep their saved values.
        settings = saved_settings(folder).changed(flags.scenario, overrides, given)
    else:
        settings = new_settings(flags.scenario, overrides, **given)
    folder = folder or Path("runs", f"{settings.agent}-{settings.preset}-{settings.seed}")

    command = shlex.join(["clnc-d2d", *flags.words])
    if hardly_learns(settings.recipe, settings.scenario):
        warnings.warn(
            f"a flat network will hardly learn in the action mode {settings.scenario.action_mode}, "
            "and may finish no episode; add --action-mode ranked, or train --agent ppo",
            stacklevel=1,
        )
    with open_run(folder, settings, command, bool(flags.resume), flags.overwrite) as opened:
        try:
            from train.training.loop import train

            train(opened, checkpoint_interval_s(folder, flags.checkpoint_every_s))
        except KeyboardInterrupt:
            resume = shlex.join(["clnc-d2d", "train", "--resume", str(folder)])
            raise KeyboardInterrupt(f"To go on from the last checkpoint: {resume}") from None
