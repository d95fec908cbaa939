"""All that a picture shows of one moment."""

from typing import NamedTuple

import numpy as np

from d2d_env.engine.state import State
from d2d_env.runtime.arrays import Array
from d2d_env.scenario import Scenario

WANTED, CACHED, RECEIVED, ARRIVING = range(4)
_MOST_FILES_NAMED = 4


class Snapshot(NamedTuple):
    """The last slot, and the caches after it."""

    positions_m: Array
    cell_radius_m: float | None  # None unless the positions were drawn in the cell.
    has_geometry: bool  # False if only SNRs were given, and the devices are shown on a circle.
    files: Array  # N×F: WANTED, CACHED at the start, RECEIVED since, or ARRIVING in this slot.
    power: Array
    packets: Array
    served_by: Array
    rate: float
    rlnc: bool
    slot: int
    elapsed_s: float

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


def take_snapshot(scenario: Scenario, state: State, env: int) -> Snapshot:
    slot, arrival = int(state.slot[env]), state.arrival[env]
    has_geometry = scenario.snr_db is None or scenario.positions_m is not None
    positions_m = state.positions_m[env].copy()
    if not has_geometry:
        angles = np.linspace(0, 2 * np.pi, len(positions_m), endpoint=False)
        positions_m = np.column_stack([np.sin(angles), np.cos(angles)])
    is_drawn = scenario.snr_db is None and scenario.positions_m is None
    return Snapshot(
        positions_m=positions_m,
        cell_radius_m=scenario.cell_radius_m if is_drawn else None,
        has_geometry=has_geometry,
        files=np.select(
            [state.has[env] == 0, arrival == 0, arrival < slot],
            [WANTED, CACHED, RECEIVED],
            ARRIVING,
        ).astype(np.int8),
        power=state.power[env].copy(),
        packets=state.packets[env].copy(),
        served_by=state.served_by[env].copy(),
        rate=float(state.rate[env]),
        rlnc=bool(state.rlnc[env]),
        slot=slot,
        elapsed_s=float(state.elapsed_s[env]),
    )
