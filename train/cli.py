"""The ``clnc-d2d`` command."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from train.commands import compare, plot, reproduce, scenario, suite, sweep, train, watch
from train.help import add_help_flags

_COMMANDS = (compare, train, suite, sweep, reproduce, plot, watch, scenario)
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    """Errors take one line, and an unknown flag lists the valid ones."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)

    def parse_known_args(self, args: Any = None, namespace: object = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flags = [action.option_strings[-1] for action in self._actions if action.option_strings]
            self.error(f"unknown argument {unknown[0]!r}; valid: {', '.join(flags)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata

        print(f"clnc-d2d {metadata.version('clnc-d2d')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="clnc-d2d", description="Network-coded scheduling in device-to-device networks."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        about = command.__doc__
        subparser = subparsers.add_parser(name, help=about, description=about, add_help=False)
        add_help_flags(subparser, f"clnc-d2d {name} {command.EXAMPLE}", command.COMMON.split())
        command.add_flags(subparser)
        subparser.add_argument("--traceback", action="store_true", help="show errors in full")
        subparser.set_defaults(run=command.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"clnc-d2d: warning: {' '.join(str(message).split())}", file=sys.stderr)


def main(words: Sequence[str] | None = None) -> int:
    if words is None:  # The process is ours alone.
        # Searching torch's and numba's lasting objects for garbage takes seconds, also at exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # As a cluster stops a job.
    try:
        try:
            return _run(list(sys.argv[1:] if words is None else words))
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # A reader such as ``head`` has seen enough.
        for stream in (sys.stdout, sys.stderr):  # Or Python would complain as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 0


def _run(words: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Help and labels may be outside its code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    flags = build_parser().parse_args(words or ["--help"])
    flags.words = words
    try:
        from d2d_env.faces.advice import CutOffWarning

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("ignore", CutOffWarning)
            flags.run(flags)
    except KeyboardInterrupt as interrupt:
        print(f"clnc-d2d: interrupted. {interrupt}".rstrip(), file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        raise
    except SystemExit as stop:  # Only a user's code exits from within a command.
        print(f"clnc-d2d: error: a policy called exit({stop}) before the end", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError, RuntimeError, MemoryError) as error:
        if flags.traceback:
            raise
        print(f"clnc-d2d: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    return 0
