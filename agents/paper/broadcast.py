"""``uncoded`` and ``rlnc``: one device sends to all that it can reach, at the slowest link."""

import numpy as np

from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.losses import LOSS_AWARE
from d2d_env import Schedule
from d2d_env.runtime.arrays import Observation
from d2d_env.views.delivery import lasting_chances
from d2d_env.views.demand import packets_wanted, still_wanted, useful_links


class Uncoded(ReferencePolicy):
    """A random device with something to give sends the file of its cache that most others want."""

    def decide(self, obs: Observation) -> Schedule:
        has, linked = obs["has"], obs["capacity"] > 0
        givers = np.flatnonzero((useful_links(obs) & linked).any(axis=1))
        if not givers.size:
            return Schedule.idle(*has.shape)
        sender = givers[self.rng.integers(givers.size)]
        schedule = _broadcast(obs, sender)
        demand = still_wanted(obs)[linked[sender]].sum(axis=0)
        schedule.files[sender, np.argmax(demand * (has[sender] > 0))] = True
        return schedule


class Rlnc(ReferencePolicy):
    """The first device of highest rank sends a random combination of all that it knows.

    With requests it mixes only the files that are still wanted by the devices that it reaches.

    Args:
        loss_aware: Where links have their own losses, the sender is instead the device that can
            expect to serve most, with each listener weighted by what it still wants.
    """

    _is_loss_aware = True

    def __init__(
        self, env: EnvOrScenario, *, seed: int | None = None, loss_aware: bool = True
    ) -> None:
        super().__init__(env, seed=seed)
        self._is_loss_aware = bool(LOSS_AWARE.checked("loss_aware", loss_aware))

    def decide(self, obs: Observation) -> Schedule:
        # With missing links, the best-informed device may be of no use to its own neighbours.
        useful = useful_links(obs, by_rank=True) & (obs["capacity"] > 0)
        if not (givers := np.flatnonzero(useful.any(axis=1))).size:
            return Schedule.idle(*obs["has"].shape)
        merit = obs["rank"]
        if self._is_loss_aware and (chance := lasting_chances(obs)).size:
            merit = (useful * chance) @ packets_wanted(obs)
        schedule = _broadcast(obs, sender := givers[np.argmax(merit[givers])])
        if "wants" in obs:
            is_wanted = still_wanted(obs)[obs["capacity"][sender] > 0].any(axis=0)
            schedule.files[sender] = is_wanted & (obs["has"][sender] > 0)
        schedule.rlnc = True
        return schedule


def _broadcast(obs: Observation, sender: int) -> Schedule:
    schedule, links = Schedule.idle(*obs["has"].shape), obs["capacity"][sender]
    schedule.power[sender], schedule.rate = 1.0, float(links[links > 0].min())
    return schedule
