"""Reading users' files, and writing our own safely.

``sources`` opens a container as a ``Sheet`` of cells or as numbers. ``caches``, ``positions`` and
``links`` make a labelled ``Reading`` of that, and ``network`` matches the readings by name.
"""
