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

Notes = dict[str, Any]  # What the parts of a policy keep of one episode, each under its own key.
_LASTING = ("initial_wants", "wants", "erasure_probability")
_CHANGING = ("has", "rank", "delay_s")
_MOST_KINDS, _MOST_ALIKE = 4096, 64  # Of the episodes that are kept.


@dataclass(eq=False)
class Page:
    """One episode, as it was at its last decision."""

    notes: Notes = field(default_factory=dict)
    seen: Observation = field(default_factory=dict)
    action: Floats | None = None
    call: int = 0  # The number of that decision, among all of the policy's.
    period: int = 1  # The decisions since the one before it.

    def fit(self, obs: Observation, scenario: Scenario) -> int:
        """3 if ``obs`` can be what the last action led to, 2 if it is the last observation again,
        1 if another action can have led to it, and else 0."""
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


class Notebook:
    def __init__(self) -> None:
        self._pages: dict[tuple[int, ...], list[Page]] = {}
        self._calls = 0

    def page_for(self, obs: Observation, scenario: Scenario, row: int) -> Page:
        """Call it once for each decision. ``row`` is the env's place in its batch."""
        lasting = _LASTING if scenario.has_changing_mean else (*_LASTING, "mean_capacity")
        key = (row, *(zlib.crc32(obs[name].tobytes()) for name in lasting if name in obs))
        pages = self._pages[key] = self._pages.pop(key, [])
        self._calls += 1
        if not pages or is_start(obs):
            pages[:] = [*pages[1 - _MOST_ALIKE :], page := Page(call=self._calls - 1)]
        else:
            page = self._continued(pages, obs, scenario) if pages[1:] else pages[0]
        page.seen = {name: obs[name].copy() for name in _CHANGING}
        page.period, page.call = self._calls - page.call, self._calls
        if len(self._pages) > _MOST_KINDS:
            del self._pages[next(iter(self._pages))]
        return page

    def _continued(self, pages: list[Page], obs: Observation, scenario: Scenario) -> Page:
        """Among those that fit equally well, the one whose turn it is."""
        best, best_fit = pages[-1], -1
        for page in sorted(pages, key=lambda one: abs(one.call + one.period - self._calls)):
            if (fit := page.fit(obs, scenario)) > best_fit:
                best, best_fit = page, fit
            if fit == 3:
                break
        return best
