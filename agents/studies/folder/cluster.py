"""Running tasks on a Dask cluster."""

import concurrent.futures
import contextlib
import copy
import functools
import logging
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from agents.studies.folder.workers import APART, ENTRY, GO_ON, Order, Reply
from d2d_env.runtime.extras import require_extra

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_TIMEOUT_S = 10


def run_on_dask(orders: Sequence[Order], address: str, patience_s: float) -> Iterator[Reply]:
    """The workers need clnc-d2d, and the user's own policies under the same names."""
    require_extra("dask", "--dask")
    import dask.config
    from distributed import Client, KilledWorker

    # A client would else wait long for a scheduler that has stopped, and log its every try.
    quiet = {"distributed.comm.timeouts.connect": f"{_CONNECT_TIMEOUT_S}s"}
    with dask.config.set(quiet), _without_dasks_log():
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            yield from _gather(client, _submit(client, orders), patience_s)
        except KilledWorker:
            raise RuntimeError(f"a task killed its Dask workers again and again. {GO_ON}") from None
        except Exception as error:
            is_lost = isinstance(error, concurrent.futures.CancelledError | ConnectionError)
            if is_lost or client.status != "running" or "Comm" in type(error).__name__:
                raise RuntimeError(f"the Dask cluster at {address} has stopped. {GO_ON}") from None
            raise
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


def _submit(client: "Client", orders: Sequence[Order]) -> list["Future"]:
    distinct = {id(matrix): matrix for order in orders for matrix in order.matrices}
    with warnings.catch_warnings(action="ignore"):  # Of a large task, which this is meant to be.
        # As tasks, not scattered: the scheduler can make them again after a worker has died.
        shared = {key: client.submit(copy.copy, one, pure=False) for key, one in distinct.items()}
    return [
        # In a partial: Dask would search a bare dict for tasks of its own.
        client.submit(
            functools.partial(APART if terms["expected"]["code"] else ENTRY, terms),
            *(shared[id(m)] for m in matrices),
            pure=False,
        )
        for terms, matrices in orders
    ]


def _gather(client: "Client", futures: list["Future"], patience_s: float) -> Iterator[Reply]:
    from distributed import as_completed

    arrivals, last_seen_s = as_completed(futures, loop=client.loop), time.monotonic()
    while not arrivals.is_empty():
        for future in arrivals.next_batch(block=False):
            yield future.result()
            last_seen_s = time.monotonic()
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() - last_seen_s > 1 and client.nthreads():
            last_seen_s = time.monotonic()
        if time.monotonic() - last_seen_s > 1 + patience_s:
            raise RuntimeError(
                f"the Dask cluster has had no worker for {patience_s:g} s; start some, or raise "
                f"--wait-for-workers-s. {GO_ON}"
            )
        time.sleep(0.05)


@contextlib.contextmanager
def _without_dasks_log() -> Iterator[None]:
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)
