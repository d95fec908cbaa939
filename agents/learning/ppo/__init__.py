"""``ppo``: the agent that picks transmitters and powers itself."""
