"""All that a picture shows of one moment."""

from typing import NamedTuple

import numpy as np

from d2d_env.arguments.episode import Network
from d2d_env.engine.simulator import Simulator
from d2d_env.engine.state import IN_TRUTH, lost_from
from d2d_env.runtime.arrays import Array, Floats, Ints
from d2d_env.runtime.text import printable

WANTED, CACHED, RECEIVED, ARRIVING, UNWANTED, RELAYED = range(6)
_MOST_FILES_NAMED = 4


class Snapshot(NamedTuple):
    """The last slot, and the caches after it."""

    positions_m: Floats
    cell_radius_m: float | None  # None unless the positions were drawn in the cell.
    has_geometry: bool  # False if only SNRs were given, and the devices are shown on a circle.
    # N×F: WANTED, CACHED at the start, RECEIVED since, or ARRIVING in this slot. A file that was
    # not requested is UNWANTED while it is lacked, and RELAYED once it has come.
    files: Array
    power: Floats
    packets: Array
    served_by: Ints
    lost_from: Array
    rate: float
    rlnc: bool
    slot: int
    elapsed_s: float
    names: tuple[str, ...] | None  # Safe to show.

    @property
    def has_requests(self) -> bool:
        return bool((self.files >= UNWANTED).any())

    def packet_name(self, device: int, plus: str) -> str:
        files = np.flatnonzero(self.packets[device])
        if self.rlnc:
            return "RLNC"
        if len(files) > _MOST_FILES_NAMED:
            return f"XOR of {len(files)}"
        return plus.join(f"f{file}" for file in files)

    def power_text(self, device: int) -> str:
        percent = 100 * self.power[device]
        return f"{percent:.0f}%" if percent >= 1 else "<1%"


def shown_names(network: Network) -> tuple[str, ...] | None:
    """Long ones, such as addresses, are cut to their ends."""
    names = [printable(name) for name in network.device_names or ()]
    return tuple(name if len(name) <= 12 else f"…{name[-11:]}" for name in names) or None


def on_a_circle(count: int) -> Array:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def take_snapshot(simulator: Simulator, env: int) -> Snapshot:
    state = simulator.state
    scenario = simulator.group_of(env).scenario
    network = simulator.network_of(env)
    slot, arrival = int(state.slot[env]), state.arrival[env]
    has_own_places = network.positions_m is not None or network.trajectory is not None
    has_geometry = network.snr_db is None or has_own_places
    positions_m = state.positions_m[env, :, :2].copy()
    if not has_geometry:
        positions_m = on_a_circle(len(positions_m))
    is_drawn = network.snr_db is None and (not has_own_places or scenario.speed_m_s > 0)
    lacks, is_other = state.has[env] == 0, (state.wants[env] == 0) & scenario.has_requests
    if simulator.base_stations:  # The devices do not wait for these from each other.
        is_other |= simulator.base_stations.missed[env] > 0
    return Snapshot(
        positions_m=positions_m,
        cell_radius_m=scenario.cell_radius_m if is_drawn else None,
        has_geometry=has_geometry,
        files=np.select(
            [lacks & is_other, lacks, arrival == 0, is_other, arrival < slot],
            [UNWANTED, WANTED, CACHED, RELAYED, RECEIVED],
            ARRIVING,
        ).astype(np.int8),
        power=state.power[env].copy(),
        packets=state.packets[env].copy(),
        served_by=state.served_by[env, IN_TRUTH].copy(),
        lost_from=lost_from(state.served_by[env]),
        rate=float(state.rate[env]),
        rlnc=bool(state.rlnc[env]),
        slot=slot,
        elapsed_s=float(state.elapsed_s[env]),
        names=shown_names(network),
    )
