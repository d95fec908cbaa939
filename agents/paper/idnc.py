"""``idnc``: instantly decodable coding that is blind to rates."""

import numpy as np

from agents.paper.selection import select_among
from agents.paper.sender_sets import (
    checked_switches,
    clear_links,
    disjoint_senders,
    overlapping_sets,
    per_neighbour,
)
from agents.paper.stages import assign, target_capacities
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.actions import xor_action
from agents.scheduling.losses import LOSS_AWARE
from d2d_env.arguments.declared import Implied
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Flags, Floats, Ints, Observation
from d2d_env.views.delivery import ALL_ALIKE, lasting_chances
from d2d_env.views.demand import demand_of, packets_wanted, useful_links

Xors = list[tuple[int, Ints]]  # Each sender, with the file that it has for each listener, or -1.
_ONE = Implied(1)


class Idnc(ReferencePolicy):
    """Greedy MWIS on the graph without rates, weighted by wants, sent at the weakest target's rate.

    Args:
        max_transmitters: Each further one is chosen among the devices left idle. None sets no
            limit; being blind to rates, the transmitters then jam each other.
        loss_aware: Whether a link counts by its chance of delivery, where each has its own.
        disjoint: Cooperative IDNC, for a partly connected network: a set of senders whose
            neighbourhoods do not meet. Their number then has no limit, unless one is given.
        overlap: The same, but it accepts collisions at some listeners if it then serves more.
    """

    _is_loss_aware, _is_disjoint, _overlaps = True, False, False

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        max_transmitters: int | None = _ONE,
        seed: int | None = None,
        loss_aware: bool = True,
        disjoint: bool = False,
        overlap: bool = False,
    ) -> None:
        super().__init__(env, seed=seed)
        if max_transmitters is not None and max_transmitters < 1:
            raise ValueError(f"max_transmitters must be 1 or more, or None; got {max_transmitters}")
        self._is_disjoint, self._overlaps = checked_switches(disjoint, overlap, self.scenario)
        is_unlimited = (self._is_disjoint or self._overlaps) and max_transmitters is _ONE
        self._max_transmitters = None if is_unlimited else max_transmitters
        self._is_loss_aware = bool(LOSS_AWARE.checked("loss_aware", loss_aware))

    def decide(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        files, wants = Files(*map(pack, demand_of(obs))), packets_wanted(obs, False).astype(float)
        links = (useful_links(obs) & (obs["capacity"] > 0)).astype(np.float64)
        power, (served_by, file_for) = np.zeros(num_devices), np.full((2, num_devices), -1)
        chance = lasting_chances(obs) if self._is_loss_aware else ALL_ALIKE
        if self._is_disjoint or self._overlaps:
            choose = _overlapping_xors if self._overlaps else _disjoint_xors
            delivery, linked = links * chance if chance.size else links, obs["capacity"] > 0
            for sender, xor in choose(files, delivery, wants, linked, self._max_transmitters):
                power[sender], served_by[xor >= 0], file_for[xor >= 0] = 1.0, sender, xor[xor >= 0]
        else:
            for _ in range(self._max_transmitters or num_devices):
                if chance.size:
                    sender = _select_by_chance(files, links, wants * chance, file_for)
                else:
                    sender = select_among(files, links, wants, False, file_for)
                if sender < 0:
                    break
                power[sender] = 1.0
                assign(served_by, file_for, sender)
                busy = (power > 0) | (served_by >= 0)
                links[busy] = links[:, busy] = 0
        capacities = target_capacities(snr_matrix(obs["capacity"]), power, served_by)
        rate = float(capacities[served_by >= 0].min()) if power.any() else 0.0
        return xor_action(power, served_by, file_for, rate, num_files)


def _disjoint_xors(
    files: Files, delivery: Floats, wants: Floats, linked: Flags, most: int | None
) -> Xors:
    """Senders that no device hears two of. ``delivery`` is the chance of a useful packet."""
    links = (delivery > 0).astype(np.float64)
    weights, xors = _offers(files, links, per_neighbour(wants, linked) * delivery)
    return [(sender, xors[sender]) for sender in disjoint_senders(weights, linked, most)]


def _overlapping_xors(
    files: Files, delivery: Floats, wants: Floats, linked: Flags, most: int | None
) -> Xors:
    """The best of several greedy sets, with XORs for the listeners that meet no collision."""
    worth = delivery * per_neighbour(wants**2, linked)
    best: tuple[float, Xors] = 0.0, []
    for senders in overlapping_sets(worth, linked, most):
        links = np.zeros_like(delivery)
        links[senders] = clear_links(senders, linked) & (delivery[senders] > 0)
        weights, xors = _offers(files, links, worth)
        if weights.sum() > best[0]:
            best = weights.sum(), [(one, xors[one]) for one in senders if weights[one] > 0]
    return best[1]


def _select_by_chance(files: Files, links: Floats, weights: Floats, file_for: Ints) -> int:
    totals, xors = _offers(files, links, weights)
    if not totals[best := int(totals.argmax())] > 0:
        return -1
    np.copyto(file_for, xors[best], where=xors[best] >= 0)
    return best


def _offers(files: Files, links: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """Let each sender pick its XOR by its own row of ``weights``.

    Return the weight of each XOR, and the file that it has for each listener, or -1.
    """
    totals, xors = np.zeros(len(links)), np.full(links.shape, -1)
    for sender in np.flatnonzero(links.any(axis=1)).tolist():
        own_links = np.zeros_like(links)
        own_links[sender] = links[sender]
        select_among(files, own_links, weights[sender], False, xors[sender])
        totals[sender] = weights[sender] @ (xors[sender] >= 0)
    return totals, xors
