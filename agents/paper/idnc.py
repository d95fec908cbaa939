"""``idnc``: instantly decodable coding that is blind to rates."""

from typing import Any

import numpy as np

from agents.paper.selection import select_among
from agents.paper.stages import assign, target_capacities
from agents.policy import ReferencePolicy
from agents.scheduling.actions import xor_action
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.demand import demand_of, packets_wanted, useful_links


class Idnc(ReferencePolicy):
    """Greedy MWIS on the graph without rates, weighted by wants, sent at the weakest target's rate.

    Args:
        max_transmitters: Each further one is chosen among the devices left idle. None sets no
            limit; being blind to rates, the transmitters then jam each other.
    """

    def __init__(
        self, env: Any, *, max_transmitters: int | None = 1, seed: int | None = None
    ) -> None:
        super().__init__(env, seed=seed)
        if max_transmitters is not None and max_transmitters < 1:
            raise ValueError(f"max_transmitters must be 1 or more, or None; got {max_transmitters}")
        self._max_transmitters = max_transmitters

    def decide(self, obs: Observation) -> Array:
        num_devices, num_files = obs["has"].shape
        files, wants = Files(*map(pack, demand_of(obs))), packets_wanted(obs, False).astype(float)
        links = (useful_links(obs) & (obs["capacity"] > 0)).astype(np.float64)
        power, (served_by, file_for) = np.zeros(num_devices), np.full((2, num_devices), -1)
        for _ in range(self._max_transmitters or num_devices):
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
