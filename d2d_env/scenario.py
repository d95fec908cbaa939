"""The constants of an experiment: one frozen, validated value."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from d2d_env.arguments.radio import check_radio, checked_rates
from d2d_env.files.layouts.link_units import LINK_UNITS
from d2d_env.files.matching import checked_names
from d2d_env.files.matrices import MATRICES, UnitOfHeader, check_reachable, read_network
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES


class _Implied(int):
    """A size that the user did not give. It is worked out anew when other arguments change."""


class UnknownArgumentError(TypeError, ValueError):
    """Clients such as TorchRL probe for arguments, and expect Python's own error and words."""


def _number(default: float, low: float, high: float, meaning: str, *, ends: bool = True) -> Any:
    kind = int if isinstance(default, int) else float
    rules = {"help": meaning, "kind": kind, "range": (low, high), "ends": ends}
    return field(default=default, metadata=rules)


def _choice(choices: tuple[str, ...], meaning: str, *, optional: bool = False) -> Any:
    rules = {"help": meaning, "kind": str, "choices": choices}
    return field(default=None if optional else choices[0], metadata=rules)


def _matrix(meaning: str) -> Any:
    return field(default=None, repr=False, metadata={"help": meaning, "kind": np.ndarray})


def _list(meaning: str) -> Any:
    return field(default=None, metadata={"help": meaning, "kind": tuple})


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """The keyword arguments of ``CLNC-D2D-v0``. The defaults are the paper's.

    Matrices are given as arrays or paths, and held as read-only copies. They set ``num_devices``
    and ``num_files``. Positions are held in metres, and ``links`` also as ``snr_db``.
    A bad argument raises a ``ValueError`` that names it.
    """

    num_devices: int = _number(_Implied(20), 2, MAX_DEVICES, "N, the number of devices")
    num_files: int = _number(_Implied(15), 1, MAX_FILES, "F, the number of files")
    file_size_bits: float = _number(1e6, 1e-3, 1e15, "B, the size of a file")
    bandwidth_hz: float = _number(1e6, 1e-3, 1e15, "W; a slot at rate R lasts B/(W*R) seconds")
    cell_radius_m: float = _number(500.0, 1e-3, 1e7, "circumradius of the hexagonal cell")
    min_distance_m: float = _number(10.0, 1e-6, 1e7, "shorter links count as this long")
    max_power_dbm_hz: float = _number(-42.6, -500, 500, "power density at full power")
    noise_dbm_hz: float = _number(-174.0, -500, 500, "noise density")
    path_loss_db: float = _number(148.0, 0, 500, "path loss at 1 km")
    path_loss_slope_db: float = _number(37.6, 0, 200, "path loss per decade of distance")
    shadowing_db: float = _number(4.0, 0, 100, "log-normal deviation, per link and episode")
    fading: str = _choice(("per-slot", "static", "none"), "how often Rayleigh fading is drawn")
    demand_ratio: float = _number(0.5, 0, 1, "share of the files that a device wants", ends=False)
    rate_threshold: float = _number(0.5, 0, 1e12, "R_th, the lowest rate wanted, in bit/s/Hz")
    max_slots: int = _number(_Implied(0), 1, 10**12, "slots before truncation (default: 2*N*F)")
    cache: Any = _matrix("your own NxF matrix of 0 and 1")
    positions_m: Any = _matrix("your own positions, with or without heights, or a trajectory")
    snr_db: Any = _matrix("your own NxN or TxNxN [from, to] SNR at full power, before fading")
    action_mode: str = _choice(("schedule", "roles", "power"), "the action space")
    links: Any = _matrix("your own links, as a matrix, a trace or an edge list; they become snr_db")
    link_unit: Any = _choice(LINK_UNITS, "of links, unless their header says it", optional=True)
    position_unit: Any = _choice(("m", "km", "degrees"), "the same for positions", optional=True)
    devices: Any = _list("those of your own matrices to keep: names, or a count")
    device_names: Any = _list("for the rows of matrices that have no names")
    csi_correlation: float = _number(1.0, 0, 1, "rho, between the reported and the true fading")
    speed_m_s: float = _number(0.0, 0, 1e4, "of each device, straight until the cell's edge")
    trajectory: Any = _matrix("your own rows of time in s, device, x and y")
    rates: Any = _list("the rates on offer, or lte (default: any)")
    slot_overhead_s: float = _number(0.0, 0, 1e9, "signalling time added to every slot")

    def __new__(cls, **arguments: Any) -> Self:
        check_argument_names(arguments)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for argument in dataclasses.fields(self):
            self._set(argument.name, _checked(argument, getattr(self, argument.name)))
        for name, value in read_network(vars(self)).items():
            self._set(name, value)
        self._adopt_size("num_devices", self._device_counts())
        self._adopt_size("num_files", {} if self.cache is None else {"cache": self.cache.shape[1]})
        if isinstance(self.max_slots, _Implied):
            self._set("max_slots", _Implied(2 * self.num_devices * self.num_files))
        if self.snr_db is not None:
            check_reachable(self.snr_db, self.cache, self.device_names)
        check_radio(self)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _device_counts(self) -> dict[str, int]:
        own = {name: getattr(self, name) for name in MATRICES if getattr(self, name) is not None}
        counts = {name: matrix.shape[-2] for name, matrix in own.items()}
        if "trajectory" in own:
            counts["trajectory"] = int(self.trajectory[-1, 1]) + 1
        return counts | ({"device_names": len(self.device_names)} if self.device_names else {})

    def _adopt_size(self, size_name: str, found: dict[str, int]) -> None:
        size = getattr(self, size_name)
        sizes = found if isinstance(size, _Implied) else {size_name: size} | found
        if len(set(sizes.values())) > 1:
            told = ", ".join(f"{name} gives {count}" for name, count in sizes.items())
            raise ValueError(f"the number of {size_name.removeprefix('num_')} disagrees: {told}")
        if sizes and size_name not in sizes:
            self._set(size_name, _Implied(sizes.popitem()[1]))

    @property
    def file_time_s(self) -> float:
        """B/W: how long a slot lasts at 1 bit/s/Hz."""
        return self.file_size_bits / self.bandwidth_hz

    @property
    def has_fixed_channel(self) -> bool:
        """Whether every slot of an episode has the same channel, which is known exactly."""
        return self.has_fixed_report and not self.is_stale

    @property
    def has_fixed_report(self) -> bool:
        """Whether every slot of an episode shows the same ``capacity``."""
        return not (self._redraws_report or self._mean_changes)

    @property
    def shows_fresh_fading(self) -> bool:
        """Whether ``capacity`` differs enough from slot to slot to break a deadlock."""
        return self.csi_correlation > 0 and not self.has_fixed_report

    @property
    def _redraws_report(self) -> bool:
        return self.fading == "per-slot" and self.csi_correlation > 0

    @property
    def _mean_changes(self) -> bool:
        is_replayed = self.snr_db is not None and self.snr_db.ndim == 3
        return is_replayed or self.speed_m_s > 0 or self.trajectory is not None

    @property
    def is_stale(self) -> bool:
        """Whether the true channel differs from the reported one."""
        return self.csi_correlation < 1 and self.fading != "none"

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        kept = vars(self) | ({} if self.links is None else {"snr_db": None})
        return type(self)(**overridden(kept, changes))

    def arguments(self) -> dict[str, Any]:
        """Keyword arguments that rebuild this scenario, without what the rest implies.

        Arguments that the first release lacked are left out at their defaults.
        """
        defaults = {argument.name: argument.default for argument in dataclasses.fields(self)}
        unused = {name for name in LATER_ARGUMENTS if _same(getattr(self, name), defaults[name])}
        implied = {"max_slots"}
        unused |= set() if self.links is None else {"snr_db"}
        if self._device_counts():
            implied.add("num_devices")
        if self.cache is not None:
            implied.add("num_files")
        return {
            name: int(value)
            if isinstance(value, int)
            else str(value)
            if isinstance(value, str)
            else value
            for name, value in vars(self).items()
            if value is not None
            and name not in unused
            and not (name in implied and isinstance(value, _Implied))
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and all(
            _same(value, getattr(other, name)) for name, value in self._compared().items()
        )

    def __hash__(self) -> int:
        return hash(tuple(v for v in self._compared().values() if not isinstance(v, np.ndarray)))

    def _compared(self) -> dict[str, Any]:
        """Names, and the way in which the matrices were given, change no episode."""
        return {name: value for name, value in vars(self).items() if name not in _DESCRIPTIVE}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later arguments."""
        for argument in dataclasses.fields(self):
            self._set(argument.name, state.get(argument.name, argument.default))


_NAMES = [argument.name for argument in dataclasses.fields(Scenario)]
LATER_ARGUMENTS = _NAMES[_NAMES.index("action_mode") + 1 :]
_DESCRIPTIVE = ("links", "link_unit", "position_unit", "devices", "device_names")
_ALTERNATIVES = [("snr_db", "links"), ("positions_m", "trajectory")]


def overridden(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``arguments | changes``, without what belonged to the matrices that are replaced."""
    replaced = {name for pair in _ALTERNATIVES if changes.keys() & pair for name in pair}
    replaced |= changes.keys() & MATRICES
    own = {name for name in MATRICES if arguments.get(name) is not None}
    if own and own <= replaced:
        replaced |= {"device_names", "devices"}
    is_links_unit = isinstance(arguments.get("link_unit"), UnitOfHeader) or "snr_db" in changes
    if "links" in own & replaced and is_links_unit:
        replaced.add("link_unit")
    return {name: value for name, value in arguments.items() if name not in replaced} | dict(
        changes
    )


def _same(one: Any, other: Any) -> bool:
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


def _checked(argument: dataclasses.Field[Any], value: Any) -> Any:
    name, rules = argument.name, argument.metadata
    if rules["kind"] is np.ndarray:
        return value
    if rules["kind"] is tuple:
        return checked_rates(value) if name == "rates" else checked_names(name, value)
    if rules["kind"] is str:
        if isinstance(value, UnitOfHeader) or (value is None and argument.default is None):
            return value
        if not isinstance(value, str) or value not in rules["choices"]:
            raise ValueError(f"{name} must be one of {', '.join(rules['choices'])}; got {value!r}")
        return str(value)
    if isinstance(argument.default, _Implied) and (value is None or isinstance(value, _Implied)):
        return argument.default if value is None else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number; got {value!r}")
    low, high = rules["range"]
    if not (low <= value <= high and (rules["ends"] or low < value < high)):
        span = f"from {low:g} to {high:g}" if rules["ends"] else f"above {low} and below {high}"
        raise ValueError(f"{name} must be a finite number {span}; got {value}")
    if rules["kind"] is int and value != math.floor(value):
        raise ValueError(f"{name} must be a whole number; got {value}")
    return rules["kind"](value)
