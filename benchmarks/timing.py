"""What the benchmarks share: one core, and a loop of steps with actions drawn beforehand."""

import itertools
import os
import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym

ENV_ID = "d2d_env:CLNC-D2D-v0"
Timer = Callable[[], float]  # Runs a little work, and returns the seconds per unit of it.


def use_one_core() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def random_actions(env: Any, count: int, *, xor_only: bool = False) -> list[Any]:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(count)]
    for action in actions if xor_only else ():
        action[..., -1] = -1
    return actions


def step_timer(env: gym.Env[Any, Any], actions: Sequence[Any], steps: int) -> Timer:
    """Seconds per step, resets included."""
    env.reset(seed=0)
    coming = itertools.cycle(actions)

    def timer() -> float:
        started = time.perf_counter()
        for action in itertools.islice(coming, steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return (time.perf_counter() - started) / steps

    return timer


def cartpole_timer() -> Timer:
    env = gym.make("CartPole-v1")
    return step_timer(env, random_actions(env, 1000), 20_000)
