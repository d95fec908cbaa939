"""A scenario's network as a picture: its devices, and the SNR of each link."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from d2d_env.engine.simulator import Simulator
from d2d_env.rendering.snapshot import take_snapshot
from d2d_env.scenario import Scenario

_MOST_LINKS, _MOST_NAMES = 400, 100


def draw_network(scenario: Scenario) -> Figure:
    """Draw the network of seed 0, before fading. Each half of a line is the link from its end."""
    simulator = Simulator(scenario, 1)
    simulator.start({0: np.random.default_rng(0)})
    snapshot, snr = take_snapshot(simulator, 0), simulator.state.mean_snr[0]
    places, (senders, receivers) = snapshot.positions_m, np.nonzero(snr)
    snr_db = 10 * np.log10(snr[senders, receivers])
    shown = np.argsort(snr_db)[-_MOST_LINKS:]
    halves = np.stack([places[senders], (places[senders] + places[receivers]) / 2], axis=1)

    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = figure.subplots()
    if snapshot.edges is not None and np.ptp(snr_db) == 0:
        axes.add_collection(LineCollection(list(halves), color="#0072b2", lw=1))
        count = f"{len(snapshot.edges):,} linked pairs"
    else:
        lines = LineCollection(list(halves[shown]), array=snr_db[shown], cmap="viridis_r", lw=1.4)
        axes.add_collection(lines)
        figure.colorbar(lines, ax=axes, label="SNR from this end (dB)", shrink=0.8)
        count = f"{len(snr_db):,} links"
        count = f"the strongest {len(shown)} of {count}" if len(shown) < len(snr_db) else count
    axes.scatter(places[:, 0], places[:, 1], s=40, c="white", edgecolors="#222222", zorder=4)
    box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
    for device, place in enumerate(places if len(places) <= _MOST_NAMES else ()):
        name = snapshot.names[device] if snapshot.names else str(device)
        axes.annotate(
            name, place, (5, 5), textcoords="offset points", size=8, bbox=box, parse_math=False
        )
    axes.set_title(f"{len(places)} devices, {count}", fontsize="medium")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.1)
    if snapshot.has_geometry:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set_axis_off()
    return figure
