"""Lost feedback: the scheduler misses some acknowledgements, and so sees a stale ``has``.

It leaves out three things. A report that gets through tells all that its device has, and takes no
time. The scheduler takes silence for a loss, and keeps no belief. And the env still knows the
truth, so use policies that choose their own packets, as ``idnc`` does and ``join-rule`` does not.
"""

import functools

import gymnasium as gym
import numpy as np

import agents
from d2d_env import load_scenario

LOSSES = (0.1, 0.3, 0.5)  # The chances that a report is lost.
EPISODES = 200

Observation = dict[str, np.ndarray]


class LostFeedback(gym.ObservationWrapper):
    """After each slot, each device's report is lost with the chance ``loss``."""

    def __init__(self, env: gym.Env, loss: float) -> None:
        super().__init__(env)
        self.loss = loss

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple:
        self.known, info = self.env.reset(seed=seed, options=options)
        self.rng = np.random.default_rng(None if seed is None else [seed, 1])
        return self.known, info

    def observation(self, obs: Observation) -> Observation:
        is_lost = self.rng.random(len(obs["has"])) < self.loss
        for key in ("has", "rank", "delay_s"):
            obs[key][is_lost] = self.known[key][is_lost]
        self.known = obs
        return obs


def main() -> None:
    # Put the same policy behind the wrapper, once for each loss.
    scenario = load_scenario("lossy")
    idnc = agents.make_policy("idnc", scenario)
    policies = {
        f"{loss:.0%} lost": agents.adapt(idnc, functools.partial(LostFeedback, loss=loss))
        for loss in LOSSES
    }

    # Compare those with the policy that gets every report.
    print(agents.compare(policies, scenario, reference="idnc", episodes=EPISODES))


if __name__ == "__main__":
    main()
