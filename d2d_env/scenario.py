"""The constants of an experiment: one frozen, validated value."""

import dataclasses
import math
import numbers
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from d2d_env.files.matrices import check_reachable, checked_matrix
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES


class _Implied(int):
    """A size that the user did not give. It is worked out anew when other arguments change."""


class UnknownArgumentError(TypeError, ValueError):
    """Clients such as TorchRL probe for arguments, and expect Python's own error and words."""


def _number(default: float, low: float, high: float, meaning: str, *, ends: bool = True) -> Any:
    kind = int if isinstance(default, int) else float
    rules = {"help": meaning, "kind": kind, "range": (low, high), "ends": ends}
    return field(default=default, metadata=rules)


def _choice(choices: tuple[str, ...], meaning: str) -> Any:
    return field(default=choices[0], metadata={"help": meaning, "kind": str, "choices": choices})


def _matrix(meaning: str) -> Any:
    return field(default=None, repr=False, metadata={"help": meaning, "kind": np.ndarray})


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """The keyword arguments of ``CLNC-D2D-v0``. The defaults are the paper's.

    Matrices are given as arrays or paths, and held as read-only copies. They set ``num_devices``
    and ``num_files``. A bad argument raises a ``ValueError`` that names it.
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
    positions_m: Any = _matrix("your own Nx2 positions")
    snr_db: Any = _matrix("your own NxN or TxNxN [from, to] SNR at full power, before fading")
    action_mode: str = _choice(("schedule", "roles", "power"), "the action space")

    def __new__(cls, **arguments: Any) -> Self:
        check_argument_names(arguments)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for argument in dataclasses.fields(self):
            self._set(argument.name, _checked(argument, getattr(self, argument.name)))
        self._adopt_size("num_devices", 0, "cache", "positions_m", "snr_db")
        self._adopt_size("num_files", 1, "cache")
        if isinstance(self.max_slots, _Implied):
            self._set("max_slots", _Implied(2 * self.num_devices * self.num_files))
        if self.snr_db is not None:
            check_reachable(self.snr_db, self.cache)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _adopt_size(self, size_name: str, axis: int, *matrix_names: str) -> None:
        size = getattr(self, size_name)
        sizes = {} if isinstance(size, _Implied) else {size_name: size}
        for name in matrix_names:
            if (matrix := getattr(self, name)) is not None:
                sizes[name] = matrix.shape[-2:][axis]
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
        """Whether every slot of an episode has the same channel."""
        return self.fading != "per-slot" and (self.snr_db is None or self.snr_db.ndim == 2)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def arguments(self) -> dict[str, Any]:
        """Keyword arguments that rebuild this scenario, without the sizes that the rest imply."""
        implied = {"max_slots"}
        if any(matrix is not None for matrix in (self.cache, self.positions_m, self.snr_db)):
            implied.add("num_devices")
        if self.cache is not None:
            implied.add("num_files")
        return {
            name: int(value) if isinstance(value, int) else value
            for name, value in vars(self).items()
            if value is not None and not (name in implied and isinstance(value, _Implied))
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(tuple(v for v in vars(self).values() if not isinstance(v, np.ndarray)))


def check_argument_names(names: Any) -> None:
    """Raise if a name is no argument of ``Scenario``, and list those that are."""
    valid = [argument.name for argument in dataclasses.fields(Scenario)]
    for name in names:
        if name not in valid:
            raise UnknownArgumentError(
                f"unknown scenario argument {name!r}; valid: {', '.join(valid)} "
                f"(got an unexpected keyword argument {name!r})"
            )


def _checked(argument: dataclasses.Field[Any], value: Any) -> Any:
    name, rules = argument.name, argument.metadata
    if rules["kind"] is np.ndarray:
        return None if value is None else checked_matrix(name, value)
    if rules["kind"] is str:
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
