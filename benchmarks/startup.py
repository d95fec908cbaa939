"""How long a new process takes to do something, with an empty kernel cache and with a warm one."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from timing import use_one_core

FIRST_STEP = """
import gymnasium
env = gymnasium.make("d2d_env:CLNC-D2D-v0")
env.reset(seed=0)
env.step(env.action_space.sample())"""


def seconds(words: list[str], cache: str) -> float:
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *words], env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    use_one_core()
    with tempfile.TemporaryDirectory() as cache:
        first_step, compare = (
            ["-c", FIRST_STEP],
            ["-m", "train", "compare", "--short", "--episodes", "1"],
        )
        env_s, rest_s = (
            seconds(first_step, cache),
            seconds(compare, cache) - seconds(compare, cache),
        )
        print(
            f"first compile: {env_s:.0f} s for the env, {env_s + rest_s:.0f} s with all of compare"
        )
        for name, words in (
            ("import to first step", first_step),
            ("--help", ["-m", "train", "--help"]),
            ("import gymnasium alone", ["-c", "import gymnasium"]),
        ):
            print(f"{name}: {statistics.median(seconds(words, cache) for _ in range(7)):.2f} s")


if __name__ == "__main__":
    main()
