"""One policy's episodes, summed up as a row of a table."""

import collections
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import BY_TIME, MEASURES, Measure
from agents.comparison.statistics.estimates import Estimate, estimate, spread_of_runs, squared_half
from agents.comparison.statistics.ratios import log_values, paired_ratio, ratio_of_logs, values_of


@dataclass(frozen=True)
class Summary:
    """The figures of one policy's row in a table.

    Times, slots, energy and ratios cover the finished episodes only, and are None without any. The
    figures per slot cover all slots played.
    """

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
    hit_ratio: float | None = None
    d2d_ratio: float | None = None
    miss_ratio: float | None = None
    request_delay_s: float | None = None
    idnc_delay_slots: float | None = None


def mean_of(episodes: Sequence[Episode], measure: Measure) -> float | None:
    """The mean of a measure over the episodes that have a value."""
    values = [value for one in episodes if (value := measure.of(one)) is not None]
    return float(np.mean(values)) if values else None


def summarise(
    episodes: Sequence[Episode], reference: Sequence[Episode], measure: Measure = BY_TIME
) -> Summary:
    finished = [episode for episode in episodes if episode.finished]

    def per_episode(
        name: str, statistic: Callable[[list[float]], np.floating] = np.mean
    ) -> float | None:
        values = [getattr(one, name) for one in finished]
        return float(statistic(values)) if values and None not in values else None

    def per_slot(name: str) -> float:
        slots = [max(episode.slots, 1) for episode in episodes]
        return float(np.average([getattr(one, name) for one in episodes], weights=slots))

    own = collections.defaultdict(list)
    for episode in episodes:
        for name, value in (episode.measures or {}).items():
            own[name].append(value)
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
        measures={name: float(np.mean(values)) for name, values in own.items()} or None,
        hit_ratio=mean_of(episodes, MEASURES["hit_ratio"]),
        d2d_ratio=mean_of(episodes, MEASURES["d2d_ratio"]),
        miss_ratio=mean_of(episodes, MEASURES["miss_ratio"]),
        request_delay_s=mean_of(episodes, MEASURES["request_delay"]),
        idnc_delay_slots=per_episode("idnc_delay_slots"),
    )


def _over_limit(episodes: Sequence[Episode], limit: str) -> Estimate | None:
    seeds = list(dict.fromkeys(one.seed for one in episodes))
    limits = log_values(episodes, seeds, lambda one: getattr(one, limit) or None)[:1]
    return ratio_of_logs(log_values(episodes, seeds, BY_TIME.of), limits)


def median_of(episodes: Sequence[Episode], measure: Measure) -> Estimate | None:
    """The median of a measure, with its interval.

    With several runs, the interval is as wide as that of the geometric mean.
    """
    values = [value for one in episodes if (value := measure.of(one)) is not None]
    if len({one.run for one in episodes}) == 1 or not values:
        return estimate(values, np.median)
    seeds = list({one.seed for one in episodes})
    logs = log_values(episodes, seeds, lambda one: measure.of(one) or None)
    mean = ratio_of_logs(logs, np.zeros_like(logs[:1])) or (1.0, np.nan, np.nan)
    return Estimate(*(float(np.median(values)) * end / mean[0] for end in mean))


def centre_of(episodes: Sequence[Episode], measure: Measure) -> Estimate | None:
    """The median; or the mean where ratios are of means, since the median may well be 0."""
    if not measure.by_means:
        return median_of(episodes, measure)
    values = values_of(episodes, list({one.seed for one in episodes}), measure.of)
    values = values[:, ~np.isnan(values).all(axis=0)]
    by_seed = np.nanmean(values, axis=0)
    if len(values) == 1 or not by_seed.size:
        return estimate(by_seed.tolist(), np.mean)
    mean, half = float(by_seed.mean()), (squared_half(by_seed) + spread_of_runs(values)) ** 0.5
    lowest = -np.inf if np.nanmin(values) < 0 else 0.0
    return Estimate(mean, max(mean - half, lowest), mean + half)
