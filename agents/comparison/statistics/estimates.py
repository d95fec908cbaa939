"""A value with its 95% interval."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.runtime.arrays import Floats

_RESAMPLES = 2000
_VALUES_AT_ONCE = 2**22


class Estimate(NamedTuple):
    """A value with its 95% interval. One episode gives no interval: the ends are NaN."""

    value: float
    low: float
    high: float

    @property
    def is_partial(self) -> bool:
        """Whether unfinished episodes were left out."""
        return False


class PartialEstimate(Estimate):
    """An estimate from the finished episodes only. It flatters a policy that fails hard ones."""

    __slots__ = ()

    @property
    def is_partial(self) -> bool:
        return True


def estimate(values: Sequence[float], statistic: Callable[..., Floats]) -> Estimate | None:
    """The percentile bootstrap, always with the same draws."""
    if not values:
        return None
    sample, rng = np.asarray(values), np.random.default_rng(0)
    if len(sample) == 1:
        return Estimate(float(sample[0]), np.nan, np.nan)
    rows = min(max(_VALUES_AT_ONCE // len(sample), 1), _RESAMPLES)
    resampled = [
        statistic(rng.choice(sample, (rows, len(sample))), axis=1)
        for _ in range(_RESAMPLES // rows)
    ]
    low, high = np.quantile(np.concatenate(resampled), [0.025, 0.975])
    return Estimate(float(statistic(sample, axis=0)), float(low), float(high))


def geometric_mean(values: ArrayLike, axis: int = 0) -> Floats:
    return np.exp(np.log(values).mean(axis=axis))


def t_squared(count: int) -> float:
    """The square of Student's 97.5% quantile, for a mean of so many values."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975) ** 2)


def squared_half(sample: Floats) -> float:
    """The square of half the width of the mean's 95% t-interval."""
    count = len(sample)
    return t_squared(count) * float(sample.var(ddof=1)) / count if count > 1 else np.nan


def spread_of_runs(values: Floats) -> float:
    """``squared_half`` of the runs' own means, from runs × seeds; 0 for one run."""
    residuals = values - np.nanmean(values, axis=0)
    residuals = residuals[~np.isnan(residuals).all(axis=1)]
    return squared_half(np.nanmean(residuals, axis=1)) if len(values) > 1 else 0.0
