"""The network of one episode: the scenario's own matrices, and what is drawn in Python."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from d2d_env.arguments.losses import Losses
from d2d_env.arguments.subsets import draw_devices
from d2d_env.files.feasibility import may_be_wanted
from d2d_env.files.layouts.link_units import as_snr_db
from d2d_env.files.reading import Names
from d2d_env.files.sizes import Arguments, device_counts
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks
from d2d_env.runtime.reach import possible_links

_DEVICES_STREAM, _TRACE_STREAM = 8, 9


class Network(NamedTuple):
    """What is None is drawn by the kernels."""

    cache: Marks | None = None
    positions_m: Floats | None = None
    snr_db: Floats | None = None
    trajectory: Floats | None = None
    power_offsets_db: Sequence[float] | None = None
    device_names: Names | None = None
    wants: Marks | None = None
    erasure_probability: Losses = 0.0
    first_slot: int = 0  # The slot of a trace at which the episode starts.


def own_network(settings: Arguments) -> Network:
    return Network(*(settings[name] for name in Network._fields[:-1]))


def varies(settings: Arguments) -> bool:
    """Whether episodes need ``draw_network``."""
    is_drawn = settings["networks"] is not None or settings["random_devices"] is not None
    return is_drawn or settings["trace_start"] == "random"


def draw_network(settings: Arguments, key: int) -> Network:
    """Draw one episode's network. ``settings`` are all arguments of the scenario."""
    parts = {} if settings["networks"] is None else settings["networks"].draw(key, settings)
    if "links" in parts:
        radio = (settings[name] for name in ("max_power_dbm_hz", "noise_dbm_hz", "bandwidth_hz"))
        parts = parts | {"snr_db": as_snr_db(parts["links"], parts["link_unit"], *radio)}
    network = own_network({**settings, **parts})
    if wanted := settings["random_devices"]:
        rng = np.random.default_rng([key, _DEVICES_STREAM])
        linked = possible_links(_count(network), network.snr_db, network.erasure_probability)
        can_finish = functools.partial(_can_finish, network, settings)
        network = _among(network, draw_devices(rng, wanted, linked, can_finish))
    if (
        settings["trace_start"] == "random"
        and network.snr_db is not None
        and network.snr_db.ndim == 3
    ):
        rng = np.random.default_rng([key, _TRACE_STREAM])
        network = network._replace(first_slot=int(rng.integers(len(network.snr_db))))
    return network


def _can_finish(network: Network, settings: Arguments, devices: Ints) -> bool:
    """Whether these devices want something, and together cache all that they want."""
    if settings["fallback_s"] is not None:
        return True
    wants = None if network.wants is None else network.wants[devices]
    if network.cache is None:
        return wants is None or bool(wants.any())
    wanted = may_be_wanted({**settings, "cache": network.cache[devices], "wants": wants}).any(
        axis=0
    )
    return bool(wanted.any() and network.cache[devices][:, wanted].any(axis=0).all())


def _count(network: Network) -> int:
    return max(device_counts(network._asdict()).values())


def _among(network: Network, devices: Array) -> Network:
    names = network.device_names or tuple(map(str, range(_count(network))))
    kept: dict[str, Any] = {"device_names": tuple(names[device] for device in devices)}
    for name in ("cache", "wants", "positions_m", "power_offsets_db"):
        if (part := getattr(network, name)) is not None:
            kept[name] = np.asarray(part)[devices]
    if isinstance(network.erasure_probability, np.ndarray):
        kept["erasure_probability"] = network.erasure_probability[devices[:, None], devices]
    if network.snr_db is not None:
        kept["snr_db"] = network.snr_db[..., devices[:, None], devices]
    if network.trajectory is not None:
        rows = kept["trajectory"] = network.trajectory[np.isin(network.trajectory[:, 1], devices)]
        rows[:, 1] = np.searchsorted(devices, rows[:, 1])
    return network._replace(**kept)
