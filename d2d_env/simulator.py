"""A batch of episodes: the Python side of the kernels, shared by the single and the vector env."""

from typing import Any

import numpy as np

from d2d_env import episodes
from d2d_env.arrays import Array
from d2d_env.rendering.snapshot import Snapshot, take_snapshot
from d2d_env.scenario import Scenario
from d2d_env.state import blank_state, constants_of

MAX_BATCH_VALUES = 2**28


class Simulator:
    """``which`` arguments select envs as an index would: 0 for one, a slice for the batch."""

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        values = num_envs * scenario.num_devices * (scenario.num_devices + scenario.num_files)
        if values > MAX_BATCH_VALUES:
            raise ValueError(
                f"num_envs={num_envs} is too many: num_envs·N·(N+F) is {values:,}, "
                f"and the limit is {MAX_BATCH_VALUES:,}"
            )
        self._scenario = scenario
        self._constants = tuple(constants_of(scenario))
        self.state = blank_state(scenario, num_envs)

    def start(self, env: int, generator: np.random.Generator) -> None:
        """Begin the generator's next episode."""
        episodes.start(self._constants, self.state[:], env, int(generator.integers(2**63)))

    def advance(self, entries: Array) -> None:
        """Play a slot in each env that has not ended."""
        verdict = episodes.advance(self._constants, self.state[:], entries)
        if verdict == episodes.NOT_FINITE:
            raise ValueError("the action holds NaN or infinity; the slot was not played")
        if verdict == episodes.NEEDS_EQUATIONS:
            shape = self.state.unknowns.shape
            self.state = self.state._replace(equations=np.zeros((*shape, shape[-1]), np.uint8))
            self.advance(entries)

    def observe(self, which: int | slice) -> dict[str, Array]:
        state = self.state
        return {
            "capacity": state.capacity[which].copy(),
            "delay_s": state.observed_delay_s[which].copy(),
            "has": state.has[which].copy(),
            "initial_wants": state.initial_wants[which].copy(),
            "mean_capacity": state.mean_capacity[which].copy(),
            "rank": state.rank[which].copy(),
        }

    def snapshot(self, env: int) -> Snapshot:
        return take_snapshot(self._scenario, self.state, env)

    def describe_slot(self, env: int) -> dict[str, Any]:
        """The ``info`` of one env."""
        state = self.state
        info = {
            "power": state.power[env].copy(),
            "files": state.packets[env].astype(np.bool_),
            "rate": state.rate.item(env),
            "rlnc": state.rlnc.item(env),
            "served_by": state.served_by[env].copy(),
            "elapsed_s": state.elapsed_s.item(env),
        }
        if info["rlnc"]:
            info["coefficients"] = state.packets[env].copy()
        if state.terminated.item(env):
            info["completion_time_s"] = info["elapsed_s"]
        return info

    def describe_slots(self, played: Array) -> dict[str, Any]:
        """The ``info`` of a batch, in which ``_key`` marks the envs that have ``key``."""
        state = self.state
        entries = {
            "power": (state.power.copy(), played),
            "files": (state.packets.astype(np.bool_), played),
            "rate": (state.rate.copy(), played),
            "rlnc": (state.rlnc.copy(), played),
            "served_by": (state.served_by.copy(), played),
            "elapsed_s": (state.elapsed_s.copy(), played),
        }
        if (coded := played & state.rlnc).any():
            entries["coefficients"] = (state.packets * coded[:, None, None], coded)
        if (complete := played & state.terminated).any():
            entries["completion_time_s"] = (state.elapsed_s * complete, complete)
        info = {}
        if played.any():
            for key, (values, present) in entries.items():
                info[key], info[f"_{key}"] = values, present.copy()
        return info
