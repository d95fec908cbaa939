"""The paired difference and the ratio of two means, for values that may be 0, rare or negative.

Each side is runs × seeds, with NaN where there is no value. The seeds and each side's runs add
their squared t-intervals, as for the geometric mean.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.comparison.statistics.estimates import (
    Estimate,
    PartialEstimate,
    spread_of_runs,
    t_squared,
)
from d2d_env.runtime.arrays import Floats

_PSEUDO_SEEDS = 1.5  # On each side. With fewer, the coverage of rare events falls under 94%.


class _Means(NamedTuple):
    plain: Floats  # Of the two sides.
    centre: Floats  # The same with the pseudo-seeds.
    spread: Floats  # 2×2: w @ spread @ w is the squared half-width of w @ centre.
    kind: type[Estimate]


def _means(own: Floats, other: Floats) -> _Means | None:
    """A sample that has seen few events understates how far the next could move it.

    So, as in Agresti's intervals for proportions, each side gets pseudo-seeds on which it leads by
    the largest difference seen. They count as much as the commonest value fills the sample, which
    is next to nothing for a measure with many values.
    """
    is_known = ~np.isnan(own).all(axis=0) & ~np.isnan(other).all(axis=0)
    if not is_known.any():
        return None
    kind = PartialEstimate if np.isnan(own).any() or np.isnan(other).any() else Estimate
    sides = own[:, is_known], other[:, is_known]
    pairs = np.array([np.nanmean(side, axis=0) for side in sides])
    if (count := pairs.shape[1]) == 1:
        return _Means(pairs[:, 0], pairs[:, 0], np.full((2, 2), np.nan), kind)
    commonest = max(np.unique(side, return_counts=True)[1].max() - 1 for side in pairs) / (
        count - 1
    )
    pseudo_seeds = pairs.min() + np.abs(pairs[0] - pairs[1]).max() * np.eye(2)
    sample = np.hstack([pairs, pseudo_seeds])
    weights = np.r_[np.ones(count), np.full(2, _PSEUDO_SEEDS * commonest)]
    centre, total = np.average(sample, 1, weights), weights.sum()
    deviations = sample - centre[:, None]
    covariance = (deviations * weights) @ deviations.T / (total - 1) / total
    spread = t_squared(count) * covariance + np.diag([spread_of_runs(side) for side in sides])
    return _Means(pairs.mean(axis=1), centre, spread, kind)


def difference_of_means(own: Floats, other: Floats) -> Estimate | None:
    """The mean of the paired differences, or None if no seed has both values."""
    if (means := _means(own, other)) is None:
        return None
    signs = np.array([1.0, -1.0])
    value, centre = float(signs @ means.plain), float(signs @ means.centre)
    half = math.sqrt(abs(signs @ means.spread @ signs))
    return _around(means.kind, value, centre - half, centre + half)


def ratio_of_means(own: Floats, other: Floats) -> Estimate | None:
    """The ratio of two means with Fieller's interval, or None if it has no meaning.

    The second mean must be surely above 0, and so must the first if any value is negative.
    """
    means = _means(own, other)
    if means is None or means.plain[0] < 0 or means.plain[1] <= 0:
        return None
    value = float(means.plain[0] / means.plain[1])
    if own.shape == other.shape and np.array_equal(own, other, equal_nan=True):
        return means.kind(1.0, 1.0, 1.0)
    if np.isnan(means.spread).any():
        return means.kind(value, math.nan, math.nan)
    # The ends are the ratios r at which (first − r · second)² equals its squared half-width.
    (first, mixed), (_, second) = np.outer(means.centre, means.centre) - means.spread
    is_signed = min(np.nanmin(own), np.nanmin(other)) < 0
    if second <= 0 or (is_signed and first <= 0):
        return None
    half = math.sqrt(max(mixed**2 - first * second, 0.0))
    return _around(means.kind, value, max((mixed - half) / second, 0.0), (mixed + half) / second)


def _around(kind: type[Estimate], value: float, low: float, high: float) -> Estimate:
    """The pseudo-seeds move the interval, but never past the value itself."""
    return kind(value, float(np.minimum(low, value)), float(np.maximum(high, value)))


def is_carried_by_few(values: Floats) -> bool:
    """Whether a tenth of the seeds that are not 0 make up most of the sum.

    A sample of so long a tail has seldom seen the worst, so an interval from it is too narrow.
    """
    sizes = np.sort(np.abs(values[values != 0]))
    is_varied = len(np.unique(sizes)) > 2  # The pseudo-seeds allow for a rare event of one size.
    return is_varied and sizes[-max(len(sizes) // 10, 1) :].sum() > sizes.sum() / 2
