"""Every argument of a scenario, by topic, with its default, its range and its meaning."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from d2d_env.arguments.fields import Unsaid, choice, number, own
from d2d_env.files.layouts.link_units import LINK_UNITS
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

# Each of these arguments opens a group in the docstring.
TOPICS = {
    "num_devices": "Devices and files",
    "wants": "Requests",
    "cell_radius_m": "The cell and its channel",
    "bandwidth_hz": "The radios",
    "positions_m": "Your own network",
    "action_mode": "The agent",
}


class Implied(int):
    """A size that the user did not give. It is worked out anew when other arguments change."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DeclaredArguments:
    num_devices: int = number(
        Implied(20),
        2,
        MAX_DEVICES,
        "N is the number of devices.",
    )
    num_files: int = number(
        Implied(15),
        1,
        MAX_FILES,
        "F is the number of files.",
    )
    file_size_bits: float = number(
        1e6,
        1e-3,
        1e15,
        "B is the size of each file.",
    )
    demand_ratio: float = number(
        0.5, 0, 1, "Each device lacks about this share of the files at the start.", ends=False
    )
    cache: Any = own(
        np.ndarray,
        "Your own N×F matrix of 0 and 1 says which files each device has at the start.",
    )
    file_names: Any = own(
        tuple,
        "These name the files of a cache, requests or weights that come without names.",
        since=5,
    )

    wants: Any = own(
        np.ndarray,
        "Your own N×F matrix of 0 and 1 says which files each device requests. Without it and "
        "without requests, every device wants every file.",
        since=4,
    )
    requests: int | None = number(
        None, 1, MAX_FILES, "Each device draws so many requests, anew in each episode.", since=4
    )
    requests_from: str = choice(
        Unsaid("lacking"),
        ("lacking", "library"),
        "A device draws its requests among the files that it lacks, or from the whole library "
        "whatever is cached. Use the library to compare placements.",
        since=5,
    )
    popularity: Any = number(
        0.0,
        0,
        20,
        "Requests follow a Zipf law with this exponent, in which file 0 is the most popular. It "
        "may also be F weights, as an array or a file.",
        since=4,
        or_table=True,
    )
    fallback_s: float | None = number(
        None,
        0,
        1e9,
        "A base station takes this long to send each request that no device can serve. Without "
        "it, such a request is refused.",
        since=5,
        kind=float,
    )
    d2d_range_m: float | None = number(
        None,
        0,
        1e9,
        "The devices serve a request only if one within this distance caches its file at the "
        "start. Any other is a miss, so it needs fallback_s.",
        since=6,
        kind=float,
    )

    cell_radius_m: float = number(
        500.0,
        1e-3,
        1e7,
        "Devices are placed in a hexagonal cell, whose corners are this far from its centre.",
    )
    speed_m_s: float = number(
        0.0,
        0,
        1e4,
        "Each device moves at this speed, straight on until the edge of the cell.",
        since=2,
    )
    min_distance_m: float = number(
        10.0,
        1e-6,
        1e7,
        "A shorter link counts as this long.",
    )
    path_loss_db: float = number(
        148.0,
        0,
        500,
        "This is the path loss at 1 km.",
    )
    path_loss_slope_db: float = number(
        37.6,
        0,
        200,
        "The path loss grows by this much when the distance grows tenfold.",
    )
    shadowing_db: float = number(
        4.0,
        0,
        100,
        "Each link gets log-normal shadowing with this standard deviation, once an episode.",
    )
    fading: str = choice(
        Unsaid("per-slot"),
        ("per-slot", "static", "none", "jakes"),
        "Rayleigh fading is drawn for each slot, drawn once an episode, left out, or made to "
        "follow the devices' motion by Jakes's model.",
    )
    carrier_hz: float = number(
        2e9, 1, 1e13, "The carrier frequency sets the Doppler shift of Jakes fading.", since=3
    )

    bandwidth_hz: float = number(
        1e6,
        1e-3,
        1e15,
        "W is the bandwidth. A slot at the rate R lasts B/(W·R) seconds.",
    )
    max_power_dbm_hz: float = number(
        -42.6,
        -500,
        500,
        "This is the power density of a device at full power.",
    )
    power_offsets_db: Any = own(
        tuple, "One value for each device is added to its full power.", since=3
    )
    noise_dbm_hz: float = number(
        -174.0,
        -500,
        500,
        "This is the power density of the noise.",
    )
    rates: Any = own(
        tuple,
        "A slot may use only these rates, in bit/s/Hz. Give a list, lte for that standard's "
        "table, or any, which is the default.",
        since=2,
    )
    rate_threshold: float = number(
        0.5,
        0,
        1e12,
        "R_th is the lowest rate, in bit/s/Hz, that schedulers use while they have a choice.",
    )
    slot_overhead_s: float = number(
        0.0, 0, 1e9, "This time for signalling is added to every slot.", since=2
    )
    csi_correlation: float = number(
        1.0,
        0,
        1,
        "ρ is the correlation between the reported and the true fading. At 1 the report is exact.",
        since=2,
    )
    report_age_s: float = number(
        0.0, 0, 1e9, "Under Jakes fading, the report of the channel is this old.", since=3
    )
    erasure_probability: Any = number(
        0.0,
        0,
        0.999,
        "A packet that the channel would carry is lost with this probability. It may also be N "
        "values, one for each receiver; an N×N matrix [from, to]; or text such as uniform(0, "
        "0.6), which draws each link's in each episode.",
        since=3,
        or_table=True,
    )
    erasure_burst_slots: float | None = number(
        None,
        1,
        1e6,
        "Losses come in runs of this mean length, by Gilbert's model. Without it, each slot's "
        "losses are independent. A link whose own loss is too high for that gets longer runs.",
        since=5,
        kind=float,
    )

    positions_m: Any = own(
        np.ndarray,
        "Your own positions have a row for each device, with or without heights.",
    )
    trajectory: Any = own(
        np.ndarray, "Your own trajectory has rows of a time in seconds, a device, x and y.", since=2
    )
    position_unit: str | None = choice(
        None,
        ("m", "km", "cm", "mm", "degrees"),
        "Positions are in this unit. Without it, their header tells, or they are metres.",
        since=2,
    )
    snr_db: Any = own(
        np.ndarray,
        "Your own N×N matrix [from, to] gives each link's SNR at full power, before fading. A "
        "T×N×N trace gives it for each slot.",
    )
    links: Any = own(
        np.ndarray,
        "Your own links are a matrix, a trace, an edge list or a networkx graph, in link_unit.",
        since=2,
    )
    link_unit: str | None = choice(
        None,
        LINK_UNITS,
        "Links are in this unit. Without it, their header must tell. With graph, they tell only "
        "who hears whom, and two packets collide at a listener.",
        since=2,
    )
    trace_start: str = choice(
        "first", ("first", "random"), "An episode starts at this slot of a trace.", since=3
    )
    device_names: Any = own(
        tuple, "These name the devices of matrices that come without names.", since=2
    )
    devices: Any = own(
        tuple, "Only these of your own devices are kept. Give their names, or a count.", since=2
    )
    random_devices: int | None = number(
        None, 2, MAX_DEVICES, "Each episode draws so many of your own devices.", since=3
    )
    networks: Any = own(
        object,
        "Your own model gives each episode's matrices. It is a function of a NumPy generator, a "
        "list of mappings, or a folder of scenario files. Text such as mesh(0.25) links that share "
        "of all pairs, the nearest ones.",
        since=3,
    )

    action_mode: str = choice(
        "schedule",
        ("schedule", "roles", "power", "ranked"),
        "This sets what an action says. Stock learners need ranked.",
    )
    num_candidates: int = number(
        4, 1, MAX_DEVICES, "The ranked mode offers so many candidate senders in each slot.", since=5
    )
    coding: str = choice(
        Unsaid("xor"),
        ("xor", "rlnc"),
        "The env sends this kind of packet where an action leaves the files open.",
        since=3,
    )
    max_slots: int = number(
        Implied(0),
        1,
        10**12,
        "An episode is truncated after so many slots. The default is 2·N·F, or more if packets "
        "are erased.",
    )
