"""A command's short ``--help``, for a newcomer. ``--help-all`` is argparse's own."""

import argparse
import copy
import functools
import textwrap
from collections.abc import Collection

from agents.catalogue import Listed, listed_in
from train.commands.flags import policy_list

_WIDTH = 79
_FIRST_SCENARIOS = {
    "paper": "20 devices and 15 files in a cell of 500 m (the default)",
    "tiny": "5 devices and 4 files, with a known optimum",
    "library": "each device requests three files of a library",
    "lossy": "all devices hear each other, and packets get lost",
}


def add_help_flags(parser: argparse.ArgumentParser, example: str, common: Collection[str]) -> None:
    """Add ``--help`` and ``--help-all``.

    ``common`` names the flags that the short help shows, as their attributes.
    """

    class ShortHelp(argparse.Action):
        def __call__(self, *_: object, **__: object) -> None:
            print(_short_help(parser, example, common), end="")
            parser.exit()

    parser.add_argument(
        "-h",
        "--help",
        action=ShortHelp,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the common flags",
    )
    parser.add_argument("--help-all", action="help", help="show every flag, policy and scenario")


def _short_help(parser: argparse.ArgumentParser, example: str, common: Collection[str]) -> str:
    flags, lists = {action.dest: action for action in parser._actions}, []
    if "policies" in common:
        lists.append(policy_list("policies to start with", listed_in(Listed.FIRST)))
    if {"scenario", "scenarios"} & set(common):
        lines = (f"  {name:14}{summary}" for name, summary in _FIRST_SCENARIOS.items())
        lists.append("\n".join(["scenarios to start with:", *lines]))
    short = argparse.ArgumentParser(
        parser.prog,
        usage=" ".join(
            ["%(prog)s", *(n for n in common if not flags[n].option_strings), "[flags]"]
        ),
        description=f"{textwrap.fill(parser.description or '', _WIDTH)}\n\nexample:\n  {example}",
        epilog="\n\n".join(lists),
        formatter_class=functools.partial(argparse.RawDescriptionHelpFormatter, width=_WIDTH),
        add_help=False,
    )
    for name in (*common, "help_all"):
        short._add_action(copy.copy(flags[name]))
    return short.format_help()
