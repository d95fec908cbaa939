"""``clnc``, ``clnc-sum-capacity`` and ``ra-idnc``: Algorithm 3, and its first stage."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from agents.actions import xor_action
from agents.paper import power, stages
from agents.paper.priorities import paper_priorities
from agents.paper.selection import first_links, select_transmitter
from agents.paper.stages import Stage
from agents.policy import Policy, Priorities, checked_priorities
from d2d_env.arrays import Array, Observation
from d2d_env.bits import pack
from d2d_env.shannon import snr_matrix


class Clnc(Policy):
    """Add transmitters while the sum capacity grows, and keep the stage of highest weight.

    Each part can be swapped alone.

    Args:
        priorities: ``(obs, scenario) -> N`` weights of the receivers.
        power_control: ``(snr, served_by) -> N`` shares of full power. None is the power game.
        mwis: ``graph -> vertices``, of which those of the first one's transmitter are used. None
            makes Algorithm 2's choice without the graph, which is far faster.
    """

    def __init__(
        self,
        env: Any,
        *,
        priorities: Priorities = paper_priorities,
        power_control: Callable[[Array, Array], Array] | None = None,
        mwis: Callable[[Any], Sequence[Any]] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(env, seed=seed)
        self._priorities, self._power_control, self._mwis = priorities, power_control, mwis

    def act(self, obs: Observation) -> Array:
        kept = self._keep(self._stages(obs))
        if kept is None:  # No useful link exists in this slot.
            kept = stages.empty_stage(len(obs["has"]))
        return xor_action(kept.power, kept.served_by, kept.file_for, kept.rate, obs["has"].shape[1])

    def _keep(self, grown: Iterator[Stage]) -> Stage | None:
        return max(reversed(list(grown)), key=lambda stage: stage.weight, default=None)

    def _stages(self, obs: Observation) -> Iterator[Stage]:
        """Algorithm 3: one more transmitter a round, for as long as the sum capacity improves."""
        has, threshold = obs["has"], self.scenario.rate_threshold
        has_bits, snr = pack(has), snr_matrix(obs["capacity"])
        priorities = checked_priorities(self._priorities(obs, self.scenario), len(has))
        stage, lowest = stages.empty_stage(len(has)), 0.0  # The first stage may be under R_th.
        links = first_links(has_bits, obs["capacity"], threshold)
        while True:
            file_for = stage.file_for.copy()
            sender = self._select(has, has_bits, links, priorities, file_for)
            if sender < 0:
                return
            served_by = stages.assign(stage.served_by, file_for, sender)
            powers = self._allocate(snr, served_by)
            grown = Stage(*stages.settle(snr, powers, served_by, file_for, priorities, lowest))
            if grown.sum_capacity <= stage.sum_capacity:
                return
            yield grown
            stage, lowest = grown, threshold
            links = stages.free_links(has_bits, snr, stage.power, stage.served_by, threshold)

    def _select(
        self, has: Array, has_bits: Array, links: Array, priorities: Array, file_for: Array
    ) -> int:
        if self._mwis is None:
            return select_transmitter(has_bits, links, priorities, True, file_for)
        from agents.paper.graph import graph_of_links

        vertices = self._mwis(graph_of_links(has, links, priorities)) if links.any() else []
        sender = vertices[0].transmitter if vertices else -1
        for vertex in vertices:
            if vertex.transmitter == sender:
                file_for[vertex.receiver] = vertex.file
        return sender

    def _allocate(self, snr: Array, served_by: Array) -> Array:
        if self._power_control is None:
            return power.play(snr, served_by, power.MAX_ITERATIONS)[0]
        shares = np.array(self._power_control(snr.copy(), served_by.copy()), np.float64)
        if shares.shape != served_by.shape or not (shares.min() >= 0 and shares.max() <= 1):
            raise ValueError(f"power_control must return N shares from 0 to 1; got {shares}")
        return shares * np.isin(np.arange(len(shares)), served_by)


class ClncSumCapacity(Clnc):
    """The other reading of Algorithm 3: keep the last stage, whose sum capacity is highest."""

    def _keep(self, grown: Iterator[Stage]) -> Stage | None:
        return max(grown, key=lambda stage: stage.sum_capacity, default=None)


class RaIdnc(Clnc):
    """Rate-aware IDNC: Algorithm 2, with one transmitter at full power."""

    def _keep(self, grown: Iterator[Stage]) -> Stage | None:
        return next(grown, None)
