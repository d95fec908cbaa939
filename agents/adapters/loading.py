"""Loading a user's policy from ``module:name`` or ``file.py:name``, as its files are now."""

import builtins
import contextlib
import functools
import hashlib
import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from agents.catalogue import CATALOGUE
from d2d_env.runtime.jit import cached_in

_OUR_ROOT = Path(__file__).parents[2]
_OURS = ("agents", "clnc_d2d", "d2d_env", "train")
_OWN_NAME = "clnc_d2d._policy_"


class Loaded(NamedTuple):
    module: ModuleType
    sha256: dict[Path, str | None]  # Of its file, the user's modules it imported, and data it read.


_loaded: dict[str, Loaded] = {}
_users_modules: set[str] = set()
_watchers: list[set[Path]] = []


def is_import_path(text: str) -> bool:
    return ":" in text and not Path(text).expanduser().exists()


def load_policy(path: str, kind: str = "policy") -> Any:
    """A module in the working folder is found too."""
    try:
        return getattr(_load(path).module, path.rpartition(":")[2])
    except (Exception, SystemExit) as error:
        if (
            (name := path.partition(":")[0]) in CATALOGUE
            and isinstance(error, ModuleNotFoundError)
            and error.name == name
        ):
            raise ValueError(
                f"{path!r} names no module, so it is taken for an option of {name}; write each "
                f"option with its value, as in {name}:margin_db=2"
            ) from None
        raise ValueError(f"cannot load {kind} {path!r}: {type(error).__name__}: {error}") from error


def files_of(path: str) -> dict[str, str | None]:
    """The checksums of what the policy was loaded from, by their paths from its own folder."""
    load_policy(path)
    folder, found = folder_of(path), _load(path).sha256
    return {Path(os.path.relpath(file, folder)).as_posix(): found[file] for file in sorted(found)}


def folder_of(path: str) -> Path:
    return Path(_load(path).module.__file__ or ".").resolve().parent


def checksum(file: Path) -> str | None:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None


def load_module(file: str) -> ModuleType:
    return _load(f"{file}:").module


def _load(path: str) -> Loaded:
    source = path.rpartition(":")[0]
    file = Path(source if source.endswith(".py") else f"{source}.py").expanduser().resolve()
    if source.partition(".")[0] in _OURS and not file.is_file():  # The user's own, with dots.
        file = Path(f"{source.replace('.', '/')}.py").resolve()
    key = str(file)
    if key in _loaded and all(checksum(f) == was for f, was in _loaded[key].sha256.items()):
        return _loaded[key]
    while _users_modules:  # Or a changed helper would stay as it was first imported.
        sys.modules.pop(_users_modules.pop(), None)
    importlib.invalidate_caches()
    folder, known = file.parent if file.is_file() else Path.cwd(), set(sys.modules)
    try:
        with _on_path(folder), cached_in("policies"), _opened_files() as opened:
            _expose_users_agents()
            module = _execute(file) if file.is_file() else importlib.import_module(source)
    finally:
        new = {
            name: getattr(sys.modules[name], "__file__", None)
            for name in sys.modules.keys() - known
        }
        own = {
            name: Path(f).resolve() for name, f in new.items() if f and _is_users(Path(f), folder)
        }
        _users_modules.update(name for name in own if not name.startswith(_OWN_NAME))
    files = {Path(module.__file__ or key).resolve(), *own.values()}
    if source in new and source not in own:
        _users_modules.add(source)
    files |= {data.resolve() for data in opened if _is_users(data, folder)}
    _loaded[key] = Loaded(module, {one: checksum(one) for one in files})
    return _loaded[key]


def _execute(file: Path) -> ModuleType:
    """Import a user's file under a name of its own, since their ``train.py`` is not ours.

    The name holds the path, so any process can import it, as numba's cache and a policy's own
    workers need. That cache is kept apart from the user's, whose entries have the usual name.
    """
    name = _OWN_NAME + str(file).encode().hex()
    spec: Any = importlib.util.spec_from_file_location(name, file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    is_in_agents = str(file.parent) in getattr(sys.modules.get("agents"), "__path__", ())
    module.__package__, module.__spec__ = "agents" if is_in_agents else "", None
    try:
        _run(file, module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _run(file: Path, module: ModuleType) -> None:
    """Run a file's source, since a .pyc of the same second and size would pass for current."""
    vars(module)["__builtins__"] = vars(builtins)  # Not ours, whose imports may be redirected.
    exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))


def _expose_users_agents() -> None:
    """Let ``import agents`` find the user's package while ours goes by another name.

    What theirs lacks is looked up among our public names.
    """
    ours = sys.modules[__name__.rsplit(".", 2)[0]]
    if ours.__name__ == "agents" or "agents" in sys.modules:
        return
    package, module = Path("agents").resolve(), ModuleType("agents")
    files = [
        file for file in (package / "__init__.py", package.with_suffix(".py")) if file.is_file()
    ]
    if not (files or any(package.glob("*.py"))):
        return

    def fall_back(name: str) -> Any:
        if name not in ours.__all__:
            raise AttributeError(f"module 'agents' has no attribute {name!r}")
        return getattr(ours, name)

    vars(module).update(__getattr__=fall_back, __package__="agents", __path__=[str(package)])
    sys.modules["agents"] = module
    _users_modules.add("agents")
    if str(package.parent) not in sys.path:
        sys.path.append(str(package.parent))
    for file in files[:1]:
        module.__file__ = str(file)
        _run(file, module)


@contextlib.contextmanager
def _on_path(folder: Path) -> Iterator[None]:
    """Put the folder on the import path, so that a policy finds the modules beside it."""
    is_added = str(folder) not in sys.path
    if is_added:
        sys.path.append(str(folder))
    try:
        yield
    finally:
        # Workers inherit the path, and in an editable install such a file would hide our package.
        if is_added and any(Path(folder, f"{ours}.py").exists() for ours in ("train", "agents")):
            sys.path.remove(str(folder))


def _is_users(file: Path, folder: Path) -> bool:
    file = file.resolve()
    roots = [root for root in (folder, Path.cwd()) if file.is_relative_to(root)]
    if not roots or any(file.is_relative_to(_OUR_ROOT / package) for package in _OURS):
        return False
    parts = file.relative_to(roots[0]).parts
    is_tool = any(
        p.startswith(".") or p.endswith(("-packages", "-info", "__pycache__")) for p in parts
    )
    is_python = any(
        file.is_relative_to(Path(home, "lib")) for home in (sys.prefix, sys.base_prefix)
    )
    return (
        not (is_tool or is_python or file.suffix in (".nbi", ".nbc"))
        and file.is_file()
        and file.stat().st_size > 0
    )


@contextlib.contextmanager
def _opened_files() -> Iterator[set[Path]]:
    """The files that are opened for reading meanwhile, such as a model's weights."""
    _listen_for_opens()
    opened: set[Path] = set()
    _watchers.append(opened)
    try:
        yield opened
    finally:
        _watchers.pop()


@functools.cache
def _listen_for_opens() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and isinstance(arguments[0], str | os.PathLike):
            is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            _watchers[-1].update([] if is_written else [Path(arguments[0]).absolute()])

    sys.addaudithook(hook)
