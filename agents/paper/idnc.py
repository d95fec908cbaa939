"""``idnc``: instantly decodable coding that is blind to rates."""

import numpy as np

from agents.paper.selection import select_among
from agents.paper.stages import assign, target_capacities
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.actions import xor_action
from agents.scheduling.losses import LOSS_AWARE
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Ints, Observation
from d2d_env.views.delivery import ALL_ALIKE, lasting_chances
from d2d_env.views.demand import demand_of, packets_wanted, useful_links


class Idnc(ReferencePolicy):
    """Greedy MWIS on the graph without rates, weighted by wants, sent at the weakest target's rate.

    Args:
        max_transmitters: Each further one is chosen among the devices left idle. None sets no
            limit; being blind to rates, the transmitters then jam each other.
        loss_aware: Whether a link counts by its chance of delivery, where each has its own.
    """

    _is_loss_aware = True

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        max_transmitters: int | None = 1,
        seed: int | None = None,
        loss_aware: bool = True,
    ) -> None:
        super().__init__(env, seed=seed)
        if max_transmitters is not None and max_transmitters < 1:
            raise ValueError(f"max_transmitters must be 1 or more, or None; got {max_transmitters}")
        self._max_transmitters = max_transmitters
        self._is_loss_aware = bool(LOSS_AWARE.checked("loss_aware", loss_aware))

    def decide(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        files, wants = Files(*map(pack, demand_of(obs))), packets_wanted(obs, False).astype(float)
        links = (useful_links(obs) & (obs["capacity"] > 0)).astype(np.float64)
        power, (served_by, file_for) = np.zeros(num_devices), np.full((2, num_devices), -1)
        chance = lasting_chances(obs) if self._is_loss_aware else ALL_ALIKE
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
    """Each sender picks its XOR by its own row of ``weights``, and the heaviest is chosen."""
    best, best_weight, best_files = -1, 0.0, file_for
    for sender in np.flatnonzero(links.any(axis=1)).tolist():
        own_links, chosen = np.zeros_like(links), np.full_like(file_for, -1)
        own_links[sender] = links[sender]
        select_among(files, own_links, weights[sender], False, chosen)
        if (weight := weights[sender] @ (chosen >= 0)) > best_weight:
            best, best_weight, best_files = sender, weight, chosen
    np.copyto(file_for, best_files, where=best_files >= 0)
    return best
