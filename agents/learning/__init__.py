"""The learned agents. Only this package imports torch."""

from agents.extras import require_extra

require_extra("train", "a learned agent")
