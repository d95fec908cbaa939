"""What a ratio can be of: our measures, and a user's own."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from agents.adapters.loading import load_policy
from agents.comparison.running.episode import Episode

TIME = "completion_time"
# By name: ``(first observation, slots) -> number``.
OwnMeasures = Mapping[str, Callable[..., float]]


class Measure(NamedTuple):
    name: str
    field: str  # Of ``Episode``; empty for a user's own.
    title: str
    unit: str = ""
    higher_is_better: bool = False
    by_means: bool = False  # Some values have no logarithm, so a ratio is that of two means.

    def of(self, episode: Episode) -> float | None:
        """None unless the episode finished."""
        if not episode.finished:
            return None
        own = episode.measures or {}
        if (value := getattr(episode, self.field) if self.field else own.get(self.name)) is None:
            raise ValueError(
                f"these results were saved without the {self.title.lower()}; run them again"
            )
        return value

    def heading(self, statistic: str) -> str:
        return statistic + f" ({self.unit})" * bool(self.unit)

    def method(self, reference: str) -> str:
        """What a ratio of it is, as a sentence."""
        how = "the ratio of the mean" if self.by_means else "the geometric mean of per-seed ratios"
        remark = " Higher is better." * self.higher_is_better
        if self.name == "energy":
            remark = " It counts transmitting only, so read it with the time."
        return f"{self.title}, as {how} to {reference}" + "'s" * self.by_means + f".{remark}"


MEASURES = {
    TIME: Measure(TIME, "completion_time_s", "Completion time", "s"),
    "energy": Measure("energy", "energy_j", "Energy", "J"),
    "waiting_time": Measure("waiting_time", "mean_wait_s", "Waiting time", "s"),
    "decoding_delay": Measure("decoding_delay", "decoding_delay_s", "Decoding delay", "s"),
}
BY_TIME = MEASURES[TIME]
_SHORT = {"time": TIME, "wait": "waiting_time", "delay": "decoding_delay"}
# The other columns of our files.
_TAKEN = "study argument value rate_threshold format_version is_reference tuned measure notes"


def checked_measure(name: str, own: Iterable[str] = ()) -> str:
    if name in (own := list(own)):
        return name
    plain = str(name).replace("-", "_").replace(" ", "_")
    if (full := _SHORT.get(plain, plain)) not in MEASURES:
        raise ValueError(f"measure must be one of {', '.join([*MEASURES, *own])}; got {name!r}")
    return full


def measure_of(
    name: str, own: Mapping[str, bool] | None, episodes: Iterable[Episode] = ()
) -> Measure:
    """``own`` tells whether higher is better, for each of the user's. ``episodes`` are all that
    will be shown together, so that their ratios are of one kind."""
    if (name := checked_measure(name, own or ())) in MEASURES:
        return MEASURES[name]
    words = name.replace("_", " ")
    found = Measure(name, "", words[0].upper() + words[1:], "", bool(own and own[name]))
    values = (found.of(episode) for episode in episodes)
    return found._replace(by_means=any(value is not None and value <= 0 for value in values))


def directions(measures: Any) -> dict[str, bool]:
    """Check a user's measures. Return whether higher is better, for each."""
    if not isinstance(measures, Mapping) or not all(map(callable, measures.values())):
        raise ValueError(f"measures must map names to functions; got {measures!r:.80}")
    taken = {*MEASURES, *_SHORT, *_TAKEN.split(), *(f.name for f in dataclasses.fields(Episode))}
    for name in measures:
        if not (isinstance(name, str) and re.match(r"\w", name) and name.isprintable()):
            raise ValueError(f"a measure's name must start with a letter or a digit; got {name!r}")
        if name in taken:
            raise ValueError(f"the name {name!r} is that of one of our columns; choose another")
    return {name: bool(getattr(one, "higher_is_better", False)) for name, one in measures.items()}


def load_measures(paths: Iterable[str]) -> OwnMeasures:
    """Each ``module:name`` is a function, or a mapping from names to functions."""
    measures: dict[str, Any] = {}
    for path in paths:
        found = load_policy(path, "measure")
        named = found if isinstance(found, Mapping) else {path.rpartition(":")[2]: found}
        if twice := measures.keys() & named.keys():
            raise ValueError(f"two measures are called {min(twice)!r}")
        measures |= named
    return measures
