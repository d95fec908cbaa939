"""``compare`` and its results: episodes are run, summed up in statistics, and reported."""
