"""Which cells are what: caches, positions and links, with their labels and units."""
