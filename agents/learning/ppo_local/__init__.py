"""``ppo-local``: the agent that each device runs for itself."""
