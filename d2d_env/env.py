"""``CLNC-D2D-v0`` as a Gymnasium environment."""

from typing import Any

import gymnasium

from d2d_env.engine.simulator import Simulator
from d2d_env.faces.single import Face, SingleEnv
from d2d_env.runtime.arrays import Array
from d2d_env.scenario import Scenario
from d2d_env.spaces import action_space, as_entries, observation_space


class WholeSlots(Face):
    """A step is a slot."""

    _simulator_type = Simulator
    _simulator: Simulator

    @staticmethod
    def _spaces(scenario: Scenario) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        return observation_space(scenario), action_space(scenario)

    def _checked(self, action: Any, shape: tuple[int, ...]) -> Array:
        return as_entries(action, self._simulator.groups[0].scenario.action_mode, shape)


class D2DEnv(WholeSlots, SingleEnv):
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
    The seed alone fixes the positions, the caches and the channel of every slot. The options of
    ``reset`` are scenario arguments that keep the spaces; they stay until changed again.

    ## End
    Terminated when every device has every file; otherwise truncated at ``max_slots``.

    ## Info
    The slot as it was carried out: ``power``, ``files``, ``rate``, ``rlnc``, ``served_by`` and
    ``elapsed_s``. An RLNC slot adds ``coefficients``, and termination ``completion_time_s``.

    ## Arguments
    ``scenario`` is a ``Scenario``, a name or a scenario file. Any argument of ``Scenario``
    overrides it. ``render_mode`` is ``"rgb_array"``, ``"human"`` or ``"ansi"``. With
    ``uniform_info``, ``reset`` and every step give all keys of ``info``, with zeros for gaps.
    """
