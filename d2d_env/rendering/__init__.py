"""Pictures and text of an episode. Only drawing a frame loads matplotlib."""
