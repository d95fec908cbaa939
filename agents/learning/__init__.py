"""The learned agents, and the kit for users' own. Only this package imports torch.

``features`` and ``rewards`` work without it.
"""
