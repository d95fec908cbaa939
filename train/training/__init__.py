"""``clnc-d2d train``: settings, the run folder and the training loop."""
