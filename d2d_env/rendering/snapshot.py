"""All that a picture shows of one moment."""

import functools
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
    has_geometry: bool  # False if only SNRs were given, and the places are ours.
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
    edges: Ints | None = None  # Of a graph, whose links are all alike: a row for each pair.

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
    """The devices' names for a picture. Long ones, such as addresses, are cut to their ends."""
    names = [printable(name) for name in network.device_names or ()]
    return tuple(name if len(name) <= 12 else f"…{name[-11:]}" for name in names) or None


def on_a_circle(count: int) -> Array:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _edges_of(network: Network) -> Ints | None:
    """The linked pairs, if some links are missing and all others are equally strong."""
    if network.snr_db is None:
        return None
    count = network.snr_db.shape[-1]
    snr_db = np.where(np.eye(count, dtype=bool), -np.inf, network.snr_db).reshape(-1, count, count)
    linked = np.isfinite(snr_db).any(axis=0)
    if len(np.unique(snr_db)) != 2 or linked.sum() == count * (count - 1):
        return None
    return np.argwhere(np.triu(linked | linked.T))


@functools.lru_cache(maxsize=4)
def _laid_out(count: int, edges: tuple[tuple[int, ...], ...]) -> Array:
    """Places at which a graph is easy to read: distances follow the numbers of hops."""
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(edges)
    if nx.is_connected(graph):
        # The spectral layout untangles it, but puts devices with the same neighbours in one place.
        apart = 0.01 * on_a_circle(count)
        start = {node: place + apart[node] for node, place in nx.spectral_layout(graph).items()}
        places = nx.kamada_kawai_layout(graph, pos=start)
    else:
        places = nx.spring_layout(graph, seed=0)
    return np.array([places[device] for device in range(count)])


def take_snapshot(simulator: Simulator, env: int) -> Snapshot:
    state = simulator.state
    scenario = simulator.group_of(env).scenario
    network = simulator.network_of(env)
    slot, arrival = int(state.slot[env]), state.arrival[env]
    has_own_places = network.positions_m is not None or network.trajectory is not None
    has_geometry = network.snr_db is None or has_own_places
    positions_m = state.positions_m[env, :, :2].copy()
    edges = _edges_of(network)
    if not has_geometry and edges is not None:
        positions_m = _laid_out(len(positions_m), tuple(map(tuple, edges.tolist())))
    elif not has_geometry:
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
        edges=edges,
    )
