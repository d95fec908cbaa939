"""Our envs and networks in the forms that Stable-Baselines3 takes."""

from d2d_env.runtime.extras import require_extra

require_extra("train", "a learned agent")
