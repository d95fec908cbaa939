"""The learned agents. Only this package imports torch."""

from d2d_env.runtime.extras import require_extra

require_extra("train", "a learned agent")
