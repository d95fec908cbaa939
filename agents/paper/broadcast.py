"""``uncoded`` and ``rlnc``: one device sends to all that it can reach, at the slowest link."""

import numpy as np

from agents.policy import ReferencePolicy
from d2d_env import Schedule
from d2d_env.coding.bits import count_offers, pack
from d2d_env.runtime.arrays import Array, Observation


class Uncoded(ReferencePolicy):
    """A random device with something to give sends the file of its cache that most others lack."""

    def decide(self, obs: Observation) -> Schedule:
        has, linked = obs["has"], obs["capacity"] > 0
        givers = np.flatnonzero((_offers_a_file(obs) & linked).any(axis=1))
        if not givers.size:
            return Schedule.idle(*has.shape)
        sender = givers[self.rng.integers(givers.size)]
        schedule = _broadcast(obs, sender)
        lacking = (has[linked[sender]] == 0).sum(axis=0)
        schedule.files[sender, np.argmax(lacking * (has[sender] > 0))] = True
        return schedule


class Rlnc(ReferencePolicy):
    """The first device of highest rank sends a random combination of all that it knows."""

    def decide(self, obs: Observation) -> Schedule:
        rank = obs["rank"]
        # With missing links, the best-informed device may have no news for its own neighbours.
        has_news = _offers_a_file(obs) | (rank[:, None] > rank)
        givers = np.flatnonzero((has_news & (obs["capacity"] > 0)).any(axis=1))
        if not givers.size:
            return Schedule.idle(*obs["has"].shape)
        schedule = _broadcast(obs, givers[np.argmax(rank[givers])])
        schedule.rlnc = True
        return schedule


def _offers_a_file(obs: Observation) -> Array:
    return count_offers(pack(obs["has"])) > 0


def _broadcast(obs: Observation, sender: int) -> Schedule:
    schedule, links = Schedule.idle(*obs["has"].shape), obs["capacity"][sender]
    schedule.power[sender], schedule.rate = 1.0, float(links[links > 0].min())
    return schedule
