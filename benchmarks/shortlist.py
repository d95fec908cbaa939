"""Learners on the slots of ``coded-search``, over three training runs: a table of ``learning.md``.

Give rows such as ``own-paper`` or ``ppo-tiny`` to run only those. Each is compared over the seeds 0
to 499 with ``coded-search`` and ``shortlist-rule``. These two are tuned, and the learners are not.
"""

import sys
import time
from pathlib import Path

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import agents
from agents.comparison.statistics.digits import interval, number
from agents.registry import with_options

EXAMPLE = Path(__file__).parents[1] / "examples" / "own_value.py"
ROWS = "own-paper own-tiny own-library own-stale own-lossy ppo-paper ppo-tiny"


def own(seed: int, scenario: str) -> object:
    """The example with another scenario and seed, and without its last line, which compares."""
    lines, names = EXAMPLE.read_text("utf-8").splitlines()[:-1], dict[str, object]()
    exec(
        "\n".join(lines).replace('"paper", agents.training_seeds(1)[0]', f"{scenario!r}, {seed}"),
        names,
    )
    return names["mine"]


def ppo(seed: int, scenario: str) -> object:
    env = agents.Shortlist(gym.make("d2d_env:CLNC-D2D-v0", scenario=scenario))
    return PPO("MlpPolicy", env, seed=seed, device="cpu").learn(100_000)


def row(name: str) -> str:
    learner, scenario = name.split("-")
    train, size = {"own": (own, 12), "ppo": (ppo, 4)}[learner]
    started = time.process_time()
    runs = [train(seed, scenario) for seed in agents.training_seeds(3)]
    minutes = (time.process_time() - started) / 60 / len(runs)
    rivals = {"coded-search": "coded-search", "rule": f"shortlist-rule:size={size}"}
    tuned = agents.compare(rivals, scenario, episodes=1, tune=True, reference="rule").tuned or {}
    rivals = {label: with_options(given, tuned.get(label, {})) for label, given in rivals.items()}
    result = agents.compare({name: runs, **rivals}, scenario, episodes=500, reference="rule")
    pairs = (name, "coded-search"), (name, "rule"), ("rule", "coded-search")
    each = (result.ratio(name, "coded-search", run=run) or [None] for run in range(len(runs)))
    cells = [name, f"{minutes:.1f}", ", ".join(number(ratio[0]) for ratio in each)]
    cells += [interval(result.ratio(*pair)) for pair in pairs]
    unfinished = sum(not episode.finished for episode in result.episodes)
    return f"| {' | '.join(cells)} | {unfinished} |\n  Tuned: {tuned}"


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[1:] or ROWS.split():
        print(row(name), flush=True)
