"""The optional installs."""

import importlib.util

_MODULES = {
    "train": ("torch", "stable_baselines3"),
    "dask": ("distributed",),
    "multiagent": ("pettingzoo",),
}


def has_extra(extra: str) -> bool:
    return all(importlib.util.find_spec(module) for module in _MODULES[extra])


def require_extra(extra: str, purpose: str) -> None:
    if not has_extra(extra):
        raise ImportError(
            f"{purpose} needs {', '.join(_MODULES[extra])}; "
            f'install the {extra} extra: pip install ".[{extra}]" in the clnc-d2d folder'
        )
