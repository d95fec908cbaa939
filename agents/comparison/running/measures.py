"""What a ratio can be of: our measures, and a user's own."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Self

from agents.adapters.loading import load_policy
from agents.comparison.running.episode import IDNC_FIELD, REQUEST_FIELDS, Episode, OwnMeasures
from d2d_env.scenario import Scenario

TIME, IDNC_DELAY = "completion_time", "idnc_delay"


class Measure(NamedTuple):
    name: str
    field: str  # Of ``Episode``; empty for a user's own.
    title: str
    unit: str = ""
    higher_is_better: bool = False
    by_means: bool = False  # Some values have no logarithm, so a ratio is that of two means.

    remark: str = ""  # What a reader must know of it.
    short_title: str = ""  # For a narrow column.

    def of(self, episode: Episode) -> float | None:
        """An episode's value, or None if it has none, as an unfinished one has no time."""
        if not self.field:
            return (episode.measures or {}).get(self.name)
        is_known = episode.finished or self.name in SHARES
        return getattr(episode, self.field) if is_known else None

    @property
    def title_in_a_sentence(self) -> str:
        return self.title if self.title[:3].isupper() else self.title.lower()

    def heading(self, statistic: str) -> str:
        return f"{statistic} ({self.unit})" if self.unit else statistic

    def method(self, reference: str) -> str:
        """What a ratio of it is, as a sentence."""
        how = f"the geometric mean of per-seed ratios to {reference}"
        if self.by_means:
            how = f"the ratio of the mean to {reference}'s"
        return " ".join([f"{self.title}, as {how}.", *self.remarks()])

    def remarks(self) -> list[str]:
        return [
            text for text in (self.remark, self.higher_is_better and "Higher is better.") if text
        ]

    def among(self, *groups: Sequence[Episode]) -> Self:
        """Adapt the measure to episodes that are shown together, so that their ratios are alike.

        Ratios are taken within each of the ``groups``.
        """
        for group in groups:
            idle = self.idle_seeds(group)
            values = [self.of(one) for one in group if one.seed not in idle]
            if (group and not values) or any(one is not None and one <= 0 for one in values):
                return self._replace(by_means=True)
        return self

    def idle_seeds(self, episodes: Sequence[Episode]) -> set[int]:
        """The seeds on which a time of ours is 0 for every policy, as with nothing but hits."""
        if self.by_means or not self.field:
            return set()
        return {one.seed for one in episodes} - {one.seed for one in episodes if self.of(one) != 0}


SHARES = {"hit_ratio": "Hit ratio", "d2d_ratio": "D2D ratio", "miss_ratio": "Miss ratio"}
MEASURES = {
    measure.name: measure
    for measure in (
        Measure(TIME, "completion_time_s", "Completion time", "s", short_title="Time"),
        Measure(
            "energy",
            "energy_j",
            "Energy",
            "J",
            remark="It counts transmitting only, so read it with the time.",
        ),
        Measure("waiting_time", "mean_wait_s", "Waiting time", "s", short_title="Wait"),
        Measure("decoding_delay", "decoding_delay_s", "Decoding delay", "s"),
        Measure(
            IDNC_DELAY,
            IDNC_FIELD,
            "IDNC delay",
            "slots",
            by_means=True,
            remark="The IDNC delay counts the intact packets from which a device decoded nothing.",
        ),
        Measure(
            "request_delay",
            "request_delay_s",
            "Request delay",
            "s",
            remark="The request delay is the mean over all requests, with a hit as 0.",
        ),
        *(
            Measure(name, name, title, higher_is_better=name == "hit_ratio", by_means=True)
            for name, title in SHARES.items()
        ),
    )
}
BY_TIME = MEASURES[TIME]
OF_REQUESTS = (*SHARES, "request_delay")  # A user's own measure may have one of these names.
_WITHOUT_HITS = "The waiting time leaves out hits, the requests that a device's own cache meets."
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


def measure_of(name: str, own: Mapping[str, bool] | None, *groups: Sequence[Episode]) -> Measure:
    """Find the measure of this name, among ours and the user's.

    ``own`` tells whether higher is better, for each of the user's. ``groups`` are all episodes that
    will be shown together, as for ``among``.
    """
    episodes = [episode for group in groups for episode in group]
    name, own = checked_measure(name, own or ()), own or {}
    if name in own:
        words = name.replace("_", " ")
        return Measure(name, "", words[0].upper() + words[1:], "", own[name]).among(*groups)
    found, finished = MEASURES[name], [episode for episode in episodes if episode.finished]
    if finished and all(found.of(episode) is None for episode in finished):
        cause = "have no requests, or " if name in OF_REQUESTS else ""
        raise ValueError(
            f"these results {cause}were saved without the {found.title_in_a_sentence}; "
            "run them again"
        )
    if name == "waiting_time" and any(episode.hit_ratio is not None for episode in episodes):
        found = found._replace(remark=_WITHOUT_HITS)
    return found.among(*groups)


def check_measurable(name: str, own: Iterable[str], scenario: Scenario) -> None:
    if name in OF_REQUESTS and name not in own and not scenario.has_requests:
        raise ValueError(f"{name} is a measure of requests; give requests or wants")


def further_measures(shown: Measure, own: Iterable[str], episodes: Sequence[Episode]) -> list[str]:
    """A printed table adds the user's own, and those of requests where they tell anything."""
    tell = shown.name in OF_REQUESTS or any(one.hit_ratio or one.miss_ratio for one in episodes)
    is_known = any(one.hit_ratio is not None for one in episodes)
    asked = [IDNC_DELAY] if shown.name == IDNC_DELAY else []
    return list(dict.fromkeys([*(OF_REQUESTS if tell and is_known else ()), *asked, *own]))


def directions(measures: object) -> dict[str, bool]:
    """Check a user's measures. Return whether higher is better, for each."""
    if not isinstance(measures, Mapping) or not all(map(callable, measures.values())):
        raise ValueError(f"measures must map names to functions; got {measures!r:.80}")
    taken = {*MEASURES, *_SHORT, *_TAKEN.split(), *(f.name for f in dataclasses.fields(Episode))}
    taken -= {*OF_REQUESTS, *REQUEST_FIELDS, IDNC_DELAY, IDNC_FIELD}  # Later than ``measures``.
    for name in measures:
        if not (isinstance(name, str) and re.match(r"\w", name) and name.isprintable()):
            raise ValueError(f"a measure's name must start with a letter or a digit; got {name!r}")
        if name in taken:
            raise ValueError(f"the name {name!r} is that of one of our columns; choose another")
    return {name: bool(getattr(one, "higher_is_better", False)) for name, one in measures.items()}


def load_measures(paths: Iterable[str]) -> OwnMeasures:
    """Load the user's measures.

    Each ``module:name`` is a function, or a mapping from names to functions.
    """
    measures: dict[str, Callable[..., float]] = {}
    for path in paths:
        found = load_policy(path, "measure")
        named = found if isinstance(found, Mapping) else {path.rpartition(":")[2]: found}
        if twice := measures.keys() & named.keys():
            raise ValueError(f"two measures are called {min(twice)!r}")
        measures |= named
    return measures
