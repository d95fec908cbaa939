"""``CLNC-D2D-v0`` as a Gymnasium environment."""

from typing import Any

import gymnasium

from d2d_env.engine.ranked_simulator import RankedSimulator
from d2d_env.engine.simulator import Simulator
from d2d_env.faces.single import Face, SingleEnv
from d2d_env.runtime.arrays import Array
from d2d_env.scenario import Scenario
from d2d_env.spaces import action_space, as_entries, observation_space


class WholeSlots(Face):
    """A step is a slot."""

    _simulator: Simulator

    @staticmethod
    def _new_simulator(scenario: Scenario, num_envs: int) -> Simulator:
        kind = RankedSimulator if scenario.action_mode == "ranked" else Simulator
        return kind(scenario, num_envs)

    @staticmethod
    def _spaces(scenario: Scenario) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        return observation_space(scenario), action_space(scenario)

    def _checked(self, action: Any, shape: tuple[int, ...]) -> Array:
        return as_entries(action, self._simulator.groups[0].scenario.action_mode, shape)


class D2DEnv(WholeSlots, SingleEnv):
    """Devices that each cache part of a frame trade files until all have what they want.

    Action:
        Who transmits at what power, the files in each XOR, the common rate, and XOR or RLNC: see
        ``Schedule``. The modes ``"roles"`` and ``"power"`` give only the transmitters and powers.

    Observation:
        ``has`` (N×F), ``capacity`` and ``mean_capacity`` (N×N, ``[from, to]``, bit/s/Hz), and
        ``rank``, ``initial_wants`` and ``delay_s`` (N). With requests, also ``wants`` (N×F).

    Reward:
        Minus the slot's duration in seconds, so the return is minus the completion time.

    Start:
        The seed alone fixes the positions, the caches and the channel of every slot. The options of
        ``reset`` are scenario arguments that keep the spaces; they stay until changed again.

    End:
        Terminated when every device has all that it wants; otherwise truncated at ``max_slots``.

    Info:
        The slot as it was carried out: ``power``, ``files``, ``rate``, ``rlnc``, ``served_by`` and
        ``elapsed_s``. An RLNC slot adds ``coefficients``, and termination ``completion_time_s``.

    Args:
        scenario: A ``Scenario``, a name, a mapping or a scenario file. None is the paper's.
        render_mode: ``"rgb_array"``, ``"human"`` or ``"ansi"``.
        uniform_info: Whether ``reset`` and every step give all keys of ``info``, with zeros for
            gaps.
        **arguments: Override those of the ``Scenario``.

    Raises:
        ValueError: For a bad argument; and from ``step``, for a wrong shape, a NaN or an infinity.

    Example:
        >>> env = gymnasium.make("CLNC-D2D-v0", num_devices=6, num_files=4)
        >>> obs, info = env.reset(seed=0)
        >>> obs["has"].shape
        (6, 4)
    """
