"""Sharing work out among processes, in whichever way cannot hang."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import cloudpickle

from d2d_env.runtime.lazy import unpickled

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_JOBS = 1024
_PARENT_CHECK_S, _LONGEST_STOP_S = 0.25, 2
_in_this_worker: dict[str, Any] = {}


class WorkerDiedError(RuntimeError):
    pass


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and not (hasattr(jobs, "__index__") and 1 <= jobs <= MAX_JOBS):
        raise ValueError(f"--jobs must be from 1 to {MAX_JOBS}; got {jobs!r}")


def can_fork() -> bool:
    """Whether workers for our own code may be forked, and so have the kernels already.

    A fork has none of the other threads, and code that waits for one waits for ever. Ours uses
    none. Users' code may, so it always gets fresh workers.
    """
    return sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"


class _EntryPoint:
    """Calls a function of ours by a name that workers find beside a user's own ``agents``."""

    def __call__(self, module: str, function: str, *arguments: object) -> Any:
        own = __name__.removesuffix("agents.comparison.running.processes") + module
        return getattr(sys.modules[own], function)(*arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return pkgutil.resolve_name, ("clnc_d2d.renaming:call",)


def entry_point(module: str, function: str) -> Callable[..., Any]:
    return functools.partial(_EntryPoint(), module.removeprefix("clnc_d2d."), function)


@contextlib.contextmanager
def mapped(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    runs_users_code: bool,
    in_order: bool = True,
) -> Iterator[Iterator[Result]]:
    """Yields ``work(item)`` for each item: in their order, or else as each is done."""
    others = set(multiprocessing.active_children())
    # Even a single item gets a worker, so that code which ends its process cannot end ours.
    pool = _pool(work, min(jobs, len(items)), runs_users_code) if jobs > 1 and items else None
    if pool is None:
        yield map(work, items)
        return
    size, futures = 1 + len(items) // 10_000, []
    try:
        # Not ``pool.map``, which cancels its futures: a killed pool then prints a traceback.
        is_forked = isinstance(pool, concurrent.futures.ProcessPoolExecutor)
        work_on = _work_on if is_forked else entry_point(__name__, "_work_on")
        futures = [pool.submit(work_on, items[at : at + size]) for at in range(0, len(items), size)]
        done = futures if in_order else concurrent.futures.as_completed(futures)
        yield (result for future in done for result in future.result())
    except concurrent.futures.BrokenExecutor:
        raise WorkerDiedError(
            "a worker process died; run the other seeds with fewer jobs"
        ) from None
    finally:
        if isinstance(pool, concurrent.futures.ProcessPoolExecutor):
            is_done = all(future.done() for future in futures)
            for worker in () if is_done else set(multiprocessing.active_children()) - others:
                worker.kill()
            pool.shutdown(wait=is_done)  # The next pool must not fork while these threads live.
        elif all(future.done() for future in futures):
            pool.shutdown(kill_workers=True)
        else:  # Loky's own killing forgets waiting tasks, and its thread then trips over them.
            from joblib.externals.loky.backend.utils import kill_process_tree

            for worker in set(multiprocessing.active_children()) - others:
                kill_process_tree(worker)
            concurrent.futures.wait(futures, _LONGEST_STOP_S)
            pool.shutdown(kill_workers=True)


def _pool(work: object, jobs: int, runs_users_code: bool) -> Any:
    if can_fork() and not runs_users_code:
        context = multiprocessing.get_context("fork")
        return concurrent.futures.ProcessPoolExecutor(jobs, context, _prepare, (work, os.getpid()))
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

    # It renews a worker that has grown, as by loading torch, and no work is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while", UserWarning, "joblib")
    return ProcessPoolExecutor(
        jobs, initializer=entry_point(__name__, "_prepare"), initargs=(content, os.getpid())
    )


def allow_own_processes() -> None:
    """Let a user's code start its own pool within one of loky's workers.

    That pool would inherit loky's start method. Its children do not know it, so they would die and
    be started again for ever.
    """
    if "loky" in (multiprocessing.get_start_method(allow_none=True) or ""):
        multiprocessing.set_start_method(None, force=True)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the process with this id, and end when it does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def end_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_S)
        os._exit(1)

    if sys.platform != "win32":  # There the id of a parent outlives it.
        threading.Thread(target=end_when_orphaned, daemon=True).start()


def _prepare(work: object, parent: int) -> None:
    allow_own_processes()
    follow_parent(parent)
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


def _work_on(items: Sequence[object]) -> list[Any]:
    return [_ready_work()(item) for item in items]
