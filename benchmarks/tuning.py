"""How the policies' constants were chosen. Every episode here is on the tuning seeds.

``python benchmarks/tuning.py rivals`` varies one constant at a time, from those in the code, and
``python benchmarks/tuning.py margins [POLICY ...]`` prints the table of ``agents/scheduling/margins.py``.
"""

import functools
import sys
from typing import Any

import numpy as np

import agents
from agents.comparison.episode import run_episode
from agents.comparison.labelled import LabelledPolicy
from agents.scheduling.margins import MARGINS_DB
from d2d_env import Scenario
from d2d_env.radio.rates import TUNED_CORRELATIONS

FIRST_SEED = 10**6
MERITS = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
CANDIDATES: dict[str, dict[str, tuple[float, ...]]] = {
    "clnc-tuned": {
        "rates": (1, 2, 3, 4, 6),
        "rate_step": (0.45, 0.55, 0.65, 0.75),
        "patience": (0, 2, 4, 8),
    },
    "aloha": {"caution": (0.2, 0.35, 0.5, 0.7, 1, 2)},
    "flashlinq": {
        "least_merit": MERITS,
        "sender_sir_db": (6, 9, 12, 15, 18),
        "receiver_sir_db": (6, 9, 12, 15, 18),
    },
    "itlinq": {
        "m_db": (-15, -12, -9, -6, -3, 0, 25),
        "eta": (0.5, 0.6, 0.7, 0.8, 0.9, 1),
        "least_merit": MERITS,
    },
    "fplinq": {
        "gap_db": (0, 4, 8, 12, 16),
        "least_merit": MERITS,
        "least_switch": (0.01, 0.1, 0.3, 0.6, 0.8, 0.9),
        "iterations": (5, 10, 20, 50),
    },
}


def typical_time_s(policy: Any, episodes: int) -> float:
    """The geometric mean, in which an unfinished episode counts ten times its length."""
    policy = LabelledPolicy("tuned", policy, policy.scenario)
    played = (run_episode(policy, FIRST_SEED + index) for index in range(episodes))
    return float(np.exp(np.mean([np.log(e.elapsed_s * (1 if e.finished else 10)) for e in played])))


def tune_rival(name: str) -> None:
    policy: Any = agents.make_policy(name, Scenario())
    first, best_s = policy.tuning, typical_time_s(policy, 200)
    best = dict(first if isinstance(first, dict) else first._asdict())
    for constant, values in [*CANDIDATES[name].items()] * 2:
        for tried in [best | {constant: value} for value in values if value != best[constant]]:
            policy.tuning = type(first)(**tried)
            if (time_s := typical_time_s(policy, 200)) < 0.997 * best_s:
                best, best_s = tried, time_s
    print(f"{name}: {best}, {best_s:.2f} s", flush=True)


def best_margin_db(name: str, correlation: float) -> float:
    """Walk downhill in whole decibels, and smooth the noise by a parabola through five."""
    scenario, episodes = (
        Scenario(csi_correlation=correlation),
        40 if name in ("ppo", "ppo-search") else 150,
    )

    @functools.cache
    def time_s(margin_db: float) -> float:
        return typical_time_s(agents.make_policy(name, scenario, margin_db=margin_db), episodes)

    centre = 2
    while (better := min(centre, centre - 1, centre + 1, key=time_s)) != centre:
        centre = better
    around = np.arange(centre - 2, centre + 3)
    parabola = np.polyfit(around, [time_s(int(margin)) for margin in around], 2)
    finer = np.arange(centre - 1, centre + 1.1, 0.5)
    return float(finer[np.polyval(parabola, finer).argmin()])


if __name__ == "__main__":
    task, *names = sys.argv[1:]
    for name in names or (CANDIDATES if task == "rivals" else MARGINS_DB):
        if task == "rivals":
            tune_rival(name)
        else:
            margins_db = tuple(best_margin_db(name, rho) for rho in TUNED_CORRELATIONS)
            print(f'    "{name}": {margins_db},', flush=True)
