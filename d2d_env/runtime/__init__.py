"""What the other rooms run on: the compiler, lazy imports, types, limits and random numbers."""
