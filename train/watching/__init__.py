"""``clnc-d2d watch``: an episode as a GIF and as a timeline."""
