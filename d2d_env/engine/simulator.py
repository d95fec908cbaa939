"""A batch of episodes: the Python side of the kernels, shared by the single and the vector env."""

from typing import Any

import numpy as np

from d2d_env.engine import episodes
from d2d_env.engine.state import State, blank_state, constants_of
from d2d_env.runtime.arrays import Array
from d2d_env.scenario import Scenario

MAX_BATCH_VALUES = 2**28


class Simulator:
    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        values = num_envs * scenario.num_devices * (scenario.num_devices + scenario.num_files)
        if values > MAX_BATCH_VALUES:
            raise ValueError(
                f"num_envs={num_envs} is too many: num_envs·N·(N+F) is {values:,}, "
                f"and the limit is {MAX_BATCH_VALUES:,}"
            )
        self._constants = tuple(constants_of(scenario))
        self.state = blank_state(scenario, num_envs)
        self._views: dict[int, State] = {}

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
            self._views.clear()
            self.advance(entries)

    def _rows(self, which: int | None) -> State:
        """Views of one env's arrays. They are kept, since making them is a tenth of a step."""
        if which is None:
            return self.state
        if which not in self._views:
            self._views[which] = State(*(array[which, ...] for array in self.state))
        return self._views[which]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_views": {}}  # A copy of a view would be a view of nothing.

    def observe(self, which: int | None = None) -> dict[str, Array]:
        """Of one env, or of the whole batch."""
        state = self._rows(which)
        return {
            "capacity": state.capacity.copy(),
            "delay_s": state.observed_delay_s.copy(),
            "has": state.has.copy(),
            "initial_wants": state.initial_wants.copy(),
            "mean_capacity": state.mean_capacity.copy(),
            "rank": state.rank.copy(),
        }

    def describe_slot(self, env: int) -> dict[str, Any]:
        """The ``info`` of one env."""
        state = self._rows(env)
        info = {
            "power": state.power.copy(),
            "files": state.packets.astype(np.bool_),
            "rate": state.rate.item(),
            "rlnc": state.rlnc.item(),
            "served_by": state.served_by.copy(),
            "elapsed_s": state.elapsed_s.item(),
        }
        if info["rlnc"]:
            info["coefficients"] = state.packets.copy()
        if state.terminated.item():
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
