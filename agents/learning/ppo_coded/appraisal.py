"""What ``ppo-coded``'s network makes of one observation, and of the slots that could follow it."""

import numpy as np
from torch import Tensor

from agents.learning.network import as_tensors
from agents.learning.ppo_coded.agent import CodedAgent, corrected
from agents.search.local_search import MOST_DEVICES
from agents.search.memory import Memory
from agents.search.slots import FEW_DEVICES
from agents.search.valuation import Prospects, Valuation, served_one_more
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation
from d2d_env.scenario import Scenario
from d2d_env.views.demand import packets_wanted
from d2d_env.views.shaping import shaped_reward, time_price
from d2d_env.views.supply import best_incoming

_FEW_WANTING = 8  # With no more, a poor channel may rightly be worth no slot.


def _is_crowded(mean_capacity: Floats) -> bool:
    """Whether there are many devices, of which most hear each other well.

    Every slot then serves nearly all. So the neediest set the finishing time, and they count for
    more than the actor has learned.
    """
    if len(mean_capacity) <= FEW_DEVICES:
        return False
    return bool(3 * np.median(mean_capacity) > np.median(mean_capacity.max(axis=0)))


class Appraisal(Valuation):
    """What the network takes each slot to be worth, in units of the shaped return.

    The actor's priorities and the critic's worths err differently, so where both are known the
    priority is their mean.

    Far from its training, the critic may think that serving everyone is not worth a slot. Slots
    then go by the actor's priority served per unit of time.
    """

    def __init__(
        self, agent: CodedAgent, obs: Observation, scenario: Scenario, memory: Memory | None
    ) -> None:
        super().__init__(obs, scenario, memory)
        self._agent, self._packet_need = agent, 1 / best_incoming(obs["mean_capacity"])
        self._initial_need = obs["initial_wants"] @ self._packet_need
        self._price, self.packet_worth = time_price(self._initial_need), np.zeros(len(self.useful))
        is_wanting = packets_wanted(obs) > 0
        wanting, alone = np.flatnonzero(is_wanting), np.eye(len(is_wanting), dtype=bool)
        weighs_packets = len(is_wanting) <= MOST_DEVICES or scenario.loses_packets
        groups = alone[wanting] if weighs_packets else is_wanting[None]
        is_served = np.vstack([np.zeros_like(is_wanting), groups])
        values, nodes = self._returns(is_served, obs["has"][None].repeat(len(is_served), axis=0))
        gains = values[1:] - values[0]
        self.priority = corrected(agent.correction(nodes[0])[:, 0].numpy(), obs, scenario)
        if _is_crowded(obs["mean_capacity"]):
            self.priority **= 2
        self.is_credible = self._would_pay(gains.sum(), wanting)
        if not self.is_credible:
            self.packet_worth = self.priority
        elif weighs_packets and wanting.size:
            self.packet_worth[wanting] = gains.clip(min=1e-3 * gains.max(initial=1e-9))
            self.priority *= self.packet_worth.sum() / self.priority.sum()
            self.priority = (self.priority + self.packet_worth) / 2

    def _would_pay(self, gain: float, wanting: Array) -> bool:
        """Whether a packet for everyone is worth one slot at the typical best rate."""
        if len(wanting) <= _FEW_WANTING:
            return True
        rate = np.median((self._obs["capacity"] * self.useful).max(axis=0)[wanting])
        return bool(gain * rate >= self._price or rate == 0)

    def price_of_time(self, first: Prospects) -> float:
        return self._price if self.is_credible else float(self.worth(first, 0.0).max())

    def worth(self, prospects: Prospects, price: float) -> Floats:
        """The return to expect from each slot.

        It starts from the slot's likeliest outcome. Each listener's other outcome then adds its
        chance times the worth of a packet.
        """
        slots, chance, length = prospects
        if not self.is_credible:
            return chance @ self.priority / length
        is_likely = (chance > 0.5) & (slots.source >= 0)
        has = self._obs["has"][None].repeat(len(chance), axis=0)
        if self._memory is not None:
            has |= self._memory.new_files(np.where(is_likely, slots.source, -1))
        # Many of the slots leave the same, so the critic values each outcome only once.
        rows = np.hstack([is_likely, has.reshape(len(has), -1)])
        _, distinct, twin = np.unique(
            rows.view(f"V{rows[0].nbytes}")[:, 0], return_index=True, return_inverse=True
        )
        worth = self._returns(is_likely[distinct], has[distinct])[0][twin]
        return worth + (chance - is_likely) @ self.packet_worth - price * length

    def _returns(self, is_served: Array, has: Marks) -> tuple[Array, Tensor]:
        """The return of each outcome, and the network's vectors of the devices.

        A return is the need that the outcome meets, plus the value of what it leaves.
        """
        after = served_one_more(self._obs, is_served)
        after["has"] |= has
        met = shaped_reward(np.zeros(1), is_served @ self._packet_need, self._initial_need)
        graph, layers = as_tensors(self._agent.describe(after, self._scenario)), self._agent.network
        nodes = layers(graph)
        return met + layers.value(nodes, graph).numpy(), nodes
