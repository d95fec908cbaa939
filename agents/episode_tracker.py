"""What one policy object keeps of each episode that it is in the middle of.

An observation names no env. So it is matched to an episode by what never changes in one, and among
envs that share all that, by which of their last slots it follows from.
"""

import zlib
from dataclasses import dataclass, field
from typing import Any

from d2d_env.runtime.arrays import Floats, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY
from d2d_env.views.demand import is_start

EpisodeState = dict[str, Any]  # What each part of a policy keeps of one episode, by its key.
_LASTING = ("initial_wants", "wants", "erasure_probability")
_CHANGING = ("has", "rank", "delay_s")
_MOST_KINDS, _MOST_ALIKE = 4096, 64  # Of the episodes that are kept.


@dataclass(eq=False)
class TrackedEpisode:
    """One episode, as it was at its last decision."""

    state: EpisodeState = field(default_factory=dict)
    seen: Observation = field(default_factory=dict)
    action: Floats | None = None
    call: int = 0  # The number of that decision, among all of the policy's.
    period: int = 1  # The decisions since the one before it.

    def fit(self, obs: Observation, scenario: Scenario) -> int:
        """How well an observation continues this episode, from 0 to 3.

        It is 3 if the last action can have led to it, 2 if it is the last observation again, and 1
        if another action can have led to it.
        """
        gained, decoded = obs["rank"] - self.seen["rank"], obs["has"] - self.seen["has"]
        waited_s = obs["delay_s"] - self.seen["delay_s"]
        if min(gained.min(), decoded.min(), waited_s.min()) < 0 or gained.max() > 1:
            return 0
        if not (gained.any() or waited_s.any()):
            return 2
        slack_s = 1e-6 * obs["delay_s"].max()  # The delays are in single precision.
        if ((waited_s > 0) & (waited_s < waited_s.max() - slack_s)).any():
            return 0
        if self.action is None or gained[self.action[: len(gained)] > 0].any():
            return 1
        if (rate := self.action[RATE_ENTRY] * MAX_CAPACITY) > 0 and gained.any() and waited_s.any():
            length_s = scenario.file_time_s / rate + scenario.slot_overhead_s
            if abs(waited_s.max() - length_s) > slack_s + 1e-4 * length_s:
                return 1
        return 3


class EpisodeTracker:
    """The episodes that a policy has decided on lately."""

    def __init__(self) -> None:
        self._episodes: dict[tuple[int, ...], list[TrackedEpisode]] = {}
        self._calls = 0

    def episode_of(self, obs: Observation, scenario: Scenario, row: int) -> TrackedEpisode:
        """Find the episode, once for each decision. ``row`` is the env's place in its batch."""
        lasting = _LASTING if scenario.has_changing_mean else (*_LASTING, "mean_capacity")
        key = (row, *(zlib.crc32(obs[name].tobytes()) for name in lasting if name in obs))
        alike = self._episodes[key] = self._episodes.pop(key, [])
        self._calls += 1
        if not alike or is_start(obs):
            alike[:] = [*alike[1 - _MOST_ALIKE :], episode := TrackedEpisode(call=self._calls - 1)]
        else:
            episode = self._continued(alike, obs, scenario) if alike[1:] else alike[0]
        episode.seen = {name: obs[name].copy() for name in _CHANGING}
        episode.period, episode.call = self._calls - episode.call, self._calls
        if len(self._episodes) > _MOST_KINDS:
            del self._episodes[next(iter(self._episodes))]
        return episode

    def _continued(
        self, alike: list[TrackedEpisode], obs: Observation, scenario: Scenario
    ) -> TrackedEpisode:
        """The episode that fits best and, among equals, whose turn it is."""
        best, best_fit = alike[-1], -1
        for episode in sorted(alike, key=lambda one: abs(one.call + one.period - self._calls)):
            if (fit := episode.fit(obs, scenario)) > best_fit:
                best, best_fit = episode, fit
            if fit == 3:
                break
        return best


# Pickles of earlier releases name these two classes. Each becomes today's as it is restored.
class Page:
    def __setstate__(self, attributes: dict[str, object]) -> None:
        attributes["state"] = attributes.pop("notes")
        _become(self, TrackedEpisode, attributes)


class Notebook:
    def __setstate__(self, attributes: dict[str, object]) -> None:
        attributes["_episodes"] = attributes.pop("_pages")
        _become(self, EpisodeTracker, attributes)


def _become(restored: object, kind: type, attributes: dict[str, object]) -> None:
    restored.__class__ = kind
    vars(restored).update(attributes)
