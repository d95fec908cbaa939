"""Compiling the policies' kernels on a second core, while the first does the env's."""

import contextlib
import multiprocessing
import signal
from collections.abc import Sequence

import numpy as np

from agents.comparison.labelled import LabelledPolicy, is_built_in
from agents.comparison.processes import can_fork
from d2d_env.runtime.jit import is_cached


def load_kernels(policies: Sequence[LabelledPolicy], seed: int, jobs: int) -> None:
    """That is no part of the decision time. The helper works from the other end of the list, and
    each finds in the cache what the other has done."""
    ours = [policy for policy in policies if is_built_in(policy.given)]
    helper = None
    if jobs > 1 and can_fork(False) and not is_cached("d2d_env.engine.episodes", "advance"):
        helper = multiprocessing.get_context("fork").Process(target=_compile, args=(ours[::-1],))
        helper.start()
    try:
        for policy in ours:
            policy.load_kernels(seed)
    finally:
        if helper:
            helper.kill()
            helper.join()


def _compile(policies: Sequence[LabelledPolicy]) -> None:
    from numba.core import event

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    event._registered.clear()  # One notice of compiling is enough.
    links, ones = 1 - np.eye(2, dtype=np.float32), np.ones(2, np.int32)
    obs = {"has": np.eye(2, dtype=np.int8), "capacity": links, "mean_capacity": links}
    obs |= {"rank": ones, "initial_wants": ones, "delay_s": np.zeros(2, np.float32)}
    for policy in policies:
        with contextlib.suppress(Exception):  # The parent will meet the same error, and tell.
            policy.model.predict(obs)
