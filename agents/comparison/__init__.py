"""Running policies on the same seeds, and summing up how they did."""
