"""The arguments ``erasure_probability`` and ``erasure_burst_slots``, as a scenario holds them."""

import warnings

import numpy as np

from d2d_env.files.layouts.losses import uniform_range
from d2d_env.runtime.arrays import Floats

# One for all links, a law such as ``uniform(0, 0.6)``, or N×N ``[from, to]``.
Losses = float | str | Floats
_STREAM = 10  # Keeps these draws apart from others that start from the episode's key.


def highest_loss(losses: Losses) -> float:
    """The highest loss among the links that deliver anything."""
    values = np.asarray(uniform_range(losses) or losses)
    return float(values[values < 1].max(initial=0.0))


def link_losses(losses: Losses, num_devices: int, key: int) -> Floats:
    """N×N, for the episode with this key."""
    shape = num_devices, num_devices
    if ends := uniform_range(losses):
        matrix = np.random.default_rng([key, _STREAM]).uniform(*ends, shape)
    else:
        matrix = np.full(shape, losses)
    np.fill_diagonal(matrix, 0.0)
    return matrix


def shortest_burst_slots(loss: float) -> float:
    """A good run lasts at least one slot, so a high loss takes long bad ones."""
    return loss / (1 - loss)


def check_bursts(burst_slots: float | None, losses: Losses, highest: float) -> None:
    """Refuse bursts that no link can have. ``highest`` counts the links of ``networks`` too."""
    if burst_slots is None:
        return
    if highest == 0:
        warnings.warn("erasure_burst_slots has no effect without erasure_probability", stacklevel=3)
    values = np.asarray(uniform_range(losses) or losses)
    if values.ndim == 2:
        values = values[~np.eye(len(values), dtype=bool) & (values < 1)]
    is_one_for_all = bool((values == highest).all())
    if is_one_for_all and (least := shortest_burst_slots(highest)) > burst_slots * (1 + 1e-9):
        raise ValueError(
            f"no link can lose {highest:g} of its packets in runs of erasure_burst_slots="
            f"{burst_slots:g}; the runs must last at least p/(1 − p), which is {least:.4g} here, "
            f"or erasure_probability must be at most {burst_slots / (1 + burst_slots):.4g}"
        )
