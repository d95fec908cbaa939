"""Picking a policy's options from its grid, on the tuning seeds of a scenario."""

import functools
import itertools
import math
from collections.abc import Collection

import numpy as np

from agents.adapters.adapt import Model
from agents.comparison.running.episode import OwnMeasures, run_episode
from agents.comparison.running.labelled import LabelledPolicy
from agents.comparison.running.measures import IDNC_DELAY, directions, measure_of
from agents.comparison.running.seeds import TUNING_SEED
from agents.registry import OptionValue
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario
from d2d_env.runtime.arrays import Array, Floats

Choices = dict[str, OptionValue]
Options = tuple[tuple[str, OptionValue], ...]  # The same, to look results up by.

# A race has heats. Each gives the episodes so far, the lead in standard errors that a value needs
# to go on, and how many may. No more than a third do.
_HEATS = ((6, -1.0, 3), (18, 0.0, 1), (48, 1.0, 1))
_GLANCE, _HOPELESS = 2, -0.15  # A value that loses so much in each of its first episodes is out.
LIMIT = (
    "The tuner plays 48 episodes, so on a noisy channel it finds a gain of 5%, but often misses 2%."
)
_UNFINISHED = 10  # Such an episode counts so many times what it had used.


class Tuner:
    """Tunes a policy one option at a time, and takes only gains that stand out from the noise.

    A second pass tries the neighbours of each choice. The result must then beat the defaults
    again, on seeds that had no part in choosing it.
    """

    def __init__(
        self,
        label: str,
        given: Model,
        scenario: Scenario,
        measure: str,
        measures: OwnMeasures | None = None,
        first_seed: int = TUNING_SEED,
    ) -> None:
        self._measure = measure_of(measure, directions(measures or {}))
        self._own = {name: one for name, one in (measures or {}).items() if name == measure}
        self._policy = functools.cache(lambda o: LabelledPolicy(label, given, scenario, 0, dict(o)))
        self._episode = functools.cache(
            lambda o, index: run_episode(self._policy(o), first_seed + index, True, self._own)
        )

    def best_options(self, left_out: Collection[str] = ()) -> Choices:
        """The chosen options that differ from the policy's defaults."""
        policy, best, settled = self._policy(()), Choices(), set[str]()
        defaults = policy.model.tuning if isinstance(policy.model, RateAware) else {}
        for is_second_pass, (name, values) in itertools.product((False, True), policy.grid.items()):
            if name in settled or name in left_out:
                continue
            current, values = best.get(name, defaults.get(name, math.nan)), [*map(_plain, values)]
            if is_second_pass and _is_scale(values) and current in values:
                values = values[max(values.index(current) - 1, 0) : values.index(current) + 2]
            tried = [best | {name: value} for value in values if value != current]
            if winner := self._race(tried, best):
                best, settled = winner, set()
            settled.add(name)
        episodes = _HEATS[-1][0]
        if not best or self._gains(best, {}, range(episodes, 2 * episodes)).mean() <= 0:
            return {}
        return {
            name: value for name, value in best.items() if value != defaults.get(name, math.nan)
        }

    def _race(self, tried: list[Choices], holder: Choices) -> Choices | None:
        tried = [one for one in tried if self._gains(one, holder, range(_GLANCE)).max() > _HOPELESS]
        for episodes, lead, most in _HEATS:
            gains = [(self._gains(one, holder, range(episodes)), one) for one in tried]
            gains.sort(key=lambda entry: -entry[0].mean())
            tried = [one for gain, one in gains if _leads(gain, lead)]
            del tried[min(most, math.ceil(len(gains) / 3)) :]
        return tried[0] if tried else None

    def _gains(self, options: Choices, other: Choices, episodes: range) -> Array:
        own, theirs = (tuple(sorted(side.items())) for side in (options, other))
        return np.array([self._cost(theirs, index) - self._cost(own, index) for index in episodes])

    def _cost(self, options: Options, index: int) -> float:
        """A difference of two costs is a relative gain."""
        episode = self._episode(options, index)
        value = self._measure.of(episode)
        if not (self._own or self._measure.name == IDNC_DELAY):
            used = _UNFINISHED * max(episode.elapsed_s, episode.energy_j)
            return math.log(used if value is None else value + 1e-12)
        if value is None or not episode.finished:
            return _UNFINISHED
        # Such a measure may be 0, so it is scaled by its usual size, in place of a logarithm.
        usual = [abs(self._measure.of(self._episode((), one)) or 0) for one in range(_HEATS[0][0])]
        return value / (float(np.mean(usual)) or 1) * (-1 if self._measure.higher_is_better else 1)


def _leads(gains: Floats, standard_errors: float) -> bool:
    return bool(gains.mean() > standard_errors * gains.std(ddof=1) / math.sqrt(len(gains)))


def _is_scale(values: list[OptionValue]) -> bool:
    """Whether neighbours in the grid can be expected to do alike."""
    return values == sorted(value for value in values if isinstance(value, int | float))


def _plain(value: object) -> OptionValue:
    """Results hold the choice as JSON."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | str | None):
        raise ValueError(f"a grid holds numbers, text, truth values or None; got {value!r:.60}")
    return value


def check_tuning_seeds(reported: range) -> None:
    if reported.start < TUNING_SEED + 2 * _HEATS[-1][0] and reported.stop > TUNING_SEED:
        raise ValueError(f"tuning uses the seeds from {TUNING_SEED:,}; report others")
