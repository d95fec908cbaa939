"""The paired ratio of two policies, with an interval over the seeds and the training runs."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import BY_TIME, Measure
from agents.comparison.statistics.estimates import (
    Estimate,
    PartialEstimate,
    estimate,
    geometric_mean,
    squared_half,
)
from d2d_env.runtime.arrays import Array

PARTIAL = "over the finished episodes only, which flatters a policy that fails the hard ones"

ValueOf = Callable[[Episode], float | None]


def values_of(episodes: Sequence[Episode], seeds: Sequence[int], value_of: ValueOf) -> Array:
    """Runs × seeds, and NaN where there is no value."""
    runs = {run: row for row, run in enumerate(dict.fromkeys(one.run for one in episodes))}
    values = np.full((len(runs) or 1, len(seeds)), np.nan)
    columns = {s: i for i, s in enumerate(seeds)}
    for episode in episodes:
        if (value := value_of(episode)) is not None:
            values[runs[episode.run], columns[episode.seed]] = value
    return values


def log_values(episodes: Sequence[Episode], seeds: Sequence[int], value_of: ValueOf) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values_of(episodes, seeds, value_of))


def _paired_logs(pair: Sequence[Sequence[Episode]], seeds: Sequence[int], measure: Measure) -> Any:
    """For a ratio of means, the logarithm is linearised around each mean: the delta method."""
    if not measure.by_means:
        return [log_values(side, seeds, measure.of) for side in pair]
    sides = [values_of(side, seeds, measure.of) for side in pair]
    is_known = ~np.isnan(sides[0]).all(axis=0) & ~np.isnan(sides[1]).all(axis=0)
    means = [np.nanmean(side[:, is_known]) if is_known.any() else 0.0 for side in sides]
    return [
        np.log(mean) + side / mean - 1 if mean > 0 else np.full_like(side, -np.inf)
        for side, mean in zip(sides, means, strict=True)
    ]


def ratio_of_logs(own: Array, other: Array) -> Estimate | None:
    """The geometric mean of the ratios. Both are runs × seeds, each with its own number of runs.

    With one run on each side, the interval is a bootstrap over the seeds. With more, the runs of
    each side and the seeds each add their squared t-interval. That is Welch's interval, but each
    part keeps its own degrees of freedom, so that it holds for as few as two runs.
    A value of 0 has no logarithm, and so gives None.
    """
    is_known = ~np.isnan(own).all(axis=0) & ~np.isnan(other).all(axis=0)
    if not is_known.any() or np.isinf(own).any() or np.isinf(other).any():
        return None
    kind = PartialEstimate if np.isnan(own).any() or np.isnan(other).any() else Estimate
    own, other = own[:, is_known], other[:, is_known]
    if len(own) == len(other) == 1:
        return kind(*estimate(np.exp(own[0] - other[0]).tolist(), geometric_mean) or ())
    by_seed = np.nanmean(own, axis=0) - np.nanmean(other, axis=0)
    if own.shape == other.shape and np.array_equal(own, other, equal_nan=True):
        return kind(1.0, 1.0, 1.0)
    half = np.sqrt(squared_half(by_seed) + _spread_of_runs(own) + _spread_of_runs(other))
    return kind(*np.exp(by_seed.mean() + np.array([0, -half, half])).tolist())


def _spread_of_runs(logs: Array) -> float:
    residuals = logs - np.nanmean(logs, axis=0)
    residuals = residuals[~np.isnan(residuals).all(axis=1)]
    return squared_half(np.nanmean(residuals, axis=1)) if len(logs) > 1 else 0.0


def paired_ratio(
    episodes: Sequence[Episode], reference: Sequence[Episode], measure: Measure = BY_TIME
) -> Estimate | None:
    return aggregate_ratio([(episodes, reference)], measure)


def aggregate_ratio(
    pairs: Sequence[tuple[Sequence[Episode], Sequence[Episode]]], measure: Measure = BY_TIME
) -> Estimate | None:
    """Over scenarios that share their runs and their seeds. Each run and each seed stays one
    draw, however many scenarios it appears in."""
    seeds = list(dict.fromkeys(one.seed for pair in pairs for side in pair for one in side))
    sides = list(zip(*(_paired_logs(pair, seeds, measure) for pair in pairs), strict=True))
    if any(len({logs.shape for logs in side}) > 1 for side in sides):  # A run failed altogether.
        return None
    return ratio_of_logs(*(np.mean(side, axis=0) for side in sides))


class Ratios(NamedTuple):
    """What a table or a figure shows of one policy."""

    ratio: Estimate | None
    runs: Sequence[Estimate | None] = ()  # That of each training run, if there are several.
    time: Estimate | None = None  # That of the completion time, beside one of energy.


def ratios_of(
    episodes: Sequence[Episode], reference: Sequence[Episode], measure: Measure
) -> Ratios:
    runs = [[e for e in episodes if e.run == run] for run in dict.fromkeys(e.run for e in episodes)]
    is_comparable = len(runs) > 1 and episodes != reference
    return Ratios(
        paired_ratio(episodes, reference, measure),
        [paired_ratio(run, reference, measure) for run in runs] if is_comparable else (),
        paired_ratio(episodes, reference) if measure.name == "energy" else None,
    )


def asked_ratio(
    pairs: Sequence[tuple[Sequence[Episode], Sequence[Episode]]], measure: Measure, subject: str
) -> Estimate | None:
    """``aggregate_ratio`` for a user, who is told why there is none, or why it is partial."""
    ratio = aggregate_ratio(pairs, measure)
    values = [measure.of(one) for pair in pairs for side in pair for one in side]
    if ratio is None and any(value is not None and value <= 0 for value in values):
        reason = "has a mean of 0 or less" if measure.by_means else "is 0 in some episodes"
        raise ValueError(
            f"the {measure.name} {reason}, and has no ratio; compare the means in summaries"
        )
    if ratio is not None and ratio.is_partial:
        warnings.warn(f"{subject}: {PARTIAL}", stacklevel=3)
    return ratio
