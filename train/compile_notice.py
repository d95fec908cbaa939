"""Telling the user why the first run is slow."""

import sys
from contextlib import AbstractContextManager

from numba.core import event


class _Notice(event.Listener):
    was_shown = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.was_shown and module.startswith(("d2d_env.", "agents.", "clnc_d2d.")):
            self.was_shown = True
            print("Compiling the kernels; later runs use the cache.", file=sys.stderr, flush=True)

    def on_end(self, compilation: event.Event) -> None:
        pass


def compile_notice() -> AbstractContextManager[object]:
    """While this is open, the first kernel that is not in the cache prints a line."""
    return event.install_listener("numba:compile", _Notice())
