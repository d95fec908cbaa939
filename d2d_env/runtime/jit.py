"""Numba kernels, with a disk cache that cannot go stale and needs no writable install.

Numba notices a change only in a kernel's own file. So each module's cache folder is named after
its source and that of every module of ours that it imports with ``from ... import``.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from d2d_env.runtime.compile_notice import announce_compiling
from d2d_env.runtime.pipelines import KernelPipeline, PartPipeline, compiling_allowed

Function = TypeVar("Function", bound=Callable[..., Any])

_WITHOUT_KERNELS = ("d2d_env.scenario", "d2d_env.arguments", "d2d_env.files")

announce_compiling()


class _ForgivingCache(FunctionCache):
    """A cache that costs a compile, and no more, if it is damaged or unwritable."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Damaged pickles raise all kinds.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, result)


def kernel(function: Function) -> Function:
    """Compile ``function`` on its first call, and keep it in the cache."""
    return _cached(function, _compile(function, pipeline_class=KernelPipeline))


def borrowing_kernel(function: Function) -> Function:
    """Compile a ``kernel`` that neither allocates an array nor returns one.

    Its arguments then come in without an allocation for each. An ``inner_kernel`` that it calls may
    still allocate.
    """
    return _cached(function, _compile(function, pipeline_class=KernelPipeline, _nrt=False))


def _cached(function: Function, compiled: Any) -> Function:
    with cached_in(f"{function.__module__}-{_fingerprint(function.__module__)}") as is_possible:
        if is_possible:
            compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


@contextlib.contextmanager
def cached_in(folder_name: str) -> Iterator[bool]:
    """Functions that are decorated meanwhile keep their machine code in this folder of ours."""
    root, users_setting = _cache_root(), numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / folder_name)
    try:
        yield root is not None
    finally:
        numba.config.CACHE_DIR = users_setting


def is_cached(module: str, function: str) -> bool:
    """Whether the cache has this kernel of a loaded module; True if there is no cache to fill."""
    root = _cache_root()
    return root is None or any(
        (root / f"{module}-{_fingerprint(module)}").rglob(f"*.{function}-*.nbi")
    )


def inner_kernel(function: Function) -> Function:
    """Compile a part of other kernels, which Python must not call.

    It has no entry from Python, no machine code and no cache of its own, which saves much compile
    time.
    """
    return _compile(function, pipeline_class=PartPipeline, no_cpython_wrapper=True, _nrt=True)


def leaf_kernel(function: Function) -> Function:
    """An ``inner_kernel`` that allocates no array, and so skips costly reference counting.

    It may hand or return a view of an array only to another leaf kernel.
    """
    return _compile(
        function, pipeline_class=PartPipeline, no_cpython_wrapper=True, forceinline=True, _nrt=False
    )


def inlined(function: Function) -> Function:
    """A section of one ``kernel``, whose code is pasted there.

    As a kernel of its own, it would have all that it calls optimised one more time.
    """
    with compiling_allowed():
        return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def with_fixed_types(compiled: Function) -> Function:
    """Speed up the calls of a ``kernel`` whose arguments always have the same types.

    numba then need not work them out each time, which is a tenth of an env's step. Nothing checks
    them after the first call.
    """
    entry: Any = None

    def call(*arguments: object) -> object:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def _compile(function: Function, **options: object) -> Function:
    decorate = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)
    with compiling_allowed():
        return cast(Function, decorate(function))


def followed_imports(module: str, source: str) -> list[str]:
    """The modules whose changes renew this one's cache."""
    # We go by another name where a user's ``agents`` hides ours.
    alias = "clnc_d2d." if module.startswith("clnc_d2d.") else ""
    packages = f"d2d_env|{module.removeprefix(alias).partition('.')[0]}"
    found = re.findall(rf"^from ((?:{packages})\.[\w.]+) import", source, re.MULTILINE)
    found = [name for name in found if not name.startswith(_WITHOUT_KERNELS)]
    return [name if name.startswith("d2d_env.") else alias + name for name in found]


@functools.cache
def _fingerprint(module: str) -> str:
    source = Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")
    compiler = numba.__version__ + (" with bounds checks" if numba.config.BOUNDSCHECK else "")
    parts = [compiler, source, *map(_fingerprint, followed_imports(module, source))]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that we may write to, or None to compile in every process."""
    for locate in (_configured_folder, _private_temporary_folder):
        try:
            folder = locate()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return folder
    return None


def _configured_folder() -> Path:
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base) / "clnc-d2d"


def _private_temporary_folder() -> Path:
    if sys.platform == "win32":  # There the temporary folder is the user's own.
        return Path(tempfile.gettempdir()) / "clnc-d2d"
    folder = Path(tempfile.gettempdir()) / f"clnc-d2d-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private, and the cache holds code")
    return folder
