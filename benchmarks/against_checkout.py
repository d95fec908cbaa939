"""This code's times as ratios to those of another checkout, such as the last release.

Give that checkout's folder. Two processes take turns on one core, so that a slow spell of the
machine hits both.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS = 41
WORK = {  # Our timer, and theirs.
    "a step of the default env": (0, 0),
    "a step of Turns": (1, 1),
    "a decision of coded-search": (2, 2),
    "a step of Shortlist": (3, 3),
    "a step of Shortlist with effort=0.3, over one with the usual effort": (4, 3),
}


def serve() -> None:
    """For each index on the standard input, time that work once."""
    import gymnasium as gym
    from speed import TURNS_ID, decision_timer, observations_met
    from timing import ENV_ID, random_actions, step_timer, use_one_core

    use_one_core()
    envs = gym.make(ENV_ID), gym.make(TURNS_ID)
    timers = [step_timer(env, random_actions(env, 1000), 4000) for env in envs]
    timers.append(decision_timer("coded-search", observations_met("coded-search", 3)))
    timers += [shortlist_step_s, lambda: shortlist_step_s(effort=0.3)]
    for line in sys.stdin:
        print(timers[int(line)](), flush=True)


def shortlist_step_s(effort: float | None = None) -> float:
    """The mean time of a step over three episodes. A reset makes the first decision."""
    import gymnasium as gym

    import agents

    env = gym.make("CLNC-D2D-v0")  # Another checkout may not know ``effort``.
    env = agents.Shortlist(env) if effort is None else agents.Shortlist(env, effort=effort)
    steps = 0
    begun = time.perf_counter()
    for seed in range(3):
        env.reset(seed=seed)
        is_over = False
        while not is_over:
            is_over, steps = any(env.step(0)[2:4]), steps + 1
    return (time.perf_counter() - begun) / steps


def started(checkout: Path) -> subprocess.Popen[str]:
    command, env = [sys.executable, __file__], os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return subprocess.Popen(command, env=env, stdin=-1, stdout=-1, text=True, bufsize=1)


def time_s(server: subprocess.Popen[str], work: int) -> float:
    assert server.stdin and server.stdout
    print(work, file=server.stdin)
    return float(server.stdout.readline())


if __name__ == "__main__":
    if not sys.argv[1:]:
        serve()
    else:
        with started(Path(__file__).parents[1]) as ours, started(Path(sys.argv[1])) as theirs:
            for name, (own, other) in WORK.items():
                ratios = [time_s(ours, own) / time_s(theirs, other) for _ in range(ROUNDS)]
                print(f"{name}: {statistics.median(ratios):.3f}", flush=True)
