"""Trying actions on an observation, by the env's own rules and without any env."""

import numpy as np

from d2d_env.arrays import Array, Observation
from d2d_env.bits import pack
from d2d_env.scenario import Scenario
from d2d_env.shannon import snr_matrix
from d2d_env.simulator import Simulator

# The channel comes from the observation, so only the sizes and two constants matter.
_KEPT = ("num_devices", "num_files", "file_size_bits", "bandwidth_hz", "rate_threshold")


class Lookahead:
    """Plays ``count`` XOR actions side by side. It knows nothing of the channel to come."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        still = Scenario(fading="none", **{name: getattr(scenario, name) for name in _KEPT})
        self._simulator = Simulator(still, count)

    def play(self, obs: Observation, actions: Array) -> tuple[Array, Array]:
        """For each action: ``has`` after the slot, and the slot's duration in seconds."""
        state = self._simulator.state
        if obs["has"].shape != state.has.shape[1:]:
            raise ValueError(f"has is {obs['has'].shape}, not the scenario's {state.has.shape[1:]}")
        state.slot[:], state.terminated[:], state.truncated[:] = 0, False, False
        state.has[:], state.has_bits[:] = obs["has"], pack(obs["has"])
        state.rank[:] = obs["has"].sum(axis=1)
        state.capacity[:], state.snr[:] = obs["capacity"], snr_matrix(obs["capacity"])
        self._simulator.advance(np.ascontiguousarray(actions, np.float32))
        return state.has.copy(), state.duration_s.copy()
