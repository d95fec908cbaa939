"""The constants of an experiment: one frozen, validated value."""

import copy
import dataclasses
import operator
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from d2d_env.arguments.fields import (
    Unsaid,
    checked,
    choice,
    document_arguments,
    number,
    own,
)
from d2d_env.arguments.losses import check_bursts, highest_loss
from d2d_env.arguments.networks import checked_networks
from d2d_env.arguments.radio import check_radio
from d2d_env.arguments.subsets import check_testbed
from d2d_env.files.feasibility import capped_requests, check_reachable, check_requests
from d2d_env.files.layouts.link_units import DELIVERY_UNITS, LINK_UNITS
from d2d_env.files.matrices import UnitOfHeader, read_network
from d2d_env.files.sizes import (
    BY_DEVICE,
    BY_FILE,
    Arguments,
    agreed,
    device_counts,
    file_counts,
    is_table,
)
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

_RARE_RUN = 30  # A run of losses is so many times its mean length once in e³⁰.


class _Implied(int):
    """A size that the user did not give. It is worked out anew when other arguments change."""


class _ImpliedRates(tuple[float, ...]):
    """The one rate that delivery ratios bring, unless the user gives others."""


class UnknownArgumentError(TypeError, ValueError):
    """Clients such as TorchRL probe for arguments, and expect Python's own error and words."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """The keyword arguments of ``CLNC-D2D-v0``. The defaults are the paper's.

    Matrices are given as arrays or paths, and held as read-only copies. They set ``num_devices``
    and ``num_files``. Positions are held in metres, and ``links`` also as ``snr_db``.

    Raises:
        ValueError: For a bad argument, which it names.

    Example:
        >>> Scenario(num_devices=10, fading="static").replace(num_files=4).max_slots
        80
    """

    num_devices: int = number(
        _Implied(20),
        2,
        MAX_DEVICES,
        "N is the number of devices.",
    )
    num_files: int = number(
        _Implied(15),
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
        "losses are independent.",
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
        "Your own measured links are a matrix, a trace or an edge list, in link_unit.",
        since=2,
    )
    link_unit: str | None = choice(
        None, LINK_UNITS, "Links are in this unit. Without it, their header must tell.", since=2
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
        "list of mappings, or a folder of scenario files.",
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
        "xor",
        ("xor", "rlnc"),
        "The env sends this kind of packet where an action leaves the files open.",
        since=3,
    )
    max_slots: int = number(
        _Implied(0),
        1,
        10**12,
        "An episode is truncated after so many slots. The default is 2·N·F, or more if packets "
        "are erased.",
    )

    if not TYPE_CHECKING:  # Editors then complete the fields.

        def __new__(cls, **arguments: object) -> Self:
            check_argument_names(arguments)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        given_rates = None if isinstance(self.rates, _ImpliedRates) else self.rates
        for argument in dataclasses.fields(self):
            value = getattr(self, argument.name)
            if value is None and isinstance(argument.default, _Implied):
                value = argument.default
            self._set(argument.name, value if type(value) is _Implied else checked(argument, value))
        for name, value in read_network(vars(self)).items():
            self._set(name, value)
        self._set("networks", checked_networks(vars(self), _DEFAULTS))
        self._settle_radio(given_rates)
        check_requests(vars(self), self.has_requests)
        counts = self._device_counts()
        if self.random_devices is not None:
            check_testbed(self.random_devices, counts, self.snr_db)
            counts = {"random_devices": self.random_devices}
        elif len(set(counts.values())) == 1 and not self._draws_files:
            check_reachable(vars(self))
        self._adopt_size("num_devices", counts)
        self._adopt_size("num_files", self._file_counts())
        if isinstance(self.max_slots, _Implied):
            self._set("max_slots", _Implied(self._ample_slots()))
        if self.trace_start == "random" and not self._is_replayed:
            raise ValueError("trace_start is for links that are a T×N×N trace, and there is none")
        check_radio(vars(self))
        check_bursts(self.erasure_burst_slots, self._highest_loss)
        if capped := capped_requests(vars(self)):
            warnings.warn(capped, stacklevel=3)

    def _settle_radio(self, given_rates: object) -> None:
        """Delivery ratios bring one rate and no fading, so that time counts slots."""
        counts_slots = self._has_delivery_ratios or bool(
            self.networks and self.networks.has_delivery_ratios
        )
        if isinstance(self.fading, Unsaid):
            self._set("fading", Unsaid("none" if counts_slots else "per-slot"))
        if given_rates is None:
            self._set("rates", _ImpliedRates([1.0]) if counts_slots else None)
        elif counts_slots and self.rates is None:
            self._set("rates", "any")

    def _ample_slots(self) -> float:
        """Enough for one packet a slot over the worst link, and for a rare long run of losses."""
        chance = 1 - self._highest_loss
        slots = 2 * self.num_devices * self.num_files / chance
        if self.has_link_losses or self.erasure_burst_slots:
            slots += _RARE_RUN * (self.erasure_burst_slots or 1 / chance)
        return slots

    @property
    def _has_delivery_ratios(self) -> bool:
        return self.links is not None and self.link_unit in DELIVERY_UNITS

    @property
    def _highest_loss(self) -> float:
        drawn = self.networks.highest_loss if self.networks else None
        return max(highest_loss(self.erasure_probability), drawn or 0.0)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _device_counts(self) -> dict[str, int]:
        drawn = {} if self.networks is None else {"networks": self.networks.num_devices}
        return device_counts(vars(self)) | drawn

    def _file_counts(self) -> dict[str, int]:
        drawn = {"networks": self.networks.num_files} if self._draws_files else {}
        return file_counts(vars(self)) | drawn

    @property
    def _draws_files(self) -> bool:
        return self.networks is not None and self.networks.num_files is not None

    def _adopt_size(self, size_name: str, found: dict[str, int]) -> None:
        size = getattr(self, size_name)
        sizes = found if isinstance(size, _Implied) else {size_name: size} | found
        if (count := agreed(sizes, size_name.removeprefix("num_"))) and size_name not in sizes:
            self._set(size_name, _Implied(count))

    @property
    def file_time_s(self) -> float:
        """B/W: how long a slot lasts at 1 bit/s/Hz."""
        return self.file_size_bits / self.bandwidth_hz

    @property
    def has_requests(self) -> bool:
        """Whether each device wants only its own files, so that the observation has ``wants``."""
        is_drawn = self.networks is not None and self.networks.has_wants
        return bool(self.wants is not None or self.requests or is_drawn)

    @property
    def plans_by_rank(self) -> bool:
        """Whether the env's own packets mix all that a sender knows, so that ranks tell enough."""
        return self.coding == "rlnc" and not self.has_requests

    @property
    def has_fixed_channel(self) -> bool:
        """Whether every slot of an episode has the same channel, and no packet is ever lost."""
        return self.has_fixed_report and not self.loses_packets

    @property
    def has_fixed_report(self) -> bool:
        """Whether every slot of an episode shows the same ``capacity``."""
        return not (self._redraws_report or self._mean_changes)

    @property
    def shows_fresh_fading(self) -> bool:
        """Whether ``capacity`` differs enough from slot to slot to break a deadlock."""
        return self.csi_correlation > 0 and self.fading != "jakes" and not self.has_fixed_report

    @property
    def _redraws_report(self) -> bool:
        return self.fading == "per-slot" and self.csi_correlation > 0

    @property
    def _mean_changes(self) -> bool:
        return self._is_replayed or self._moves

    @property
    def _is_replayed(self) -> bool:
        has_trace = self.snr_db is not None and self.snr_db.ndim == 3
        return has_trace or (self.networks is not None and self.networks.trace_slots > 1)

    @property
    def _moves(self) -> bool:
        has_tracks = self.networks is not None and self.networks.speed_m_s is not None
        return self.speed_m_s > 0 or self.trajectory is not None or has_tracks

    @property
    def is_stale(self) -> bool:
        """Whether the true channel differs from the reported one."""
        if self.fading == "jakes":
            return self._moves
        return self.csi_correlation < 1 and self.fading != "none"

    @property
    def loses_packets(self) -> bool:
        """Whether a packet can fail though ``capacity`` supports its rate."""
        return self.is_stale or self.has_link_losses or self.erasure_probability > 0

    @property
    def has_link_losses(self) -> bool:
        """Whether each link has its own ``erasure_probability``, which the observation shows."""
        is_drawn = self.networks is not None and self.networks.highest_loss is not None
        return is_drawn or not isinstance(self.erasure_probability, float)

    def constants(self) -> Self:
        """What a policy may know.

        Returns:
            The scenario, with only the name, checksum and sizes of ``networks``.
        """
        if self.networks is None or self.networks.source is None:
            return self
        known = copy.copy(self)
        known._set("networks", self.networks.sealed())
        return known

    def replace(self, **changes: object) -> Self:
        """Change some arguments.

        Args:
            **changes: Their new values.

        Returns:
            A new scenario. Sizes and limits that were implied are worked out anew.

        Raises:
            ValueError: For a bad argument.
        """
        kept = {name: value for name, value in vars(self).items() if name not in self._of_links}
        return type(self)(**overridden(kept, changes))

    @property
    def _of_links(self) -> set[str]:
        """The arguments that ``links`` has set."""
        if self._has_delivery_ratios:
            return {"snr_db", "erasure_probability"}
        return set() if self.links is None else {"snr_db"}

    def arguments(self) -> dict[str, Any]:
        """What it takes to rebuild this scenario.

        Returns:
            Keyword arguments, without what the rest implies. Those that the first release lacked
            are left out at their defaults.
        """
        unused = {name for name in _LATER if _same(getattr(self, name), _DEFAULTS[name])}
        implied = {"max_slots"}
        unused |= self._of_links
        if self._device_counts():
            implied.add("num_devices")
        if self._file_counts():
            implied.add("num_files")
        unused |= {name for name in implied if isinstance(getattr(self, name), _Implied)}
        return {
            name: _plain(value)
            for name, value in vars(self).items()
            if value is not None and name not in unused
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and all(map(_same, _compared(self), _compared(other)))

    def __hash__(self) -> int:
        return hash(tuple([v for v in _compared(self) if not isinstance(v, np.ndarray)]))

    def __setstate__(self, state: dict[str, object]) -> None:
        """A pickle of an earlier release lacks the later arguments."""
        for argument in dataclasses.fields(self):
            self._set(argument.name, state.get(argument.name, argument.default))


# Each of these arguments opens a group in the docstring.
TOPICS = {
    "num_devices": "Devices and files",
    "wants": "Requests",
    "cell_radius_m": "The cell and its channel",
    "bandwidth_hz": "The radios",
    "positions_m": "Your own network",
    "action_mode": "The agent",
}
document_arguments(Scenario, TOPICS)
_DEFAULTS = {argument.name: argument.default for argument in dataclasses.fields(Scenario)}
_NAMES = list(_DEFAULTS)
# The first version of our file formats that holds each argument.
FIRST_VERSIONS = {one.name: one.metadata["since"] for one in dataclasses.fields(Scenario)}
_LATER = [name for name, version in FIRST_VERSIONS.items() if version > 1]
DESCRIPTIVE = ("links", "link_unit", "position_unit", "devices", "device_names", "file_names")
# Names, and the way in which the matrices were given, change no episode.
_compared = operator.attrgetter(*(name for name in _NAMES if name not in DESCRIPTIVE))
_ALTERNATIVES = [("snr_db", "links"), ("positions_m", "trajectory"), ("wants", "requests")]


def overridden(arguments: Arguments, changes: Arguments) -> dict[str, Any]:
    """``arguments | changes``, without what belonged to the matrices that are replaced."""
    given = {name for name in changes if name != "wants" or changes[name] is not None}
    replaced = {name for pair in _ALTERNATIVES if given & set(pair) for name in pair}
    replaced |= changes.keys() & BY_DEVICE
    if changes.get("wants") is not None or changes.get("requests", 0) is None:
        replaced |= {"popularity", "requests_from"}
    by_file = {name for name in BY_FILE if is_table(arguments.get(name))}
    if by_file and by_file <= replaced | changes.keys():
        replaced.add("file_names")
    own = {name for name in BY_DEVICE if is_table(arguments.get(name))}
    if own and own <= replaced:
        replaced |= {"device_names", "devices"}
    is_links_unit = isinstance(arguments.get("link_unit"), UnitOfHeader) or "snr_db" in changes
    if "links" in own & replaced and is_links_unit:
        replaced.add("link_unit")
    kept = {name: value for name, value in arguments.items() if name not in replaced}
    return {**kept, **changes}


def _plain(value: object) -> object:
    """Without the subclasses that mark what the user did not give."""
    if isinstance(value, _Implied):
        return int(value)
    if isinstance(value, str):
        return str(value)
    return tuple(value) if isinstance(value, tuple) else value


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    is_array = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
    return np.array_equal(one, other) if is_array else bool(one == other)


def check_argument_names(names: Iterable[str]) -> None:
    """Raise if a name is no argument of ``Scenario``, and list those that are."""
    for name in names:
        if name not in _NAMES:
            raise UnknownArgumentError(
                f"unknown scenario argument {name!r}; valid: {', '.join(_NAMES)} "
                f"(got an unexpected keyword argument {name!r})"
            )
