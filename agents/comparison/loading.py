"""Loading a user's policy from ``module:name`` or ``file.py:name``."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from agents.registry import POLICY_NAMES


def is_import_path(text: str) -> bool:
    return ":" in text and text not in POLICY_NAMES and not Path(text).exists()


def load_policy(path: str) -> Any:
    """``module:name`` or ``file.py:name``. A module in the working folder is found too."""
    source, _, name = path.rpartition(":")
    file = Path(source if source.endswith(".py") else f"{source}.py")
    folder = str(file.parent.resolve())
    is_added = folder not in sys.path
    if is_added:  # For the modules beside it.
        sys.path.append(folder)
    try:
        # By its file where possible: a user's train.py or agents.py is not our package.
        module = _load_file(file) if file.is_file() else importlib.import_module(source)
        return getattr(module, name)
    except Exception as error:
        raise ValueError(f"cannot load policy {path!r}: {type(error).__name__}: {error}") from error
    finally:
        # Workers inherit the path, and in an editable install such a file would hide our package.
        if is_added and any(Path(folder, f"{ours}.py").exists() for ours in ("train", "agents")):
            sys.path.remove(folder)


def _load_file(file: Path) -> Any:
    name = f"_policy_{file.stem}_{abs(hash(file.resolve()))}"
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
