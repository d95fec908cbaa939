"""Telling the user, once, why the first run is slow."""

import multiprocessing
import sys

from numba.core import event


class _Notice(event.Listener):
    was_shown = False

    def on_start(self, compilation: event.Event) -> None:
        function = getattr((compilation.data or {}).get("dispatcher"), "py_func", None)
        module = getattr(function, "__module__", None) or ""
        is_ours = (
            module.startswith(("d2d_env.", "agents.", "clnc_d2d.")) and "_policy_" not in module
        )
        if is_ours and not self.was_shown and _is_first_to_tell():
            self.was_shown = True
            print("Compiling the kernels; later runs use the cache.", file=sys.stderr, flush=True)

    def on_end(self, compilation: event.Event) -> None:
        pass


def _is_first_to_tell() -> bool:
    """Whether this is the main process, or else its first worker. The others keep quiet."""
    return multiprocessing.current_process()._identity in ((), (1,))


def announce_compiling() -> None:
    """Have the first kernel of ours that is not in the cache print a line."""
    event.register("numba:compile", _Notice())
