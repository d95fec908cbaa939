"""How the policies' default margins were chosen. Every episode here is on the tuning seeds.

``python benchmarks/tuning.py [POLICY ...]`` prints the ``margins_db`` of ``agents/catalogue.py``.
Other constants are tuned by ``clnc-d2d compare --tune``.
"""

import functools
import sys
from typing import Any

import numpy as np

import agents
from agents.catalogue import CATALOGUE
from agents.comparison.running.episode import run_episode
from agents.comparison.running.labelled import LabelledPolicy
from agents.comparison.running.seeds import TUNING_SEED
from d2d_env import Scenario
from d2d_env.radio.rates import TUNED_CORRELATIONS


def typical_time_s(policy: Any, episodes: int) -> float:
    """The geometric mean, in which an unfinished episode counts ten times its length."""
    labelled = LabelledPolicy("tuned", policy, policy.scenario)
    played = (run_episode(labelled, TUNING_SEED + index) for index in range(episodes))
    return float(np.exp(np.mean([np.log(e.elapsed_s * (1 if e.finished else 10)) for e in played])))


def best_margin_db(name: str, correlation: float) -> float:
    """Walk downhill in whole decibels, and smooth the noise by a parabola through five."""
    scenario, episodes = (
        Scenario(csi_correlation=correlation),
        40 if name in ("ppo", "ppo-search", "ppo-coded") else 150,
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
    for name in sys.argv[1:] or [name for name, entry in CATALOGUE.items() if entry.margins_db]:
        margins_db = tuple(best_margin_db(name, rho) for rho in TUNED_CORRELATIONS)
        print(f'    "{name}": {margins_db},', flush=True)
