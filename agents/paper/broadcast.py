"""``uncoded`` and ``rlnc``: one device sends to all that it can reach, at the slowest link."""

import numpy as np

from agents.paper.sender_sets import (
    checked_switches,
    clear_links,
    disjoint_senders,
    overlapping_sets,
    per_neighbour,
)
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.losses import LOSS_AWARE
from d2d_env import Schedule
from d2d_env.runtime.arrays import Observation
from d2d_env.views.delivery import ALL_ALIKE, lasting_chances
from d2d_env.views.demand import packets_wanted, still_wanted, useful_links


class Uncoded(ReferencePolicy):
    """A random device with something to give sends the file of its cache that most others want."""

    def decide(self, obs: Observation) -> Schedule:
        has, linked = obs["has"], obs["capacity"] > 0
        givers = np.flatnonzero((useful_links(obs) & linked).any(axis=1))
        if not givers.size:
            return Schedule.idle(*has.shape)
        sender = givers[self.rng.integers(givers.size)]
        schedule = _broadcast(obs, [sender])
        demand = still_wanted(obs)[linked[sender]].sum(axis=0)
        schedule.files[sender, np.argmax(demand * (has[sender] > 0))] = True
        return schedule


class Rlnc(ReferencePolicy):
    """The first device of highest rank sends a random combination of all that it knows.

    With requests it mixes only the files that are still wanted by the devices that it reaches.

    Args:
        loss_aware: Where links have their own losses, the sender is instead the device that can
            expect to serve most, with each listener weighted by what it still wants.
        disjoint: For a partly connected network: a set of senders whose neighbourhoods do not
            meet, each weighed in that way.
        overlap: The same, but it accepts collisions at some listeners if it then serves more.
    """

    _is_loss_aware, _is_disjoint, _overlaps = True, False, False

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        seed: int | None = None,
        loss_aware: bool = True,
        disjoint: bool = False,
        overlap: bool = False,
    ) -> None:
        super().__init__(env, seed=seed)
        self._is_loss_aware = bool(LOSS_AWARE.checked("loss_aware", loss_aware))
        self._is_disjoint, self._overlaps = checked_switches(disjoint, overlap, self.scenario)

    def decide(self, obs: Observation) -> Schedule:
        # With missing links, the best-informed device may be of no use to its own neighbours.
        useful = useful_links(obs, by_rank=True) & (linked := obs["capacity"] > 0)
        if not (givers := np.flatnonzero(useful.any(axis=1))).size:
            return Schedule.idle(*obs["has"].shape)
        chance = lasting_chances(obs) if self._is_loss_aware else ALL_ALIKE
        served, wants = useful * (chance if chance.size else 1.0), packets_wanted(obs)
        if self._is_disjoint:
            senders = disjoint_senders(served @ per_neighbour(wants, linked), linked)
        elif self._overlaps:
            worth = served * per_neighbour(wants**2, linked)
            senders = max(
                overlapping_sets(worth, linked),
                key=lambda own: worth[own][clear_links(own, linked)].sum(),
                default=[givers[0]],
            )
        else:
            senders = [givers[np.argmax((served @ wants if chance.size else obs["rank"])[givers])]]
        schedule = _broadcast(obs, senders)
        for sender in senders if "wants" in obs else ():
            is_wanted = still_wanted(obs)[linked[sender]].any(axis=0)
            schedule.files[sender] = is_wanted & (obs["has"][sender] > 0)
        schedule.rlnc = True
        return schedule


def _broadcast(obs: Observation, senders: list[int]) -> Schedule:
    schedule, links = Schedule.idle(*obs["has"].shape), obs["capacity"][senders]
    schedule.power[senders], schedule.rate = 1.0, float(links[links > 0].min())
    return schedule
