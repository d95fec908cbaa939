"""Sharing work out among processes, in whichever way cannot hang."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

MAX_JOBS = 1024
_THREADED = ("jax", "tensorflow", "polars", "grpc")  # Their threads do not survive a fork.
_in_this_worker: dict[str, Any] = {}


def check_jobs(jobs: Any) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= MAX_JOBS):
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}; got {jobs!r}")


def can_fork(runs_users_code: bool) -> bool:
    """A forked worker has the kernels, torch and the user's closures already. But it has none of
    the other threads, and code that waits for one waits for ever. Ours uses none."""
    if sys.platform != "linux" or multiprocessing.get_start_method(allow_none=True) == "spawn":
        return False
    if not runs_users_code:
        return True
    names = set()  # Libraries name their threads. BLAS and OpenMP, which cope, do not.
    for thread in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):
            names.add((thread / "comm").read_text())
    return len(names) <= 1 == threading.active_count() and not sys.modules.keys() & _THREADED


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
        futures = [
            pool.submit(_work_on, items[at : at + size]) for at in range(0, len(items), size)
        ]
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
    if can_fork(runs_users_code):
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
    from joblib.externals.loky import (
        ProcessPoolExecutor,  # It does not run the user's script again.
    )

    return ProcessPoolExecutor(jobs, initializer=_prepare, initargs=(content,))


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
        work = pickle.loads(work) if isinstance(work, bytes) else work
    except Exception as error:
        raise RuntimeError(
            f"a worker cannot load the policies ({error!r}); leave out jobs"
        ) from None
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    return work


def _work_on(items: Sequence[Any]) -> list[Any]:
    return [_ready_work()(item) for item in items]
