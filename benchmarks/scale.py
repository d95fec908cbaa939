"""How time and memory grow up to ten times the usual size. Linux only, for its memory figures.

Give a path to draw the growth curves there.
"""

import multiprocessing
import re
import statistics
import sys
import time
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from timing import ENV_ID, random_actions, step_timer, use_one_core

import agents

FACTORS = (1, 2, 4, 7, 10)


def sized(factor: int) -> gym.Env:
    return gym.make(ENV_ID, num_devices=20 * factor, num_files=15 * factor)


def costs(factor: int) -> dict[str, float]:
    """Memory is the peak of all that is allocated while an env is built and stepped."""
    env = sized(factor)
    found = {"observation": float(sum(part.nbytes for part in env.reset(seed=0)[0].values()))}
    for kind, xor_only in (("XOR", True), ("XOR and RLNC", False)):
        actions = random_actions(env, 200, xor_only=xor_only)
        timer = step_timer(sized(factor), actions, 600)
        found[f"step time, {kind}"] = statistics.median(timer() for _ in range(5))
        tracemalloc.start()
        step_timer(sized(factor), actions, 200)()
        found[f"memory, {kind}"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return found


def draw(growth: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes, devices = figure.subplots(), [20 * factor for factor in FACTORS]
    for (name, values), style in zip(growth.items(), ("k-", "o-", "s--", "^-", "D--"), strict=True):
        axes.loglog(devices, values, style, label=name, markerfacecolor="none")
    axes.set(
        xlabel="Devices (with 3 files to every 4 devices)", ylabel="Growth over the usual size"
    )
    axes.set_xticks(devices, map(str, devices))
    axes.set_xticks([], minor=True)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)


def large_episode(name: str, has_requests: bool) -> str:
    started = time.perf_counter()
    library = {"scenario": "library", "num_devices": 200, "num_files": 600}
    env = gym.make(ENV_ID, **library) if has_requests else sized(10)  # type: ignore[arg-type]
    size = "200 × 600, with requests" if has_requests else "200 × 150"
    policy, obs, is_over = agents.make_policy(name, env), env.reset(seed=0)[0], False
    while not is_over:
        obs, _, terminated, truncated, _ = env.step(policy.predict(obs)[0])
        is_over = terminated or truncated
    peak_mb = memory_mb("VmHWM")
    outcome = "finished" if terminated else "UNFINISHED"
    return f"{name} at {size}: {outcome} in {time.perf_counter() - started:.0f} s, {peak_mb:.0f} MB"


def memory_mb(field: str) -> float:
    """VmRSS is this process's resident memory, and VmHWM its peak."""
    return (
        int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1.024e-3
    )


def main() -> None:
    use_one_core()
    measured = [costs(factor) for factor in FACTORS]
    growth = {name: [one[name] / measured[0][name] for one in measured] for name in measured[0]}
    print(f"Growth at {FACTORS} times the usual size")
    for name, values in growth.items():
        print(f"  {name}: {np.round(values, 1).tolist()}", flush=True)
    if len(sys.argv) > 1:
        draw(growth, Path(sys.argv[1]))

    env = sized(1)
    timer = step_timer(env, random_actions(env, 1000), 100_000)
    timer()
    before_mb = memory_mb("VmRSS")
    for _ in range(10):
        timer()
    print(f"Memory over a million steps: {before_mb:.1f} MB, then {memory_mb('VmRSS'):.1f} MB")

    for case in (("search", False), ("clnc", False), ("search", True)):
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            print(fresh.apply(large_episode, case), flush=True)


if __name__ == "__main__":
    main()
