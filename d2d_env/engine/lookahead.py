"""Trying XOR actions on an observation, by the env's own rules and without any env.

The channel to come is unknown, so the reported one is taken to be true and to last. The env's
picks weigh each link's losses, but no packet is lost.
"""

import functools

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.engine.simulator import Simulator
from d2d_env.engine.state import IN_TRUTH, Constants
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Observation, plain
from d2d_env.scenario import Scenario
from d2d_env.scenario_files import load_scenario
from d2d_env.views.demand import still_wanted

_RULES = ("file_size_bits", "bandwidth_hz", "rate_threshold", "rates", "slot_overhead_s")


class Trials:
    """``count`` copies of one observation, each played on by its own actions.

    ``margin_db`` is that of the rates that the actions leave open.
    """

    def __init__(
        self, scenario: Scenario, obs: Observation, count: int, margin_db: float = 0.0
    ) -> None:
        rules = (getattr(scenario, name) for name in _RULES)
        kinds = "wants" in obs, "erasure_probability" in obs
        self._batch = _still(obs["has"].shape, *kinds, count, margin_db, *rules).blank_twin()
        state = self._batch.state
        for key in ("has", "capacity", "mean_capacity", "initial_wants", "delay_s"):
            getattr(state, key)[:] = obs[key]
        state.has_bits[:], state.rank[:] = pack(obs["has"]), obs["has"].sum(axis=1)
        state.wanted_bits[:] = pack(still_wanted(obs))
        state.wants[:] = obs.get("wants", 0) - obs.get("missed", 0)
        state.losses[:] = obs.get("erasure_probability", 0)
        state.snr[:] = snr_matrix(obs["capacity"])

    def play(self, actions: Floats) -> tuple[Array, Array]:
        """A slot in each copy that still wants files. Return the durations in s, and the rates."""
        self._batch.advance(np.ascontiguousarray(actions, np.float32))
        return self._batch.state.duration_s.copy(), self._batch.state.rate.copy()

    def served_by(self) -> Array:
        """The sender that served each device in each copy's last slot, or -1."""
        return self._batch.state.served_by[:, IN_TRUTH].copy()

    def observe(self) -> dict[str, Array]:
        return self._batch.full_observation()


def try_actions(
    scenario: Scenario, obs: Observation, actions: Floats
) -> tuple[dict[str, Array], Array]:
    """The observation after each action, as a batch, and the durations in seconds."""
    trials = Trials(scenario, obs, len(actions))
    durations_s, _ = trials.play(actions)
    return trials.observe(), durations_s


@functools.lru_cache(maxsize=8)
def _still(
    shape: tuple[int, int],
    has_requests: bool,
    has_link_losses: bool,
    count: int,
    margin_db: float,
    *rules: object,
) -> Simulator:
    arguments = dict(zip(_RULES, rules, strict=True), num_devices=shape[0], num_files=shape[1])
    if has_requests:
        arguments |= {"requests": 1, "requests_from": "library"}
    if has_link_losses:  # Each trial gets the observation's.
        arguments["erasure_probability"] = np.zeros(shape[0])
    batch = Simulator(load_scenario(arguments, fading="none", max_slots=10**12), count, margin_db)
    certain = Constants(*batch.groups[0].constants)._replace(loses_packets=False)
    batch.groups[0] = batch.groups[0]._replace(constants=plain(certain))
    return batch
