"""Learners on the slots of ``coded-search``, over three training runs: a table of ``ladder.md``.

Give rows such as ``own-paper`` or ``ppo-tiny`` to run only those. The rivals are tuned, and the
learners are not.
"""

import contextlib
import dataclasses
import io
import runpy
import sys
import time
from pathlib import Path

import gymnasium as gym
import torch
from kept import episodes_on, together
from stable_baselines3 import PPO

import agents
from agents.comparison.statistics.digits import each_run_text, interval

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_value.py"))
ROWS = "own-paper own-tiny own-stale ppo-paper ppo-tiny rule-paper"


def own(seed: int, scenario: str) -> object:
    with contextlib.redirect_stdout(io.StringIO()):
        return EXAMPLE["as_policy"](EXAMPLE["train"](seed, scenario), scenario)


def ppo(seed: int, scenario: str) -> object:
    env = gym.make("CLNC-D2D-Shortlist-v0", scenario=scenario)
    return PPO("MlpPolicy", env, seed=seed, device="cpu").learn(100_000)


def rule(_: int, scenario: str) -> object:
    """No learner, but where one starts: the rule's estimate as ``time_left``."""
    where = gym.make("CLNC-D2D-v0", scenario=scenario).get_wrapper_attr("scenario")
    return agents.make_policy(
        "coded-search", where, time_left=lambda obs: agents.estimate_time_left(obs, where)
    )


def row(name: str) -> str:
    learner, scenario = name.split("-")
    train, size, count = {"own": (own, 12, 3), "ppo": (ppo, 4, 3), "rule": (rule, 12, 1)}[learner]
    started = time.process_time()
    runs = [train(seed, scenario) for seed in agents.training_seeds(count)]
    minutes = (time.process_time() - started) / 60 / count
    played = agents.compare(
        {name: runs}, scenario, episodes=episodes_on(scenario), reference=name, progress=False
    )
    rivals = ["coded-search", f"shortlist-rule:size={size}", "lookahead-search"]
    result = together(rivals, scenario)
    result = dataclasses.replace(result, episodes=result.episodes + played.episodes)
    each = each_run_text([result.ratio(name, run=run) for run in range(count)])
    cells = [name, f"{minutes:.1f}", each, *(interval(result.ratio(name, one)) for one in rivals)]
    return f"| {' | '.join(cells)} | {sum(not one.finished for one in result.episodes)} |"


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[1:] or ROWS.split():
        print(row(name), flush=True)
