"""The learned agents, and the kit for users' own. Only this package imports torch.

``ppo-coded-v2``, ``features`` and ``rewards`` work without it.
"""
