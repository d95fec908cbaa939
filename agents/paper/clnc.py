"""``clnc``, ``clnc-sum-capacity`` and ``ra-idnc``: Algorithm 3, and its first stage."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from agents.paper.power import game_powers
from agents.paper.priorities import paper_priorities
from agents.paper.selection import first_links, select_transmitter
from agents.paper.stages import assign, free_links, settle
from agents.policy import EnvOrScenario, Priorities, checked_priorities
from agents.scheduling.actions import sent_rate, xor_action
from agents.scheduling.rate_aware import RateAware
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, RateRules
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.views.demand import demand_of

if TYPE_CHECKING:
    import networkx as nx

    from agents.paper.graph import Vertex

Mwis = Callable[["nx.Graph"], Sequence["Vertex"]]
PowerControl = Callable[[Array, Array], Array]

_HEAVIEST, _WIDEST, _LAST, _FIRST = range(4)  # Which stage becomes the slot.


@kernel
def _algorithm_3(
    has: Marks,
    wanted: Marks,
    capacity: Floats,
    priorities: Floats,
    plain_rules: PlainRules,
    keep: int,
    select: Callable[..., int] | None,
    allocate: PowerControl | None,
) -> Floats:
    """One more transmitter a stage, for as long as the sum capacity improves. Return the action.

    With a user's ``select`` or ``allocate``, this same function runs uncompiled.
    """
    files, snr = Files(pack(has), pack(wanted)), snr_matrix(capacity)
    num_devices, num_files = has.shape
    served_by, file_for = np.full(num_devices, -1), np.full(num_devices, -1)
    action = xor_action(np.zeros(num_devices), served_by, file_for, 0.0, num_files)
    rules = RateRules(*plain_rules)
    links = first_links(files, capacity, rules.threshold)
    lowest = last_sum = best_weight = 0.0  # The first stage may be under R_th.
    while True:
        # Algorithm 2 adds a transmitter, with its targets and their files.
        if select is None:
            sender = select_transmitter(files, links, priorities, file_for)
        else:
            sender = select(has, wanted, links, priorities, file_for)
        if sender < 0:
            return action
        assign(served_by, file_for, sender)

        # Algorithm 1 sets all powers, and the targets that fall under R_th are released.
        power = game_powers(snr, served_by) if allocate is None else allocate(snr, served_by)
        rate, sum_capacity, weight = settle(snr, power, served_by, file_for, priorities, lowest)
        if sum_capacity <= last_sum:
            return action

        # Store the best stage, and go on among the idle devices, under its interference.
        if keep == _WIDEST:
            weight = rate * (served_by >= 0).sum()
        if keep == _LAST or weight >= best_weight:
            best_weight = weight
            action = xor_action(power, served_by, file_for, sent_rate(rules, rate), num_files)
        if keep == _FIRST:
            return action
        lowest, last_sum = rules.threshold, sum_capacity
        links = free_links(files, snr, power, served_by, rules.threshold)


class Clnc(RateAware):
    """Add transmitters while the sum capacity grows, and keep the stage of highest weight.

    Each part can be swapped alone.

    Args:
        priorities: ``(obs, scenario) -> N`` weights of the receivers.
        power_control: ``(snr, served_by) -> N`` shares of full power. None is the power game.
        mwis: ``graph -> vertices``, of which those of the first one's transmitter are used. None
            makes Algorithm 2's choice without the graph, which is far faster.
    """

    _keep = _HEAVIEST

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        priorities: Priorities = paper_priorities,
        power_control: PowerControl | None = None,
        mwis: Mwis | None = None,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        super().__init__(env, margin_db=margin_db, seed=seed, **constants)
        self._priorities = priorities
        self._parts = (
            None if mwis is None else functools.partial(_select_by, mwis),
            None if power_control is None else functools.partial(_allocate_by, power_control),
        )

    def decide(self, obs: Observation) -> Array:
        priorities = checked_priorities(self._priorities(obs, self.scenario), len(obs["has"]))
        run = inspect.unwrap(_algorithm_3) if any(self._parts) else _algorithm_3
        return run(
            *demand_of(obs), obs["capacity"], priorities, self._rules, self._keep, *self._parts
        )


class ClncSumCapacity(Clnc):
    """The other reading of Algorithm 3: keep the last stage, whose sum capacity is highest."""

    _keep = _LAST


class ClncWidest(Clnc):
    """A third reading, for the table of readings: keep the stage of highest rate × targets."""

    _keep = _WIDEST


class RaIdnc(Clnc):
    """Rate-aware IDNC: Algorithm 2, with one transmitter at full power."""

    _keep = _FIRST


def _select_by(
    mwis: Mwis, has: Marks, wanted: Array, links: Array, priorities: Floats, file_for: Ints
) -> int:
    """``select_transmitter``, by a user's MWIS on the graph."""
    from agents.paper.graph import graph_of_links

    vertices = mwis(graph_of_links((has, wanted), links, priorities)) if links.any() else []
    for vertex in vertices:
        indices = vertex.transmitter, vertex.receiver, vertex.file
        if min(indices) < 0 or max(indices[:2]) >= len(has) or vertex.file >= has.shape[1]:
            raise ValueError(f"mwis must return vertices of the graph; got {vertex}")
    sender = vertices[0].transmitter if vertices else -1
    for vertex in vertices:
        if vertex.transmitter == sender:
            file_for[vertex.receiver] = vertex.file
    return sender


def _allocate_by(power_control: PowerControl, snr: Floats, served_by: Ints) -> Array:
    shares = np.array(power_control(snr.copy(), served_by.copy()), np.float64)
    if shares.shape != served_by.shape or not (shares.min() >= 0 and shares.max() <= 1):
        raise ValueError(f"power_control must return N shares from 0 to 1; got {shares}")
    return shares * np.isin(np.arange(len(shares)), served_by)
