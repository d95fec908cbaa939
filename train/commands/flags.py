"""The flags that several commands share."""

import argparse
import dataclasses
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Literal

from agents.catalogue import CATALOGUE
from agents.registry import in_lower_case, split_options
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid
from d2d_env.scenario_files import NAMED_SCENARIOS, load_scenario

SCENARIO_FIELDS = {argument.name: argument for argument in dataclasses.fields(Scenario)}


def path(word: str) -> Path:
    """A shell leaves ``~`` alone after ``=``, in quotes, and on Windows."""
    return Path(word).expanduser()


def parser_of(argument: str) -> Callable[[str], float | str]:
    """What makes the value of this scenario argument from a word."""
    rules = SCENARIO_FIELDS[argument].metadata
    if rules.get("or_table"):
        return _number_or_text
    return float if rules["kind"] in (int, float) else str


def _number_or_text(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def add_scenario_flags(parser: argparse.ArgumentParser, several: bool = False) -> None:
    group = parser.add_argument_group("scenario")
    names = ", ".join(NAMED_SCENARIOS)
    group.add_argument(
        "--scenarios" if several else "--scenario",
        nargs="+" if several else None,
        metavar="NAME|FILE",
        help=f"{names}, or a TOML or JSON file; flags override it",
    )
    for name, argument in SCENARIO_FIELDS.items():
        rules = argument.metadata
        placeholder = {int: "N", float: "X", tuple: "LIST", object: "MODEL"}.get(
            rules["kind"], "FILE"
        )
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=parser_of(name),
            metavar="|".join(rules.get("choices", [placeholder])),
            help=f"{rules['help']} (default: {argument.default})"
            if argument.default
            else rules["help"],
        )


def scenario_overrides(flags: argparse.Namespace) -> dict[str, object]:
    given = {name: getattr(flags, name) for name in SCENARIO_FIELDS}
    if source := networks_path(flags):
        from agents.adapters.loading import load_policy

        given["networks"] = load_policy(source, "networks")
    return {name: value for name, value in given.items() if value is not None}


def networks_path(flags: argparse.Namespace) -> str | None:
    """``--networks``, if it is ``module:name`` and no folder."""
    given = getattr(flags, "networks", None)
    return given if given and ":" in given and not path(given).exists() else None


def scenario_from(flags: argparse.Namespace) -> Scenario:
    return load_scenario(flags.scenario, **scenario_overrides(flags))


def policy_list(title: str, names: Collection[str]) -> str:
    width = max(map(len, names)) + 2
    return "\n".join(
        [f"{title}:", *(f"  {name:{width}}{CATALOGUE[name].summary}" for name in names)]
    )


def add_policies_flag(parser: argparse.ArgumentParser, default: str) -> None:
    parser.epilog = policy_list("policies", CATALOGUE)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument(
        "--policies",
        nargs="+",
        action="extend",
        metavar="POLICY",
        help="a name from the list below, a run folder, module:name or file.py:name; "
        "LABEL=POLICY names it, a label given several times has several training runs, and "
        f"POLICY:margin_db=2 sets an option (default: {default})",
    )


def add_reference_flag(parser: argparse.ArgumentParser) -> None:
    meaning = "the label or policy that the ratios are to (default: clnc)"
    parser.add_argument("--reference", default=Unsaid("clnc"), metavar="POLICY", help=meaning)


def add_measure_flag(
    parser: argparse.ArgumentParser, default: str | None = "completion_time"
) -> None:
    meaning = (
        "what the ratios are of: completion_time, energy, waiting_time, decoding_delay, "
        "idnc_delay, request_delay, hit_ratio, d2d_ratio, miss_ratio or yours"
    )
    parser.add_argument("--measure", default=default, metavar="NAME", help=meaning)
    if default:  # A command that plays episodes.
        meaning = (
            "your own, as module:name: a function of (first_obs, slots), or a mapping of those"
        )
        parser.add_argument(
            "--measures", nargs="+", action="extend", metavar="FUNCTION", help=meaning
        )


def add_tune_flag(parser: argparse.ArgumentParser, default: str = "no") -> None:
    meaning = f"first pick the policies' constants on the tuning seeds (default: {default})"
    ways = parser.add_mutually_exclusive_group()
    ways.add_argument("--tune", action=argparse.BooleanOptionalAction, help=meaning)
    meaning = "tune only our policies, and leave yours as they are; use it for learners"
    ways.add_argument("--tune-rivals", action="store_true", help=meaning)


def tune_from(flags: argparse.Namespace) -> bool | Literal["rivals"]:
    return "rivals" if flags.tune_rivals else bool(flags.tune)


def policies_from(words: list[str]) -> dict[str, list[str]]:
    """Labels and policies, from words that may also be joined by commas."""
    policies: dict[str, list[str]] = {}
    for word in words:
        has_label = any("=" in split_options(in_lower_case(one))[0] for one in word.split(","))
        for entry in [word] if has_label or Path(word).exists() else word.split(","):
            bare = split_options(entry)[0]
            label, _, policy = ("", "", bare) if Path(bare).exists() else bare.rpartition("=")
            policy = in_lower_case(policy + entry.removeprefix(bare))
            if policy in policies.get(label or policy, ()):
                raise ValueError(f"--policies has {label or policy!r} twice")
            if entry:
                policies.setdefault(label or policy, []).append(policy)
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


def add_overwrite_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier output")


def add_engine_flags(parser: argparse.ArgumentParser, tunes: str = "no") -> None:
    engines = parser.add_mutually_exclusive_group()
    engines.add_argument("--jobs", type=int, metavar="N", help="processes (default: all cores)")
    engines.add_argument("--dask", metavar="ADDRESS", help="run on this Dask scheduler's cluster")
    parser.add_argument(
        "--wait-for-workers-s",
        type=float,
        default=20,
        metavar="X",
        help="stop if the cluster has none for so long (default: 20)",
    )
    add_reference_flag(parser)
    add_measure_flag(parser)
    add_tune_flag(parser, tunes)
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument(
        "--resume", action="store_true", help="go on where --out stopped (the default)"
    )
    add_overwrite_flag(earlier)
