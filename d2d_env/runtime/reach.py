"""Which devices can get a file to which."""

import numpy as np

from d2d_env.runtime.arrays import Flags, Floats


def possible_links(count: int, snr_db: Floats | None, losses: object) -> Flags:
    """N×N ``[from, to]``: whether the link ever carries a packet."""
    linked = np.ones((count, count), bool)
    if snr_db is not None:
        linked &= np.isfinite(snr_db).reshape(-1, count, count).any(axis=0)
    return linked & (losses < 1) if isinstance(losses, np.ndarray) else linked


def reachability(linked: Flags) -> Flags:
    """N×N ``[from, to]``: whether a file can get there, over any number of hops."""
    if (linked | np.eye(len(linked), dtype=bool)).all():
        return np.ones_like(linked)
    from scipy.sparse.csgraph import shortest_path

    return np.isfinite(shortest_path(linked, unweighted=True))
