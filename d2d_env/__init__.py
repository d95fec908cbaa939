"""The world of the benchmark. Importing it registers its env ids with Gymnasium."""

from typing import TYPE_CHECKING, Any

import gymnasium

from d2d_env.runtime.lazy import forward_modules, lazy_names
from d2d_env.scenario import Scenario
from d2d_env.schedule import Schedule

if TYPE_CHECKING:
    from d2d_env.env import D2DEnv
    from d2d_env.scenario_files import load_scenario, save_scenario
    from d2d_env.vector import D2DVectorEnv

__all__ = [
    "D2DEnv",
    "D2DVectorEnv",
    "Scenario",
    "Schedule",
    "load_scenario",
    "parallel_env",
    "save_scenario",
]


def parallel_env(*scenario: Any, **arguments: Any) -> Any:
    """Build a PettingZoo env in which each device picks its own role from local knowledge.

    An action is one of 13 roles. An observation is 74 numbers within ±2, or 77 with sensing.

    Args:
        *scenario: A ``Scenario``, a name or a file; then ``render_mode`` and ``reward``.
        **arguments: Those of ``CLNC-D2D-v0``; ``reward``, which is ``"plain"`` (minus seconds),
            ``"shaped"`` or ``"own"``; and ``sensing``, which adds carrier sensing.

    Returns:
        A PettingZoo ``ParallelEnv``.

    Raises:
        ValueError: For a bad argument.
        ImportError: Without the ``multiagent`` extra.
    """
    from d2d_env.parallel import parallel_env

    return parallel_env(*scenario, **arguments)


__getattr__ = lazy_names(
    __name__,
    {
        "env": ["D2DEnv"],
        "vector": ["D2DVectorEnv"],
        "scenario_files": ["load_scenario", "save_scenario"],
    },
)
forward_modules({"d2d_env.files.scenario_files": "d2d_env.scenario_files"})  # For old pickles.

gymnasium.register(
    "CLNC-D2D-v0",
    entry_point="d2d_env.env:D2DEnv",
    vector_entry_point="d2d_env.vector:D2DVectorEnv",
)
gymnasium.register(
    "CLNC-D2D-Ranked-v0",
    entry_point="d2d_env.env:D2DEnv",
    vector_entry_point="d2d_env.vector:D2DVectorEnv",
    kwargs={"action_mode": "ranked"},
)
gymnasium.register(
    "CLNC-D2D-Turns-v0",
    entry_point="d2d_env.turns:TurnsEnv",
    vector_entry_point="d2d_env.turns:TurnsVectorEnv",
)
