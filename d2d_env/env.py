"""``CLNC-D2D-v0`` as a Gymnasium environment."""

import warnings

from numpy.typing import ArrayLike

from d2d_env.engine.ranked_simulator import RankedSimulator
from d2d_env.engine.simulator import Simulator
from d2d_env.faces.single import Face, SingleEnv
from d2d_env.runtime.arrays import Floats
from d2d_env.scenario import Scenario
from d2d_env.spaces import Space, action_space, as_entries, observation_space


class WholeSlots(Face):
    """A step is a slot."""

    _simulator: Simulator
    _may_advise = True

    @staticmethod
    def _new_simulator(scenario: Scenario, num_envs: int) -> Simulator:
        if scenario.action_mode != "ranked" and scenario.num_candidates != Scenario.num_candidates:
            warnings.warn('num_candidates has no effect without action_mode="ranked"', stacklevel=2)
        kind = RankedSimulator if scenario.action_mode == "ranked" else Simulator
        return kind(scenario, num_envs)

    @staticmethod
    def _spaces(scenario: Scenario) -> tuple[Space, Space]:
        return observation_space(scenario), action_space(scenario)

    def _checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Floats:
        return as_entries(action, self._simulator.groups[0].scenario.action_mode, shape)


class D2DEnv(WholeSlots, SingleEnv):
    """The env ``CLNC-D2D-v0``: devices trade cached files until all have what they want.

    Which interface suits which learner:

    - A stock network, such as SB3's ``MlpPolicy`` with PPO, SAC or TD3: ``action_mode="ranked"``.
    - The same with discrete actions, as for DQN: ``CLNC-D2D-Turns-v0``.
    - A graph network, or a scheduler of your own: the other modes. A flat network hardly learns
      in those.

    Action:
        Who transmits at what power, the files in each XOR, the common rate, and XOR or RLNC: see
        ``Schedule``. The modes ``"roles"`` and ``"power"`` give only the transmitters and powers.
        In the mode ``"ranked"``, the env ranks ``num_candidates`` senders, and the action gives
        each one's power. The first always sends: at full power from 0 up, and at 1/8 of it at −1.
        Each other is silent up to 0, and at full power from 0.5.

    Observation:
        ``has`` (N×F), ``capacity`` and ``mean_capacity`` (N×N, ``[from, to]``, bit/s/Hz), and
        ``rank``, ``initial_wants`` and ``delay_s`` (N). Requests add ``wants`` (N×F),
        ``fallback_s`` adds ``missed`` (N×F), and losses by link add ``erasure_probability`` (N×N).
        The mode ``"ranked"`` shows six numbers on the first candidate, and five on each other.

    Reward:
        Minus the slot's duration in seconds, so the return is minus the completion time. In the
        mode ``"ranked"`` it is potential-based: on a given seed, a finished episode returns
        a − b × its completion time, with b > 0.

    Start:
        The seed alone fixes the positions, the caches and the channel of every slot. The options of
        ``reset`` are scenario arguments that keep the spaces; they stay until changed again.

    End:
        Terminated when every device has all that it wants; otherwise truncated at ``max_slots``.

    Info:
        The slot as it was carried out: ``power``, ``files``, ``rate``, ``rlnc``, ``served_by`` and
        ``elapsed_s``. An RLNC slot adds ``coefficients``, and termination ``completion_time_s``.
        The mode ``"ranked"`` adds ``candidates``, the devices that the next action is for.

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
