"""Many episodes stepped by one kernel call: what ``gym.make_vec`` builds."""

from d2d_env.env import WholeSlots
from d2d_env.faces.batch import BatchEnv


class D2DVectorEnv(WholeSlots, BatchEnv):
    """A batch of envs, equal to single ones with the seeds ``seed``, ``seed + 1``, ...

    Every array of ``D2DEnv`` gains the env as its first axis.

    Args:
        num_envs: How many.
        scenario: A ``Scenario``, a name, a mapping or a scenario file. None is the paper's.
        autoreset_mode: Any of Gymnasium's three.
        max_episode_steps: Gymnasium's further limit on the steps of an episode.
        render_mode: ``"rgb_array"`` or ``"ansi"``.
        **arguments: Override those of the ``Scenario``.

    Raises:
        ValueError: For a bad argument.
    """
