"""All of ``agents``, under a name that a user's own ``agents/`` or ``train.py`` cannot hide.

Where nothing is hidden these are the very objects of ``agents``. Otherwise our package is loaded
as ``clnc_d2d.agents``, and its own imports are sent there.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from clnc_d2d import renaming

if TYPE_CHECKING:
    from agents import *  # noqa: F403

renaming.install()
# So that the id works with the prefix ``clnc_d2d:``. Our ``agents`` is loaded only to make the env.
if "CLNC-D2D-Shortlist-v0" not in gymnasium.registry:
    gymnasium.register("CLNC-D2D-Shortlist-v0", entry_point="clnc_d2d.renaming:make_shortlist")


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        ours = importlib.import_module(renaming.our_name("agents"))
        if name == "__all__" or name in ours.__all__:
            return getattr(ours, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))


def _main() -> int:
    return renaming.call("train.cli", "main")
