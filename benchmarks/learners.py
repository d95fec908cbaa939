"""What other people's learners reach, over three training runs: the table of ``docs/learning.md``.

Give names of rows to run only those. Each is compared over the seeds 0 to 199, with ``clnc``,
``join-rule`` and ``clnc-tuned``. With requests, direct delivery and a silent agent follow.
"""

import sys

import gymnasium as gym
from stable_baselines3 import DQN, PPO
from three_runs import Training, example, measured

import agents
from d2d_env import Scenario, load_scenario

TURNS_ID = "d2d_env:CLNC-D2D-Turns-v0"


def stock(algorithm: type[PPO | DQN]) -> Training:
    return lambda seed, own: algorithm(
        "MlpPolicy", gym.make(TURNS_ID, scenario=own), seed=seed
    ).learn(100_000)


LEARNERS = {
    "stock-ppo": (stock(PPO), Scenario()),
    "stock-dqn": (stock(DQN), Scenario()),
    "tuned-ppo": (example("tuned_ppo.py"), Scenario(coding="rlnc")),
    "graph-policy": (example("own_layers.py"), Scenario()),
    "stock-ppo-hall": (stock(PPO), load_scenario("hall", coding="rlnc")),
    "stock-ppo-library": (stock(PPO), load_scenario("library")),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or LEARNERS:
        train, scenario = LEARNERS[name]
        rivals: dict[str, object] = {"join-rule": "join-rule", "clnc-tuned": "clnc-tuned"}
        if scenario.has_requests:  # The env replaces useless rounds, and silence shows that alone.
            silence = agents.adapt(lambda obs: 0, face="turns")
            rivals |= {"direct": "search:relays=false", "silence": silence}
        print(measured(name, train, scenario, rivals)[0], flush=True)
