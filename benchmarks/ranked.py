"""Stock learners in the ranked mode, over three training runs: the table of ``docs/learning.md``.

Give names of rows to run only those. Each is compared over the seeds 0 to 199 with ``clnc``, with
``ranked-rule`` and with ``ranked-constant``, both tuned.
"""

import functools
import sys

import gymnasium as gym
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from three_runs import Training, example, measured

from agents.comparison.statistics.digits import interval
from d2d_env import Scenario, load_scenario


def stock(algorithm: type[PPO | SAC | TD3], steps: int, seed: int, own: Scenario) -> BaseAlgorithm:
    env = gym.make("d2d_env:CLNC-D2D-v0", scenario=own, action_mode="ranked")
    return algorithm("MlpPolicy", env, seed=seed, device="cpu").learn(steps)


default_ppo = functools.partial(stock, PPO, 100_000)
LEARNERS: dict[str, tuple[Training, Scenario]] = {
    "ppo": (default_ppo, Scenario()),
    "ppo-hall": (default_ppo, load_scenario("hall")),
    "ppo-library": (default_ppo, load_scenario("library")),
    "tuned-ppo": (example("ranked_ppo.py"), Scenario(num_candidates=6)),
    "td3": (functools.partial(stock, TD3, 20_000), Scenario()),
    "sac": (functools.partial(stock, SAC, 20_000), Scenario()),
}


if __name__ == "__main__":
    for name in sys.argv[1:] or LEARNERS:
        train, scenario = LEARNERS[name]
        controls = {"rule": "ranked-rule", "constant": "ranked-constant"}
        row, result = measured(name, train, scenario, controls)
        print(f"{row} {result.summaries[name].unfinished} |")
        print(f"  rule over constant: {interval(result.ratio('rule', 'constant'))}")
        for control in controls:
            print(f"  {control} over clnc: {interval(result.ratio(control))}", flush=True)
