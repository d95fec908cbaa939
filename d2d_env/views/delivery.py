"""Each link's chance of delivering a packet, by the observation.

A policy that follows bursts adds ``coming_loss``, its own estimate for the coming slot.
"""

import numpy as np

from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.scenario import Scenario

ALL_ALIKE = np.empty((0, 0))  # In place of the chances, where no link has its own.


def lasting_chances(obs: Observation) -> Floats:
    """N×N ``[from, to]``, or a batch of those: the chances in the long run."""
    if "erasure_probability" not in obs:
        return ALL_ALIKE
    return np.subtract(1, obs["erasure_probability"], dtype=np.float64, order="C")


def coming_chances(obs: Observation) -> Floats:
    """Each link's chance of delivery in the coming slot."""
    return 1 - obs["coming_loss"] if "coming_loss" in obs else lasting_chances(obs)


def delivery_chances(obs: Observation, scenario: Scenario) -> Floats:
    """``coming_chances`` as a full matrix, also where all links are alike."""
    if (chance := coming_chances(obs)).size:
        return chance
    loss = 0.0 if scenario.has_link_losses else scenario.erasure_probability
    return np.full(obs["capacity"].shape, 1 - loss)
