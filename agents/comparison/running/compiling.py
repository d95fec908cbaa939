"""Compiling the policies' kernels on a second core, while the first does the env's."""

import contextlib
import multiprocessing
import os
from collections.abc import Sequence

import numpy as np
from numba.core import event

from agents.comparison.running.labelled import LabelledPolicy
from agents.comparison.running.processes import can_fork, follow_parent
from agents.registry import is_built_in
from d2d_env.runtime.jit import is_cached

_ENGINE = "d2d_env.engine.episodes"


def load_kernels(policies: Sequence[LabelledPolicy], seed: int, jobs: int) -> None:
    """Compile first, so that compiling is not counted as a policy's decision time.

    A helper works from the other end of the list, and each finds the other's work in the cache.
    """
    ours = [policy for policy in policies if is_built_in(policy.given)]
    helper = None
    if jobs > 1 and can_fork() and not is_cached(_ENGINE, "advance"):
        helper = multiprocessing.get_context("fork").Process(
            target=_compile, args=(ours[::-1], os.getpid())
        )
        helper.start()
    try:
        for policy in ours:
            policy.load_kernels(seed)
    finally:
        if helper:
            helper.kill()
            helper.join()


class _LeaveTheEnv(event.Listener):
    """A policy that looks ahead needs the env's kernel, on which the parent is already at work."""

    def on_start(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"].py_func.__module__ == _ENGINE:
            raise InterruptedError

    def on_end(self, compilation: event.Event) -> None:
        pass


def _compile(policies: Sequence[LabelledPolicy], parent: int) -> None:
    follow_parent(parent)
    event._registered.clear()  # One notice of compiling is enough.
    event.register("numba:compile", _LeaveTheEnv())
    links, ones = 1 - np.eye(2, dtype=np.float32), np.ones(2, np.int32)
    obs = {"has": np.eye(2, dtype=np.int8), "capacity": links, "mean_capacity": links}
    obs |= {"rank": ones, "initial_wants": ones, "delay_s": np.zeros(2, np.float32)}
    for policy in policies:
        with contextlib.suppress(Exception):  # The parent will meet the same error, and tell.
            policy.model.predict(obs)
