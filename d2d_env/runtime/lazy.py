"""Public names that load on first use, so that an import pays for no numba or torch."""

import importlib
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any


def lazy_names(package: str, names_by_module: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """Return a module-level ``__getattr__`` for ``package``."""
    homes = {name: module for module, names in names_by_module.items() for name in names}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return load


def forward_modules(new_paths: Mapping[str, str]) -> None:
    """Let each old path stand for the module at the new one, which loads on first use."""
    for old, new in new_paths.items():

        def load(name: str, new: str = new) -> Any:
            if name.startswith("_"):  # Tools probe every loaded module for such names.
                raise AttributeError(name)
            return getattr(importlib.import_module(new), name)

        vars(sys.modules.setdefault(old, ModuleType(old))).setdefault("__getattr__", load)


def unpickled(content: bytes) -> Any:
    """Unpickle from a module in which the name ``agents`` is never redirected.

    ``pickle.loads`` imports as its caller does, so from here it finds a user's own package of that
    name.
    """
    return pickle.loads(content)
