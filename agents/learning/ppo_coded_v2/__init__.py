"""``ppo-coded-v2``: ``coded-search`` with a learned and bounded correction."""
