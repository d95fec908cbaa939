"""``random``: the floor that any agent must leave behind."""

import numpy as np

from agents.policy import Policy
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.schedule import action_size


class RandomPolicy(Policy):
    """Random transmitters, powers and priorities, with the XORs and the rate left to the env.

    There are one to four, because a uniform point of the action space has half of the devices
    jam each other, and hardly ever finishes.
    """

    def act(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        action = np.full(action_size(num_devices, num_files), -1, np.float32)
        action[:num_devices] = -self.rng.random(num_devices)
        count = self.rng.integers(1, min(4, num_devices // 2) + 1)
        action[self.rng.permutation(num_devices)[:count]] = 1 - self.rng.random(count)
        return action
