"""One policy on one seed, and what is measured of it."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.adapters.recorder import PlayedSlot
from agents.comparison.running.labelled import LabelledPolicy, PolicyError
from d2d_env import Scenario
from d2d_env.runtime.arrays import Info, Observation
from d2d_env.runtime.limits import RATE_TOLERANCE
from d2d_env.views.demand import still_wanted


@dataclass(frozen=True)
class Episode:
    """What one policy did on one seed.

    ``completion_time_s`` and ``mean_wait_s`` are None unless the episode finished.

    ``mean_wait_s`` is the time until a wanted file became usable, averaged over all wanted files.
    ``decoding_delay_s`` is the paper's: the time in which a device wanted files and decoded none,
    averaged over the devices. ``idnc_delay_slots`` is the IDNC literature's: it counts only the
    slots in which such a device received a packet intact.

    With requests, ``hit_ratio``, ``d2d_ratio`` and ``miss_ratio`` are the shares that the device's
    own cache, the other devices and the base station serve. ``request_delay_s`` is the mean time
    until a request is met, with a hit as 0. ``mean_wait_s`` leaves the hits out.
    """

    policy: str
    seed: int
    finished: bool
    completion_time_s: float | None
    elapsed_s: float
    slots: int
    transmitters_per_slot: float
    mean_wait_s: float | None
    energy_j: float
    under_threshold_share: float
    rlnc_share: float
    decision_time_s: float | None = None  # Per slot, by the wall clock.
    optimum_s: float | None = None
    lower_bound_s: float | None = None
    decoding_delay_s: float | None = None
    run: int = 0  # Among the training runs that share the label.
    measures: Mapping[str, float] | None = field(default=None, hash=False)  # The user's own.
    hit_ratio: float | None = None
    d2d_ratio: float | None = None
    miss_ratio: float | None = None
    request_delay_s: float | None = None
    idnc_delay_slots: float | None = None


REQUEST_FIELDS = ("hit_ratio", "d2d_ratio", "miss_ratio", "request_delay_s")
IDNC_FIELD = "idnc_delay_slots"
# By name: ``(first observation, slots) -> number``.
OwnMeasures = Mapping[str, Callable[..., float]]


def by_policy(episodes: Iterable[Episode]) -> dict[str, list[Episode]]:
    found: dict[str, list[Episode]] = {}
    for episode in episodes:
        found.setdefault(episode.policy, []).append(episode)
    return found


class MeasureError(PolicyError):
    """A user's own measure raised. The message names it and the seed."""


class Slot(NamedTuple):
    """What a user's measure gets for each slot."""

    obs: Observation  # After the slot.
    duration_s: float
    energy_j: float  # Of all transmitters.
    info: Info  # The env's: ``power``, ``files``, ``served_by``, ``elapsed_s``, ...


class _Tally:
    """Sums up the slots of an episode as they are played."""

    def __init__(self, scenario: Scenario, keeps_slots: bool) -> None:
        self._threshold, self._keeps_slots = scenario.rate_threshold, keeps_slots
        self.full_power_w = 10 ** (scenario.max_power_dbm_hz / 10 - 3) * scenario.bandwidth_hz
        self.kept: list[Slot] = []  # The first has no length, and shows the start.
        self.slots = self.transmitters = self.slow_slots = self.rlnc_slots = 0
        self._fallback_s = scenario.fallback_s or 0.0
        self.requests = self.misses = self.wanted = self._missing = 0
        self.waited_s = self.full_power_s = self.elapsed_s = self.delay_s = 0.0
        self.completion_time_s: float | None = None

    def __call__(self, slot: PlayedSlot) -> None:
        full_power_s = 0.0
        if info := slot.info:
            self.slots += self.wanted > 0  # Or else no slot is played.
            self.transmitters += int(np.count_nonzero(info["power"]))
            self.slow_slots += 0 < info["rate"] * (1 + RATE_TOLERANCE) < self._threshold
            self.rlnc_slots += info["rlnc"]
            self.waited_s += self._missing * slot.duration_s
            full_power_s = float((info["power"] * slot.full_powers).sum()) * slot.duration_s
            self.full_power_s += full_power_s
            self.elapsed_s = info["elapsed_s"]
            self.completion_time_s = info.get("completion_time_s")
            if self.completion_time_s is not None:
                self.delay_s = float(slot.obs["delay_s"].mean(dtype=np.float64))
        self._missing = int(np.count_nonzero(still_wanted(slot.obs)))
        if not slot.info:
            self.wanted = self._missing
            self.requests, self.misses = (
                int(np.sum(slot.obs.get(key, 0))) for key in ("wants", "missed")
            )
        if self._keeps_slots:  # A copy, since a policy may write into its observation.
            kept = Slot(slot.obs, slot.duration_s, full_power_s * self.full_power_w, slot.info)
            self.kept[len(self.kept) if slot.info else 0 :] = [copy.deepcopy(kept)]

    @property
    def all_waits_s(self) -> float:
        """Summed over the files that devices and the base station send."""
        return self.waited_s + self._fallback_s * self.misses * (self.misses + 1) / 2

    def share(self, count: float) -> float | None:
        return count / self.requests if self.requests else None


def run_episode(
    policy: LabelledPolicy,
    seed: int,
    seed_globally: bool = False,
    measures: OwnMeasures | None = None,
) -> Episode:
    deciding_s = policy.play(seed, tally := _Tally(policy.scenario, bool(measures)), seed_globally)
    finished, slots = tally.completion_time_s is not None, max(tally.slots, 1)
    return Episode(
        policy=policy.label,
        seed=seed,
        finished=finished,
        completion_time_s=tally.completion_time_s,
        elapsed_s=tally.elapsed_s,
        slots=tally.slots,
        transmitters_per_slot=tally.transmitters / slots,
        mean_wait_s=tally.all_waits_s / max(tally.wanted + tally.misses, 1) if finished else None,
        energy_j=tally.full_power_s * tally.full_power_w,
        under_threshold_share=tally.slow_slots / slots,
        rlnc_share=tally.rlnc_slots / slots,
        decision_time_s=deciding_s / slots,
        decoding_delay_s=tally.delay_s if finished else None,
        run=policy.run,
        measures=_measured(measures or {}, tally.kept, seed, finished) or None,
        hit_ratio=tally.share(tally.requests - tally.wanted - tally.misses),
        d2d_ratio=tally.share(tally.wanted),
        miss_ratio=tally.share(tally.misses),
        request_delay_s=tally.share(tally.all_waits_s) if finished else None,
        idnc_delay_slots=policy.env._idnc_delay_slots() if finished else None,
    )


def _measured(
    measures: OwnMeasures, kept: list[Slot], seed: int, finished: bool
) -> dict[str, float]:
    """A measure that has no value for an unfinished episode is left out of it."""
    values = {}
    for name, function in measures.items():
        start, *slots = copy.deepcopy(kept)
        try:
            if not math.isfinite(value := float(function(start.obs, slots))):
                raise ValueError(f"it must give a finite number; got {value}")
            values[name] = value
        except Exception as error:
            if finished:
                raise MeasureError(
                    f"measure {name!r} failed on seed {seed}: {type(error).__name__}: {error}"
                ) from error
    return values
