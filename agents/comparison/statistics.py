"""From episodes to the figures that a paper reports."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agents.comparison.episode import Episode
from agents.comparison.measures import BY_TIME, Measure
from d2d_env.runtime.arrays import Array

PARTIAL = "over the finished episodes only, which flatters a policy that fails the hard ones"

ValueOf = Callable[[Episode], float | None]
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
    """Over the finished episodes only, which flatters a policy that fails the hard ones."""

    __slots__ = ()

    @property
    def is_partial(self) -> bool:
        return True


@dataclass(frozen=True)
class Summary:
    """One policy's episodes. Times, slots, energy and ratios cover the finished ones only, and
    are None without any. The figures per slot cover all slots played."""

    episodes: int
    unfinished: int
    mean_time_s: float | None
    median_time_s: float | None
    ratio: Estimate | None  # To the reference, over the seeds that both finished.
    slots: float | None
    transmitters_per_slot: float
    mean_wait_s: float | None
    energy_j: float | None
    under_threshold_share: float
    rlnc_share: float
    decision_time_s: float | None
    ratio_to_optimum: Estimate | None
    ratio_to_bound: Estimate | None
    decoding_delay_s: float | None = None
    runs: int = 1
    measures: Mapping[str, float] | None = field(default=None, hash=False)  # The user's, as means.


def estimate(values: Sequence[float], statistic: Callable[..., Any]) -> Estimate | None:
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


def geometric_mean(values: Any, axis: int = 0) -> Any:
    return np.exp(np.log(values).mean(axis=axis))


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
    half = np.sqrt(_squared_half(by_seed) + _spread_of_runs(own) + _spread_of_runs(other))
    return kind(*np.exp(by_seed.mean() + np.array([0, -half, half])).tolist())


def _spread_of_runs(logs: Array) -> float:
    residuals = logs - np.nanmean(logs, axis=0)
    residuals = residuals[~np.isnan(residuals).all(axis=1)]
    return _squared_half(np.nanmean(residuals, axis=1)) if len(logs) > 1 else 0.0


def _squared_half(sample: Array) -> float:
    """The square of half the width of the mean's 95% t-interval."""
    from scipy.special import stdtrit

    count = len(sample)
    return stdtrit(count - 1, 0.975) ** 2 * sample.var(ddof=1) / count if count > 1 else np.nan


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


def _over_limit(episodes: Sequence[Episode], limit: str) -> Estimate | None:
    seeds = list(dict.fromkeys(one.seed for one in episodes))
    limits = log_values(episodes, seeds, lambda one: getattr(one, limit) or None)[:1]
    return ratio_of_logs(log_values(episodes, seeds, BY_TIME.of), limits)


def median_of(episodes: Sequence[Episode], measure: Measure) -> Estimate | None:
    """With several runs, the interval is as wide as that of the geometric mean."""
    values = [value for one in episodes if (value := measure.of(one)) is not None]
    if len({one.run for one in episodes}) == 1 or min(values, default=0) <= 0:
        return estimate(values, np.median)
    logs = log_values(episodes, list({one.seed for one in episodes}), measure.of)
    mean = ratio_of_logs(logs, np.zeros_like(logs[:1])) or (1.0, np.nan, np.nan)
    return Estimate(*(float(np.median(values)) * end / mean[0] for end in mean))


def centre_of(episodes: Sequence[Episode], measure: Measure) -> Estimate | None:
    """The median; or the mean where ratios are of means, since the median may well be 0."""
    if not measure.by_means:
        return median_of(episodes, measure)
    values = values_of(episodes, list({one.seed for one in episodes}), measure.of)
    return estimate(np.nanmean(values[:, ~np.isnan(values).all(axis=0)], axis=0).tolist(), np.mean)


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


def summarise(
    episodes: Sequence[Episode], reference: Sequence[Episode], measure: Measure = BY_TIME
) -> Summary:
    finished = [episode for episode in episodes if episode.finished]

    def per_episode(name: str, statistic: Callable[..., Any] = np.mean) -> float | None:
        values = [getattr(one, name) for one in finished]
        return float(statistic(values)) if values and None not in values else None

    def per_slot(name: str) -> float:
        slots = [max(episode.slots, 1) for episode in episodes]
        return float(np.average([getattr(one, name) for one in episodes], weights=slots))

    own = [episode.measures for episode in finished if episode.measures]
    is_timed = episodes[0].decision_time_s is not None
    return Summary(
        episodes=len(episodes),
        unfinished=len(episodes) - len(finished),
        mean_time_s=per_episode("completion_time_s"),
        median_time_s=per_episode("completion_time_s", np.median),
        ratio=paired_ratio(episodes, reference, measure),
        slots=per_episode("slots"),
        transmitters_per_slot=per_slot("transmitters_per_slot"),
        mean_wait_s=per_episode("mean_wait_s"),
        energy_j=per_episode("energy_j"),
        under_threshold_share=per_slot("under_threshold_share"),
        rlnc_share=per_slot("rlnc_share"),
        decision_time_s=per_slot("decision_time_s") if is_timed else None,
        ratio_to_optimum=_over_limit(episodes, "optimum_s"),
        ratio_to_bound=_over_limit(episodes, "lower_bound_s"),
        decoding_delay_s=per_episode("decoding_delay_s"),
        runs=len({episode.run for episode in episodes}),
        measures={name: float(np.mean([one[name] for one in own])) for name in own[0]}
        if own
        else None,
    )
