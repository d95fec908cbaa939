"""``CLNC-D2D-v0`` as a Gymnasium environment."""

from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.error import ResetNeeded

from d2d_env import spaces
from d2d_env.engine.simulator import Simulator
from d2d_env.files.scenario_files import ScenarioSource, load_scenario
from d2d_env.rendering.snapshot import Snapshot, take_snapshot
from d2d_env.runtime.arrays import Array

if TYPE_CHECKING:
    from d2d_env.rendering.viewer import Viewer


class D2DEnv(gymnasium.Env[Any, Any]):
    """Devices that each cache part of a frame trade files until all have all of it.

    ## Action
    Who transmits at what power, the files in each XOR, the common rate, and XOR or RLNC: see
    ``Schedule``. The modes ``"roles"`` and ``"power"`` give only the transmitters and powers.

    ## Observation
    ``has`` (N×F), ``capacity`` and ``mean_capacity`` (N×N, ``[from, to]``, bit/s/Hz), and
    ``rank``, ``initial_wants`` and ``delay_s`` (N).

    ## Reward
    Minus the slot's duration in seconds, so the return is minus the completion time.

    ## Start
    The seed alone fixes the positions, the caches and the channel of every slot.

    ## End
    Terminated when every device has every file; otherwise truncated at ``max_slots``.

    ## Info
    The slot as it was carried out: ``power``, ``files``, ``rate``, ``rlnc``, ``served_by`` and
    ``elapsed_s``. An RLNC slot adds ``coefficients``, and termination ``completion_time_s``.

    ## Arguments
    ``scenario`` is a ``Scenario``, a name or a scenario file. Any argument of ``Scenario``
    overrides it. ``render_mode`` is ``"rgb_array"``, ``"human"`` or ``"ansi"``.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self, scenario: ScenarioSource = None, render_mode: str | None = None, **arguments: Any
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = ", ".join(self.metadata["render_modes"])
            raise ValueError(f"render_mode must be one of {modes}; got {render_mode!r}")
        self.render_mode = render_mode
        self.scenario = load_scenario(scenario, **arguments)
        self.observation_space = spaces.observation_space(self.scenario)
        self.action_space = spaces.action_space(self.scenario)
        self._action_shape = tuple(self.action_space.shape or ())
        self._simulator = Simulator(self.scenario, 1)
        self._is_started = self._is_running = False
        self._viewer: Viewer | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        if options:
            raise ValueError(f"reset takes no options; got {', '.join(map(repr, options))}")
        super().reset(seed=seed)
        self._simulator.start(0, self.np_random)
        self._is_started = self._is_running = True
        if self.render_mode == "human":
            self.render()
        return self._simulator.observe(0), {}

    def step(self, action: Any) -> tuple[dict[str, Array], float, bool, bool, dict[str, Any]]:
        if not self._is_running:
            raise ResetNeeded("no episode is running; call reset() before step()")
        simulator = self._simulator
        entries = spaces.as_entries(action, self.scenario.action_mode, self._action_shape)
        simulator.advance(entries[None])
        state = simulator.state
        terminated, truncated = state.terminated.item(), state.truncated.item()
        self._is_running = not (terminated or truncated)
        if self.render_mode == "human":
            self.render()
        reward = -state.duration_s.item()
        return simulator.observe(0), reward, terminated, truncated, simulator.describe_slot(0)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._is_started:
            raise ResetNeeded("call reset() before render()")
        from d2d_env.rendering.viewer import Viewer

        if self._viewer is None:
            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.show(self._snapshot())

    def _snapshot(self) -> Snapshot:
        """For this project's own pictures; not for policies."""
        return take_snapshot(self.scenario, self._simulator.state, 0)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_viewer": None}  # A window cannot be copied.
