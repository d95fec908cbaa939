"""From episodes to the figures that a paper reports."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.comparison.episode import Episode

PARTIAL = "over the finished episodes only, which flatters a policy that fails the hard ones"

_RESAMPLES = 2000
_VALUES_AT_ONCE = 2**22


class Estimate(NamedTuple):
    """A value with its bootstrap 95% interval. One episode gives no interval: the ends are NaN."""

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


def paired_ratio(episodes: Iterable[Episode], reference: Iterable[Episode]) -> Estimate | None:
    own_s, other_s = ({e.seed: e.completion_time_s for e in side} for side in (episodes, reference))
    return _ratio((own_s.get(seed), other_s.get(seed)) for seed in own_s | other_s)


def _ratio(pairs: Iterable[tuple[float | None, float | None]]) -> Estimate | None:
    ratios = [own / other if own and other else None for own, other in pairs]
    found = estimate([ratio for ratio in ratios if ratio is not None], geometric_mean)
    return PartialEstimate(*found) if found and None in ratios else found


def summarise(episodes: Sequence[Episode], reference: Sequence[Episode]) -> Summary:
    finished = [episode for episode in episodes if episode.finished]

    def per_episode(name: str, statistic: Callable[..., Any] = np.mean) -> float | None:
        return float(statistic([getattr(one, name) for one in finished])) if finished else None

    def per_slot(name: str) -> float:
        slots = [max(episode.slots, 1) for episode in episodes]
        return float(np.average([getattr(one, name) for one in episodes], weights=slots))

    is_timed = episodes[0].decision_time_s is not None
    return Summary(
        episodes=len(episodes),
        unfinished=len(episodes) - len(finished),
        mean_time_s=per_episode("completion_time_s"),
        median_time_s=per_episode("completion_time_s", np.median),
        ratio=paired_ratio(episodes, reference),
        slots=per_episode("slots"),
        transmitters_per_slot=per_slot("transmitters_per_slot"),
        mean_wait_s=per_episode("mean_wait_s"),
        energy_j=per_episode("energy_j"),
        under_threshold_share=per_slot("under_threshold_share"),
        rlnc_share=per_slot("rlnc_share"),
        decision_time_s=per_slot("decision_time_s") if is_timed else None,
        ratio_to_optimum=_ratio((one.completion_time_s, one.optimum_s) for one in episodes),
        ratio_to_bound=_ratio((one.completion_time_s, one.lower_bound_s) for one in episodes),
    )
