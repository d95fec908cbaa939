"""Many episodes stepped by one kernel call: what ``gym.make_vec`` builds."""

from d2d_env.env import WholeSlots
from d2d_env.faces.batch import BatchEnv


class D2DVectorEnv(WholeSlots, BatchEnv):
    """Equal, step for step, to ``num_envs`` single envs with the seeds ``seed``, ``seed + 1``, ...

    It takes the arguments of ``D2DEnv``, and any of Gymnasium's three ``autoreset_mode`` values.
    ``max_episode_steps`` is Gymnasium's further limit on the steps of an episode.
    """
