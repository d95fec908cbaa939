"""This code's times as ratios to those of another checkout, such as the last release.

Give that checkout's folder. Two processes take turns on one core, so that a slow spell of the
machine hits both.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

ROUNDS = 41
WORK = ("a step of the default env", "a step of Turns", "a decision of coded-search")


def serve() -> None:
    """For each index on the standard input, time that work once."""
    import gymnasium as gym
    from speed import TURNS_ID, decision_timer, observations_met
    from timing import ENV_ID, random_actions, step_timer, use_one_core

    use_one_core()
    envs = gym.make(ENV_ID), gym.make(TURNS_ID)
    timers = [step_timer(env, random_actions(env, 1000), 4000) for env in envs]
    timers.append(decision_timer("coded-search", observations_met("coded-search", 3)))
    for line in sys.stdin:
        print(timers[int(line)](), flush=True)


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
            for work, name in enumerate(WORK):
                ratios = [time_s(ours, work) / time_s(theirs, work) for _ in range(ROUNDS)]
                print(f"{name}: {statistics.median(ratios):.3f}", flush=True)
