"""A Gymnasium env on a simulator of one episode."""

import copy
import dataclasses
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import ArrayLike

from d2d_env.engine.simulator import Simulator
from d2d_env.faces.advice import advise_on_cut_off
from d2d_env.faces.options import READ_ONLY, changed_scenario, same_size
from d2d_env.rendering.snapshot import Snapshot, take_snapshot
from d2d_env.runtime.arrays import Array, Info
from d2d_env.scenario import Scenario
from d2d_env.scenario_files import ScenarioSource, load_scenario, without_arrays
from d2d_env.spaces import GymEnv, Reset, Space

if TYPE_CHECKING:
    from d2d_env.rendering.viewer import Viewer


class Face(ABC):
    """What sets a face apart, whether it has one env or many."""

    _may_advise = False  # On an episode that is cut off.

    def _advise(self, scenario: Scenario) -> None:
        self._may_advise = not advise_on_cut_off(scenario)

    @staticmethod
    @abstractmethod
    def _new_simulator(scenario: Scenario, num_envs: int) -> Simulator: ...

    @staticmethod
    @abstractmethod
    def _spaces(scenario: Scenario) -> tuple[Space, Space]:
        """The observation space and the action space."""

    @abstractmethod
    def _checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Array:
        """An action, or a batch of them, in the simulator's form."""


class SingleEnv(Face, GymEnv):
    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        uniform_info: bool = False,
        **arguments: object,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = ", ".join(self.metadata["render_modes"])
            raise ValueError(f"render_mode must be one of {modes}; got {render_mode!r}")
        self.render_mode, self._has_uniform_info = render_mode, uniform_info
        self._simulator = self._new_simulator(load_scenario(scenario, **arguments), 1)
        self.observation_space, self.action_space = self._spaces(self.scenario)
        self._action_shape = tuple(self.action_space.shape or ())
        self._is_started = self._is_running = False
        self._viewer: Viewer | None = None

    @property
    def scenario(self) -> Scenario:
        return self._simulator.groups[0].scenario

    @scenario.setter
    def scenario(self, _: object) -> None:
        raise AttributeError(READ_ONLY)

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("_spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """Recorders such as Minari keep it as JSON, which has no arrays."""
        self._spec = spec and dataclasses.replace(spec, kwargs=without_arrays(spec.kwargs))

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> Reset:
        scenario = changed_scenario(self.scenario, options, self._spaces)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        if not same_size(scenario, self.scenario):
            self._simulator = self._new_simulator(scenario, 1)
        elif scenario is not self.scenario:
            self._simulator.assign(scenario, np.ones(1, bool))
        self._is_running = False  # A user's network may be refused.
        self._simulator.start({0: self.np_random})
        self._is_started = self._is_running = True
        if self.render_mode == "human":
            self.render()
        simulator = self._simulator
        info = self._uniform_info() if self._has_uniform_info else simulator.describe_coming(0)
        return simulator.observe(0), info

    def step(self, action: ArrayLike) -> tuple[Any, float, bool, bool, Info]:
        if not self._is_running:
            raise ResetNeeded("no episode is running; call reset() before step()")
        simulator = self._simulator
        simulator.advance(self._checked(action, self._action_shape)[None])
        state = simulator.state
        terminated, truncated = state.terminated.item(), state.truncated.item()
        self._is_running = not (terminated or truncated)
        if truncated and self._may_advise:
            self._advise(self.scenario)
        if self.render_mode == "human":
            self.render()
        info = self._uniform_info() if self._has_uniform_info else simulator.describe_step(0)
        return simulator.observe(0), simulator.reward(0), terminated, truncated, info

    def _is_truncated(self) -> bool:
        """Whether the episode has reached ``max_slots`` unfinished."""
        state = self._simulator.state
        return bool(state.truncated.item() and not state.terminated.item())

    def _uniform_info(self) -> Info:
        """The last slot, always with the same keys and shapes, as recorders of data sets need."""
        info = self._simulator.describe_slot(0)
        blanks = {"coefficients": np.zeros_like(info["files"], np.uint8), "completion_time_s": 0.0}
        return blanks | info | self._simulator.describe_coming(0)

    def full_observation(self) -> dict[str, Array]:
        """Give the full observation before the coming slot, whatever the action mode.

        Returns:
            The observation that ``CLNC-D2D-v0`` gives.

        Raises:
            ResetNeeded: Before the first ``reset``.
        """
        self._require_start("full_observation")
        return self._simulator.full_observation(0)

    def fork(self, seed: int | None = None) -> Self:
        """Copy the env for a planner, with the same present and a future that is drawn anew.

        A ``deepcopy`` would meet the very fading that is to come.

        Args:
            seed: Of that future. None is a random one.

        Returns:
            An env in the middle of this episode.

        Raises:
            ResetNeeded: Before the first ``reset``.
        """
        self._require_start("fork")
        twin = copy.deepcopy(self)
        twin.np_random = seeding.np_random(None if seed is None else int(seed))[0].spawn(1)[0]
        twin._simulator.redraw_future(0, twin.np_random)
        return twin

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        self._require_start("render")
        from d2d_env.rendering.viewer import Viewer

        if self._viewer is None:
            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.show(self._snapshot())

    def _require_start(self, method: str) -> None:
        if not self._is_started:
            raise ResetNeeded(f"call reset() before {method}()")

    def _snapshot(self) -> Snapshot:
        """The state as this project's own pictures show it. Policies must not use it."""
        return take_snapshot(self._simulator, 0)

    def _full_powers(self) -> Array | float:
        """Each device's full power as a multiple of the scenario's, for the measure of energy."""
        offsets_db = self._simulator.network_of(0).power_offsets_db
        return 1.0 if offsets_db is None else 10 ** (np.asarray(offsets_db) / 10)

    def _base_station_wait_s(self) -> float:
        """The part of the last step in which only the base station sent. For the measures."""
        stations = self._simulator.base_stations
        return float(stations.wait_s[0]) if stations else 0.0

    def _count_idnc_delay(self) -> None:
        self._simulator.count_idnc_delay()

    def _idnc_delay_slots(self) -> float:
        """The mean over the devices so far. For the measures; policies must not use it."""
        return float(self._simulator.state.idnc_delay.mean())

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_viewer": None}  # A window cannot be copied.
