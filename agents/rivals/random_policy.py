"""``random``: the floor that any agent must leave behind."""

from agents.policy import ReferencePolicy
from agents.scheduling.actions import open_action
from d2d_env.runtime.arrays import Array, Floats, Observation


class RandomPolicy(ReferencePolicy):
    """Random transmitters, powers and priorities, with the XORs and the rate left to the env.

    There are one to four, because a uniform point of the action space has half of the devices
    jam each other, and hardly ever finishes.
    """

    def decide(self, obs: Observation) -> Floats:
        num_devices, num_files = obs["has"].shape
        levels: Array = -self.rng.random(size=(num_devices,))
        count = self.rng.integers(1, min(4, num_devices // 2) + 1)
        levels[self.rng.permutation(num_devices)[:count]] = 1 - self.rng.random(count)
        return open_action(levels, num_files)
