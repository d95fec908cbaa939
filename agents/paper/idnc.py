"""``idnc``: instantly decodable coding that is blind to rates."""

import numpy as np

from agents.paper.disjoint import checked_disjoint, disjoint_senders, per_neighbour
from agents.paper.selection import select_among
from agents.paper.stages import assign, target_capacities
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.actions import xor_action
from agents.scheduling.losses import LOSS_AWARE
from d2d_env.arguments.declared import Implied
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.views.delivery import ALL_ALIKE, lasting_chances
from d2d_env.views.demand import demand_of, packets_wanted, useful_links

_ONE = Implied(1)


class Idnc(ReferencePolicy):
    """Greedy MWIS on the graph without rates, weighted by wants, sent at the weakest target's rate.

    Args:
        max_transmitters: Each further one is chosen among the devices left idle. None sets no
            limit; being blind to rates, the transmitters then jam each other.
        loss_aware: Whether a link counts by its chance of delivery, where each has its own.
        disjoint: Cooperative IDNC, for a partly connected network: a set of senders whose
            neighbourhoods do not meet. Their number then has no limit, unless one is given.
    """

    _is_loss_aware, _is_disjoint = True, False

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        max_transmitters: int | None = _ONE,
        seed: int | None = None,
        loss_aware: bool = True,
        disjoint: bool = False,
    ) -> None:
        super().__init__(env, seed=seed)
        if max_transmitters is not None and max_transmitters < 1:
            raise ValueError(f"max_transmitters must be 1 or more, or None; got {max_transmitters}")
        self._is_disjoint = checked_disjoint(disjoint, self.scenario)
        is_unlimited = self._is_disjoint and max_transmitters is _ONE
        self._max_transmitters = None if is_unlimited else max_transmitters
        self._is_loss_aware = bool(LOSS_AWARE.checked("loss_aware", loss_aware))

    def decide(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        files, wants = Files(*map(pack, demand_of(obs))), packets_wanted(obs, False).astype(float)
        links = (useful_links(obs) & (obs["capacity"] > 0)).astype(np.float64)
        power, (served_by, file_for) = np.zeros(num_devices), np.full((2, num_devices), -1)
        chance = lasting_chances(obs) if self._is_loss_aware else ALL_ALIKE
        if self._is_disjoint:
            wants = per_neighbour(wants, linked := obs["capacity"] > 0)
            weights, xors = _offers(files, links, wants * (chance if chance.size else links))
            for sender in disjoint_senders(weights, linked, self._max_transmitters):
                is_target = xors[sender] >= 0
                power[sender], served_by[is_target] = 1.0, sender
                file_for[is_target] = xors[sender, is_target]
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


def _select_by_chance(files: Files, links: Floats, weights: Floats, file_for: Ints) -> int:
    totals, xors = _offers(files, links, weights)
    if not totals[best := int(totals.argmax())] > 0:
        return -1
    np.copyto(file_for, xors[best], where=xors[best] >= 0)
    return best


def _offers(files: Files, links: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """Each sender picks its XOR by its own row of ``weights``. Return the weight of each XOR, and
    the file that it has for each listener, or -1."""
    totals, xors = np.zeros(len(links)), np.full(links.shape, -1)
    for sender in np.flatnonzero(links.any(axis=1)).tolist():
        own_links = np.zeros_like(links)
        own_links[sender] = links[sender]
        select_among(files, own_links, weights[sender], False, xors[sender])
        totals[sender] = weights[sender] @ (xors[sender] >= 0)
    return totals, xors
