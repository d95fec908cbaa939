"""The slots that ``coded-search`` finds for one observation, and the best distinct ones."""

import copy
import functools
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import packets_wanted

DRAWS = 16  # Of each slot's outcome, where packets can be lost.


class Deliveries(NamedTuple):
    """What some slots do. Every array has the slot as its first axis."""

    actions: Floats
    length: Floats  # In units of B/W.
    source: Ints  # N: the sender that each device may decode, or -1.
    chance: Floats  # N: that it does.
    has: Array  # N×F, if all of those do.


class Candidates(ABC):
    """The slots that a search found. Every array has the slot as its first axis.

    Attributes:
        lag: How far each trails the search's best, as a time in units of B/W.
        length: In the same unit.
    """

    lag: Floats
    length: Floats

    @abstractmethod
    def action(self, slot: int) -> Floats: ...

    @abstractmethod
    def source(self, slot: int) -> Ints | None:
        """The sender that each device may decode, or -1. The memory of RLNC packets keeps it."""

    @abstractmethod
    def outcomes(self, slots: Ints) -> Observation:
        """The batch of observations after these, if every packet arrives and the channel stays."""

    @abstractmethod
    def deliveries(self, slots: Ints) -> Deliveries: ...

    @abstractmethod
    def marks(self) -> Array:
        """A row for each slot, which is the same for slots that deliver the same."""

    def best_distinct(self, size: int) -> Ints:
        """The best slots that differ, by rising lag. The first is the one that the search sends."""
        best: dict[bytes, int] = {}
        marks = self.marks().reshape(len(self.lag), -1)
        delivers = np.asarray(marks.any(axis=1)).tolist()
        for slot in self.lag.argsort(kind="stable").tolist():
            if delivers[slot] or not best:
                best.setdefault(marks[slot].tobytes(), slot)
            if len(best) == size:
                break
        return np.array(list(best.values()))


class Shortlisted(NamedTuple):
    """The best distinct slots, and what each would leave."""

    present: Observation  # Before them, with any fading that is still to be drawn at its mean.
    lag: Floats
    slots: Deliveries
    file_time_s: float
    draws: int  # Of each slot's outcome.

    @classmethod
    def of(
        cls, found: Candidates, obs: Observation, scenario: Scenario, size: int
    ) -> "Shortlisted":
        best = found.best_distinct(size)
        return cls._before(found.deliveries(best), found.lag[best], obs, scenario)

    @classmethod
    def finished(cls, obs: Observation, scenario: Scenario, size: int) -> "Shortlisted":
        """Slots that take no time and change nothing, for an episode that has finished."""
        nobody = np.full((size, len(obs["has"])), -1)
        slots = Deliveries(
            actions=np.empty((size, 0)),
            length=np.zeros(size),
            source=nobody,
            chance=np.zeros(nobody.shape),
            has=obs["has"][None].repeat(size, axis=0),
        )
        return cls._before(slots, np.zeros(size), copy.deepcopy(obs), scenario)

    @classmethod
    def _before(
        cls, slots: Deliveries, lag: Floats, obs: Observation, scenario: Scenario
    ) -> "Shortlisted":
        present = {key: values for key, values in obs.items() if key != "coming_loss"}
        if not scenario.has_fixed_report:
            present["capacity"] = obs["mean_capacity"]
        return cls(
            present, lag, slots, scenario.file_time_s, DRAWS if scenario.loses_packets else 1
        )

    def filled_to(self, size: int) -> "Shortlisted":
        """Just ``size`` slots. Where there are too few, the first stands in for the rest."""
        if len(self.lag) == size:
            return self
        places = np.arange(size) * (np.arange(size) < len(self.lag))
        slots = Deliveries._make(field[places] for field in self.slots)
        return self._replace(lag=self.lag[places], slots=slots)

    @property
    def lengths_s(self) -> Floats:
        return self.slots.length * self.file_time_s

    def outcomes(self) -> dict[str, Array]:
        """A batch with ``draws`` rows for the first slot, then as many for the second, and so on.

        In one draw, a device has the same luck in every slot.
        """
        slots, now = self.slots, self.present
        decodes = _luck(self.draws, len(now["has"])) < slots.chance[:, None]
        has = np.where(decodes[..., None], slots.has[:, None], now["has"])
        after = repeated(now, len(slots.length) * self.draws)
        after["has"] = has.reshape(after["has"].shape)
        after["rank"] += decodes.reshape(after["rank"].shape)
        wanted = packets_wanted(now, by_rank=False)
        waits = (packets_wanted(after, by_rank=False) == wanted) & (wanted > 0)
        after["delay_s"] += waits * self.lengths_s.repeat(self.draws)[:, None]
        return after


def repeated(obs: Observation, count: int) -> dict[str, Array]:
    return {key: values[None].repeat(count, axis=0) for key, values in obs.items()}


@functools.lru_cache(maxsize=8)
def _luck(draws: int, num_devices: int) -> Floats:
    """Draws × N, from 0 to 1. Each device has every quantile once, so that few draws are enough."""
    quantiles = np.tile((np.arange(draws)[:, None] + 0.5) / draws, num_devices)
    return np.random.default_rng(0).permuted(quantiles, axis=0)
