"""Trying XOR actions on an observation, by the env's own rules and without any env."""

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.engine.simulator import Simulator
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario


def try_actions(
    scenario: Scenario, obs: Observation, actions: Array
) -> tuple[dict[str, Array], Array]:
    """The observation after each action, as a batch, and the durations in seconds.

    The channel to come is unknown, so the observations keep the present one.
    """
    num_devices, num_files = obs["has"].shape
    still = Scenario(
        num_devices=num_devices,
        num_files=num_files,
        fading="none",
        file_size_bits=scenario.file_size_bits,
        bandwidth_hz=scenario.bandwidth_hz,
        rate_threshold=scenario.rate_threshold,
    )
    simulator = Simulator(still, len(actions))
    state = simulator.state
    for key in ("has", "capacity", "mean_capacity", "initial_wants", "delay_s"):
        getattr(state, key)[:] = obs[key]
    state.has_bits[:], state.rank[:] = pack(obs["has"]), obs["has"].sum(axis=1)
    state.snr[:] = snr_matrix(obs["capacity"])
    simulator.advance(np.ascontiguousarray(actions, np.float32))
    return simulator.full_observation(), state.duration_s
