"""All of ``agents``, under a name that a user's own ``agents/`` or ``train.py`` cannot hide.

Where nothing is hidden these are the very objects of ``agents``. Otherwise our package is loaded
as ``clnc_d2d.agents``, and its own imports are sent there.
"""

import builtins
import functools
import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents import *  # noqa: F403

_ROOT = Path(__file__).resolve().parents[1]
_hidden: set[str] = set()


@functools.cache
def _look_for_others() -> None:
    for package in ("agents", "train"):
        found = sys.modules.get(package) or importlib.util.find_spec(package)
        file = getattr(found, "origin", None) or getattr(found, "__file__", None)
        if not file or Path(file).resolve() != _ROOT / package / "__init__.py":
            _hidden.add(package)
    if _hidden:
        _hidden.add("train")  # It must import the ``agents`` that is ours.
        sys.meta_path.insert(0, _Finder)


def _our_name(module: str) -> str:
    _look_for_others()
    return f"{__name__}.{module}" if module.partition(".")[0] in _hidden else module


def _import(
    name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
) -> Any:
    return builtins.__import__(name if level else _our_name(name), scope, local, names, level)


class _Loader(SourceFileLoader):
    def exec_module(self, module: Any) -> None:
        module.__builtins__ = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        top, *parts = name.split(".")
        if top != __name__ or not parts or parts[0] not in _hidden:
            return None
        if spec := PathFinder.find_spec(name, path if parts[1:] else [str(_ROOT)]):
            spec.loader = _Loader(name, str(spec.origin))
        return spec


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        ours = importlib.import_module(_our_name("agents"))
        if name == "__all__" or name in ours.__all__:
            return getattr(ours, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))


def _call(module: str, function: str, *arguments: Any) -> Any:
    """For the command line and its workers, which leave the name ``agents`` to the user's code."""
    has_own = Path("agents.py").is_file() or any(Path("agents").glob("*.py"))
    is_undecided = "agents" not in sys.modules and not _look_for_others.cache_info().currsize
    if has_own and is_undecided and Path.cwd().resolve() != _ROOT:
        _hidden.add("agents")
    return getattr(importlib.import_module(_our_name(module)), function)(*arguments)


def _main() -> int:
    return _call("train.cli", "main")
