"""The constants of an experiment: one frozen, validated value."""

import copy
import dataclasses
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from d2d_env.arguments.fields import checked, choice, document_arguments, listing, matrix, number
from d2d_env.arguments.networks import checked_networks
from d2d_env.arguments.radio import check_radio
from d2d_env.arguments.subsets import check_testbed
from d2d_env.files.feasibility import check_reachable, check_requests
from d2d_env.files.layouts.link_units import LINK_UNITS
from d2d_env.files.matrices import MATRICES, UnitOfHeader, read_network
from d2d_env.files.sizes import agreed, device_counts, file_counts
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES


class _Implied(int):
    """A size that the user did not give. It is worked out anew when other arguments change."""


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

    num_devices: int = number(_Implied(20), 2, MAX_DEVICES, "N, the number of devices")
    num_files: int = number(_Implied(15), 1, MAX_FILES, "F, the number of files")
    file_size_bits: float = number(1e6, 1e-3, 1e15, "B, the size of a file")
    bandwidth_hz: float = number(1e6, 1e-3, 1e15, "W; a slot at rate R lasts B/(W*R) seconds")
    cell_radius_m: float = number(500.0, 1e-3, 1e7, "circumradius of the hexagonal cell")
    min_distance_m: float = number(10.0, 1e-6, 1e7, "shorter links count as this long")
    max_power_dbm_hz: float = number(-42.6, -500, 500, "power density at full power")
    noise_dbm_hz: float = number(-174.0, -500, 500, "noise density")
    path_loss_db: float = number(148.0, 0, 500, "path loss at 1 km")
    path_loss_slope_db: float = number(37.6, 0, 200, "path loss per decade of distance")
    shadowing_db: float = number(4.0, 0, 100, "log-normal deviation, per link and episode")
    fading: str = choice(("per-slot", "static", "none", "jakes"), "how Rayleigh fading runs")
    demand_ratio: float = number(0.5, 0, 1, "share of the files that a device lacks", ends=False)
    rate_threshold: float = number(0.5, 0, 1e12, "R_th, the lowest rate wanted, in bit/s/Hz")
    max_slots: int = number(_Implied(0), 1, 10**12, "slots before truncation (default: 2*N*F)")
    cache: Any = matrix("your own NxF matrix of 0 and 1")
    positions_m: Any = matrix("your own positions, with or without heights, or a trajectory")
    snr_db: Any = matrix("your own NxN or TxNxN [from, to] SNR at full power, before fading")
    action_mode: str = choice(("schedule", "roles", "power", "ranked"), "the action space")
    links: Any = matrix("your own links, as a matrix, a trace or an edge list; they become snr_db")
    link_unit: Any = choice(LINK_UNITS, "of links, unless their header says it", optional=True)
    position_unit: Any = choice(
        ("m", "km", "cm", "mm", "degrees"), "the same for positions", optional=True
    )
    devices: Any = listing("those of your own matrices to keep: names, or a count")
    device_names: Any = listing("for the rows of matrices that have no names")
    csi_correlation: float = number(1.0, 0, 1, "rho, between the reported and the true fading")
    speed_m_s: float = number(0.0, 0, 1e4, "of each device, straight until the cell's edge")
    trajectory: Any = matrix("your own rows of time in s, device, x and y")
    rates: Any = listing("the rates on offer, or lte (default: any)")
    slot_overhead_s: float = number(0.0, 0, 1e9, "signalling time added to every slot")
    carrier_hz: float = number(2e9, 1, 1e13, "sets the Doppler shift of jakes fading")
    report_age_s: float = number(0.0, 0, 1e9, "how old the CSI of jakes fading is")
    erasure_probability: float = number(0.0, 0, 0.999, "that a reception is lost anyway")
    coding: str = choice(("xor", "rlnc"), "what the env sends if an action leaves that open")
    networks: Any = field(
        default=None, metadata={"help": "your own model: module:name, or a folder", "kind": object}
    )
    random_devices: Any = number(None, 2, MAX_DEVICES, "so many of your own, drawn per episode")
    trace_start: str = choice(("first", "random"), "the slot of a trace that an episode starts at")
    power_offsets_db: Any = listing("added to the full power, one value a device")
    wants: Any = matrix("your own NxF matrix of 0 and 1: the files that each device requests")
    requests: Any = number(None, 1, MAX_FILES, "files that each device draws among those it lacks")
    popularity: float = number(0.0, 0, 20, "the Zipf exponent of those draws; file 0 is the first")
    num_candidates: int = number(4, 1, MAX_DEVICES, "the senders that the ranked mode offers")

    if not TYPE_CHECKING:  # Editors then complete the fields.

        def __new__(cls, **arguments: Any) -> Self:
            check_argument_names(arguments)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        for argument in dataclasses.fields(self):
            value = getattr(self, argument.name)
            if value is None and isinstance(argument.default, _Implied):
                value = argument.default
            self._set(argument.name, value if type(value) is _Implied else checked(argument, value))
        for name, value in read_network(vars(self)).items():
            self._set(name, value)
        self._set("networks", checked_networks(vars(self), _DEFAULTS))
        check_requests(vars(self))
        counts = self._device_counts()
        if self.random_devices is not None:
            check_testbed(self.random_devices, counts, self.snr_db)
            counts = {"random_devices": self.random_devices}
        elif len(set(counts.values())) == 1 and not self._draws_files:
            check_reachable(vars(self))
        self._adopt_size("num_devices", counts)
        self._adopt_size("num_files", self._file_counts())
        if isinstance(self.max_slots, _Implied):
            slots = 2 * self.num_devices * self.num_files / (1 - self.erasure_probability)
            self._set("max_slots", _Implied(slots))
        if self.trace_start == "random" and not self._is_replayed:
            raise ValueError("trace_start is for links that are a T×N×N trace, and there is none")
        check_radio(vars(self))

    def _set(self, name: str, value: Any) -> None:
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
        return self.is_stale or self.erasure_probability > 0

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

    def replace(self, **changes: Any) -> Self:
        """Change some arguments.

        Args:
            **changes: Their new values.

        Returns:
            A new scenario. Sizes and limits that were implied are worked out anew.

        Raises:
            ValueError: For a bad argument.
        """
        kept = vars(self) | ({} if self.links is None else {"snr_db": None})
        return type(self)(**overridden(kept, changes))

    def arguments(self) -> dict[str, Any]:
        """What it takes to rebuild this scenario.

        Returns:
            Keyword arguments, without what the rest implies. Those that the first release lacked
            are left out at their defaults.
        """
        unused = {name for name in LATER_ARGUMENTS if _same(getattr(self, name), _DEFAULTS[name])}
        implied = {"max_slots"}
        unused |= set() if self.links is None else {"snr_db"}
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later arguments."""
        for argument in dataclasses.fields(self):
            self._set(argument.name, state.get(argument.name, argument.default))


document_arguments(Scenario)
_DEFAULTS = {argument.name: argument.default for argument in dataclasses.fields(Scenario)}
_NAMES = list(_DEFAULTS)
LATER_ARGUMENTS = _NAMES[_NAMES.index("action_mode") + 1 :]
VERSION_3_ARGUMENTS = _NAMES[_NAMES.index("carrier_hz") :]
VERSION_4_ARGUMENTS = _NAMES[_NAMES.index("wants") :]
_DESCRIPTIVE = ("links", "link_unit", "position_unit", "devices", "device_names")
# Names, and the way in which the matrices were given, change no episode.
_compared = operator.attrgetter(*(name for name in _NAMES if name not in _DESCRIPTIVE))
_ALTERNATIVES = [("snr_db", "links"), ("positions_m", "trajectory"), ("wants", "requests")]


def overridden(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``arguments | changes``, without what belonged to the matrices that are replaced."""
    given = {name for name in changes if name != "wants" or changes[name] is not None}
    replaced = {name for pair in _ALTERNATIVES if given & set(pair) for name in pair}
    replaced |= changes.keys() & MATRICES
    if changes.get("wants") is not None or changes.get("requests", 0) is None:
        replaced.add("popularity")
    own = {name for name in MATRICES if arguments.get(name) is not None}
    if own and own <= replaced:
        replaced |= {"device_names", "devices"}
    is_links_unit = isinstance(arguments.get("link_unit"), UnitOfHeader) or "snr_db" in changes
    if "links" in own & replaced and is_links_unit:
        replaced.add("link_unit")
    kept = {name: value for name, value in arguments.items() if name not in replaced}
    return {**kept, **changes}


def _plain(value: Any) -> Any:
    """Without the subclasses that mark what the user did not give."""
    return next((kind(value) for kind in (int, str) if isinstance(value, kind)), value)


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    is_array = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
    return np.array_equal(one, other) if is_array else bool(one == other)


def check_argument_names(names: Any) -> None:
    """Raise if a name is no argument of ``Scenario``, and list those that are."""
    for name in names:
        if name not in _NAMES:
            raise UnknownArgumentError(
                f"unknown scenario argument {name!r}; valid: {', '.join(_NAMES)} "
                f"(got an unexpected keyword argument {name!r})"
            )
