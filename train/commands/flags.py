"""The flags that several commands share."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from agents import POLICY_NAMES
from d2d_env import Scenario
from d2d_env.files.scenario_files import NAMED_SCENARIOS, load_scenario

SCENARIO_FIELDS = {argument.name: argument for argument in dataclasses.fields(Scenario)}


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scenario")
    names = ", ".join(NAMED_SCENARIOS)
    group.add_argument(
        "--scenario",
        metavar="NAME|FILE",
        help=f"{names}, or a TOML or JSON file; flags override it",
    )
    for name, argument in SCENARIO_FIELDS.items():
        rules = argument.metadata
        placeholder = {int: "N", float: "X"}.get(rules["kind"], "FILE")
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=float if rules["kind"] in (int, float) else str,
            metavar="|".join(rules.get("choices", [placeholder])),
            help=rules["help"] + (f" (default: {argument.default})" if argument.default else ""),
        )


def scenario_overrides(flags: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(flags, name) for name in SCENARIO_FIELDS}
    return {name: value for name, value in given.items() if value is not None}


def scenario_from(flags: argparse.Namespace) -> Scenario:
    return load_scenario(flags.scenario, **scenario_overrides(flags))


def add_policies_flag(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--policies",
        nargs="+",
        action="extend",
        metavar="POLICY",
        help=f"{', '.join(POLICY_NAMES)}, a run folder, module:name or file.py:name; "
        f"LABEL=POLICY names it (default: {default})",
    )


def policies_from(words: list[str]) -> dict[str, str]:
    """Labels and policies, from words that may also be joined by commas."""
    policies: dict[str, str] = {}
    for word in words:
        for entry in [word] if "=" in word or Path(word).exists() else word.split(","):
            label, _, policy = ("", "", entry) if Path(entry).exists() else entry.rpartition("=")
            if (label or policy) in policies:
                raise ValueError(f"--policies has {label or policy!r} twice")
            if entry:
                policies[label or policy] = policy
    return policies


def add_seed_flags(parser: argparse.ArgumentParser, episodes: int | None, remark: str = "") -> None:
    parser.add_argument(
        "--episodes",
        type=int,
        default=episodes,
        metavar="N",
        help=f"episodes of each policy (default: {remark or episodes})",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="first seed (default: 0)")


def add_overwrite_flag(parser: Any) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier output")


def add_engine_flags(parser: argparse.ArgumentParser) -> None:
    engines = parser.add_mutually_exclusive_group()
    engines.add_argument("--jobs", type=int, metavar="N", help="processes (default: all cores)")
    engines.add_argument("--dask", metavar="ADDRESS", help="run on this Dask scheduler's cluster")
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument(
        "--resume", action="store_true", help="go on where --out stopped (the default)"
    )
    add_overwrite_flag(earlier)
