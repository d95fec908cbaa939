"""Sharing work out among processes, in whichever way cannot hang."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import pkgutil
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle

from d2d_env.runtime.lazy import unpickled

MAX_JOBS = 1024
_in_this_worker: dict[str, Any] = {}


def check_jobs(jobs: Any) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= MAX_JOBS):
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}; got {jobs!r}")


def can_fork() -> bool:
    """A forked worker has the kernels already, but none of the other threads, and code that waits
    for one waits for ever. Ours uses none. Users' code may, so it always gets fresh workers."""
    return sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"


class _EntryPoint:
    """Calls a function of ours by a name that a worker finds even beside a user's own
    ``agents``."""

    def __call__(self, module: str, function: str, *arguments: Any) -> Any:
        own = __name__.removesuffix("agents.comparison.running.processes") + module
        return getattr(sys.modules[own], function)(*arguments)

    def __reduce__(self) -> Any:
        return pkgutil.resolve_name, ("clnc_d2d.renaming:call",)


def entry_point(module: str, function: str) -> Callable[..., Any]:
    return functools.partial(_EntryPoint(), module.removeprefix("clnc_d2d."), function)


@contextlib.contextmanager
def mapped(
    work: Callable[[Any], Any], items: Sequence[Any], jobs: int, runs_users_code: bool
) -> Iterator[Iterator[Any]]:
    """Yields ``work(item)`` for each item, in order."""
    others = set(multiprocessing.active_children())
    if (pool := _pool(work, min(jobs, len(items)), runs_users_code)) is None:
        yield map(work, items)
        return
    size = 1 + len(items) // 10_000
    try:
        # Not ``pool.map``, which cancels its futures: a killed pool then prints a traceback.
        is_forked = isinstance(pool, concurrent.futures.ProcessPoolExecutor)
        work_on = _work_on if is_forked else entry_point(__name__, "_work_on")
        futures = [pool.submit(work_on, items[at : at + size]) for at in range(0, len(items), size)]
        yield (result for future in futures for result in future.result())
    except concurrent.futures.BrokenExecutor:
        raise RuntimeError("a worker process died; run the other seeds with fewer jobs") from None
    finally:
        if isinstance(pool, concurrent.futures.ProcessPoolExecutor):
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            pool.shutdown(wait=False)
        else:
            pool.shutdown(kill_workers=True)


def _pool(work: Any, jobs: int, runs_users_code: bool) -> Any:
    if jobs <= 1:
        return None
    if can_fork() and not runs_users_code:
        context = multiprocessing.get_context("fork")
        return concurrent.futures.ProcessPoolExecutor(jobs, context, _prepare, (work,))
    try:
        content = cloudpickle.dumps(work)
    except Exception as error:
        warnings.warn(
            f"the policies cannot be sent to other processes ({error}), so they run in this one",
            stacklevel=2,
        )
        return None
    # Loky does not run the user's script again.
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        jobs, initializer=entry_point(__name__, "_prepare"), initargs=(content,)
    )


def allow_own_processes() -> None:
    """A loky worker hands its start method on to a user's own pool, whose children do not know it,
    die, and are started again for ever."""
    if "loky" in (multiprocessing.get_start_method(allow_none=True) or ""):
        multiprocessing.set_start_method(None, force=True)


def _prepare(work: Any) -> None:
    allow_own_processes()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    _in_this_worker["work"] = work


@functools.cache
def _ready_work() -> Any:
    work = _in_this_worker["work"]
    try:
        work = unpickled(work) if isinstance(work, bytes) else work
    except Exception as error:
        raise RuntimeError(
            f"a worker cannot load the policies ({error!r}); leave out jobs"
        ) from None
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    return work


def _work_on(items: Sequence[Any]) -> list[Any]:
    return [_ready_work()(item) for item in items]
