"""The paired ratio of two policies, with an interval over the seeds and the training runs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import BY_TIME, Measure
from agents.comparison.statistics.estimates import (
    Estimate,
    PartialEstimate,
    estimate,
    geometric_mean,
    spread_of_runs,
    squared_half,
)
from agents.comparison.statistics.means import difference_of_means, ratio_of_means
from d2d_env.runtime.arrays import Array, Floats

PARTIAL = "over the finished episodes only, which flatters a policy that fails the hard ones"

Pair = tuple[Sequence[Episode], Sequence[Episode]]  # A numerator and a denominator.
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
    half = np.sqrt(squared_half(by_seed) + spread_of_runs(own) + spread_of_runs(other))
    return kind(*np.exp(by_seed.mean() + np.array([0, -half, half])).tolist())


def paired_ratio(
    episodes: Sequence[Episode], reference: Sequence[Episode], measure: Measure = BY_TIME
) -> Estimate | None:
    return aggregate_ratio([(episodes, reference)], measure)


def paired_difference(pair: Pair, measure: Measure) -> Estimate | None:
    return difference_of_means(*_values(pair, _seeds_of([pair]), measure))


def _seeds_of(pairs: Sequence[Pair]) -> list[int]:
    return list(dict.fromkeys(one.seed for pair in pairs for side in pair for one in side))


def _values(pair: Pair, seeds: Sequence[int], measure: Measure) -> tuple[Floats, Floats]:
    return values_of(pair[0], seeds, measure.of), values_of(pair[1], seeds, measure.of)


def aggregate_ratio(pairs: Sequence[Pair], measure: Measure = BY_TIME) -> Estimate | None:
    """One ratio over several scenarios that share their runs and their seeds.

    Each run and each seed stays one draw, however many scenarios it appears in.
    """
    seeds = _seeds_of(pairs)
    values = [_values(pair, seeds, measure) for pair in pairs]
    if measure.among(*([*own, *other] for own, other in pairs)).by_means:
        return _combined([ratio_of_means(*pair) for pair in values])
    sides = list(zip(*values, strict=True))
    if any(len({runs.shape for runs in side}) > 1 for side in sides):  # A run failed altogether.
        return None
    if len(values) == 1:
        is_kept = ~(np.vstack(values[0]) == 0).any(axis=0)
        return ratio_of_logs(*(np.log(side[:, is_kept]) for side in values[0]))
    return ratio_of_logs(*(np.mean(list(map(_logs_without_zeros, side)), axis=0) for side in sides))


def _logs_without_zeros(values: Floats) -> Floats:
    """The logarithms of the values, with a stand-in for each 0.

    A seed that is left out of one scenario still counts in the others. So it gets its run's mean,
    and the rest deviate the more, which keeps both the mean and its variance.
    """
    if not (is_zero := values == 0).any():
        return np.log(values)
    logs = np.log(np.where(is_zero, np.nan, values))
    mean = np.nanmean(logs, axis=1, keepdims=True)
    return mean + np.where(is_zero, 0, logs - mean) / (1 - is_zero.mean())


def _combined(ratios: Sequence[Estimate | None]) -> Estimate | None:
    """The geometric mean of the values and of each end, as if all scenarios erred alike."""
    if len(known := [ratio for ratio in ratios if ratio]) < len(ratios):
        return None
    kind = PartialEstimate if any(ratio.is_partial for ratio in known) else Estimate
    return kind(*(np.prod(known, axis=0) ** (1 / len(known))).tolist())


class Ratios(NamedTuple):
    """What a table or a figure shows of one policy."""

    ratio: Estimate | None
    runs: Sequence[Estimate | None] = ()  # That of each training run, if there are several.
    time: Estimate | None = None  # That of the completion time, beside one of energy.


def ratios_of(pairs: Sequence[Pair], measure: Measure) -> Ratios:
    """A policy's ratio to the reference, over all runs and for each run.

    ``pairs`` has the policy's episodes and the reference's, for each scenario.
    """
    runs = sorted({episode.run for own, _ in pairs for episode in own})
    apart = ([([e for e in own if e.run == run], other) for own, other in pairs] for run in runs)
    is_comparable = len(runs) > 1 and any(own != other for own, other in pairs)
    return Ratios(
        aggregate_ratio(pairs, measure),
        [aggregate_ratio(one, measure) for one in apart] if is_comparable else (),
        aggregate_ratio(pairs) if measure.name == "energy" else None,
    )
