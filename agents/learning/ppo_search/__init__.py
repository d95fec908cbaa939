"""``ppo-search``: the agent that steers ``search``."""
