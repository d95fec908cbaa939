"""``CLNC-D2D-Turns-v0``: the face on which stock algorithms learn."""

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from d2d_env.engine.simulator import Simulator
from d2d_env.engine.turn_simulator import TurnSimulator
from d2d_env.faces.batch import BatchEnv
from d2d_env.faces.single import Face, SingleEnv
from d2d_env.runtime.arrays import Ints
from d2d_env.scenario import Scenario
from d2d_env.spaces import Space
from d2d_env.views.turn_features import CHOICES, FEATURES


class DeviceTurns(Face):
    """A step is one device's turn."""

    @staticmethod
    def _new_simulator(scenario: Scenario, num_envs: int) -> Simulator:
        return TurnSimulator(scenario, num_envs)

    @staticmethod
    def _spaces(scenario: Scenario) -> tuple[Space, Space]:
        features = gymnasium.spaces.Box(-4, 4, (FEATURES,), np.float32)
        return features, gymnasium.spaces.Discrete(CHOICES)

    def _checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Ints:
        values = np.asarray(action)
        if values.shape == shape and values.dtype.kind in "iu":
            low, high = (values.min(), values.max()) if shape else (values.item(),) * 2
            if low >= 0 and high < CHOICES:
                return values.astype(np.int64, order="C")
        raise ValueError(
            f"an action is a whole number from 0 to {CHOICES - 1}, of shape {shape}; got {action!r}"
        )


class TurnsEnv(DeviceTurns, SingleEnv):
    """``CLNC-D2D-v0``, with the devices deciding on each slot one after another.

    They go in falling order of the rate × worth that each would serve alone. One that could no
    longer reach any listener is not asked, and listens. After the last turn the slot is played,
    and the env picks the XORs and the rate.

    Action:
        0 listens. 1 to 5 transmit at 1, 1/2, 1/8, 1/32 and 1/128 of full power.

    Observation:
        36 numbers within ±4, for any N and F. Five blocks have an entry per power: how joining
        would change the slot's rate × worth served, its net saving of time, its rate, the worth
        served, and the worth that later turns can still reach. The rest describe the device and the
        slot.

    Reward:
        Potential-based: the forecast time saved, less the time spent. On a given seed, a finished
        episode returns a − b × its completion time, with b > 0. A truncated one returns less.

    ## Start, end and arguments
    Those of ``CLNC-D2D-v0``: a seed gives the same network. ``action_mode`` has no effect, and the
    options of ``reset`` may change N and F too.

    Info:
        That of ``CLNC-D2D-v0`` in a step that plays a slot, and otherwise empty.
    """

    metadata = SingleEnv.metadata | {"by_turns": True}


class TurnsVectorEnv(DeviceTurns, BatchEnv):
    """``num_envs`` of ``TurnsEnv`` in one simulator, with the arguments of ``D2DVectorEnv``."""

    metadata = BatchEnv.metadata | {"by_turns": True}
