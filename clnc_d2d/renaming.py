"""Loading ``agents`` and ``train`` as parts of ``clnc_d2d``, where a user's own files hide them.

The name ``clnc_d2d.agents.X`` imports in every process, hidden or not, because pickles use it.
"""

import builtins
import functools
import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from d2d_env.runtime.lazy import forward_modules

_ROOT = Path(__file__).resolve().parents[1]
_OURS = ("agents", "train")
_POLICY_FILE = "_policy_"  # And then the file's path, in hexadecimal.
# The modules that users' pickles and SB3 models name.
_PICKLED = """
    adapters.adapt comparison.adapter comparison.compare comparison.episode comparison.statistics
    comparison.curve_files comparison.learning_curve comparison.result comparison.versus
    comparison.running.episode comparison.statistics.estimates comparison.statistics.summaries
    comparison.reports.curve_files comparison.reports.versus
    features learning.features learning.network learning.rewards learning.sb3.graph_policy policy
    rewards studies.results catalogue comparison.notes.record comparison.running.profiles
    adapters.shortlist wrappers.shortlist notebook episode_tracker
"""
_hidden: set[str] = set()


def _foreign_folders(package: str) -> list[str] | None:
    """The folders of the user's package of this name, or None if the name is ours."""
    found = sys.modules.get(package) or importlib.util.find_spec(package)
    file = getattr(found, "origin", None) or getattr(found, "__file__", None)
    if file and Path(file).resolve() == _ROOT / package / "__init__.py":
        return None
    folders = getattr(found, "submodule_search_locations", None) or getattr(found, "__path__", ())
    return list(folders)


@functools.cache
def _look_for_others() -> None:
    _hidden.update(package for package in _OURS if _foreign_folders(package) is not None)
    if _hidden:
        _hidden.add("train")  # It must import the ``agents`` that is ours.


def our_name(module: str) -> str:
    _look_for_others()
    return f"clnc_d2d.{module}" if module.partition(".")[0] in _hidden else module


def call(module: str, function: str, *arguments: Any) -> Any:
    """Call a function of ours, and leave the name ``agents`` to any code of the user's."""
    has_own = Path("agents.py").is_file() or any(Path("agents").glob("*.py"))
    is_undecided = "agents" not in sys.modules and not _look_for_others.cache_info().currsize
    if has_own and is_undecided and Path.cwd().resolve() != _ROOT:
        _hidden.add("agents")
    return getattr(importlib.import_module(our_name(module)), function)(*arguments)


def make_shortlist(**arguments: object) -> object:
    module = importlib.import_module(our_name("agents.wrappers.shortlist"))
    return module.make_shortlist(**arguments)


def install() -> None:
    sys.meta_path.insert(0, _Finder)
    if (folders := _foreign_folders("agents")) is not None:
        for path in _PICKLED.split():
            own = [Path(folder, *path.split(".")) for folder in folders]
            if not any(place.is_dir() or place.with_suffix(".py").exists() for place in own):
                forward_modules({f"agents.{path}": f"clnc_d2d.agents.{path}"})


def _import(
    name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
) -> Any:
    return builtins.__import__(name if level else our_name(name), scope, local, names, level)


class _Renamed(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Substitute(Loader):
    """Gives a module that is loaded in another way."""

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.removeprefix("clnc_d2d.")
        if name.startswith(_POLICY_FILE):  # In a process that a user's policy started.
            file = bytes.fromhex(name.removeprefix(_POLICY_FILE)).decode()
            found = call("agents.adapters.loading", "load_module", file)
        else:
            found = importlib.import_module(name)
        sys.modules[module.__name__] = found


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        top, *parts = name.split(".")
        if top != "clnc_d2d" or not parts:
            return None
        if parts[0].startswith(_POLICY_FILE) or (
            parts[0] in _OURS and our_name(parts[0]) == parts[0]
        ):
            return ModuleSpec(name, _Substitute())
        if parts[0] not in _OURS:
            return None
        if spec := PathFinder.find_spec(name, path if parts[1:] else [str(_ROOT)]):
            spec.loader = _Renamed(name, str(spec.origin))
        return spec
