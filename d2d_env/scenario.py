"""The constants of an experiment: one frozen, validated value."""

import copy
import dataclasses
import operator
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from d2d_env.arguments.declared import TOPICS, DeclaredArguments, Implied
from d2d_env.arguments.doubts import check_requests, doubts_of
from d2d_env.arguments.fields import (
    Unsaid,
    checked,
    document_arguments,
)
from d2d_env.arguments.losses import check_bursts, highest_loss, shortest_burst_slots
from d2d_env.arguments.mesh import is_mesh_law
from d2d_env.arguments.networks import Networks, checked_networks
from d2d_env.arguments.radio import check_link_unit, check_radio
from d2d_env.arguments.subsets import check_testbed
from d2d_env.files.feasibility import check_reachable
from d2d_env.files.layouts.link_units import DELIVERY_UNITS, GRAPH, SLOTTED_UNITS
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

_Implied = Implied  # Pickles of earlier releases name it so.
_RARE_RUN = 30  # A run of losses is so many times its mean length once in e³⁰.


class _ImpliedRates(tuple[float, ...]):
    """The one rate that delivery ratios and graphs bring, unless the user gives others."""


class UnknownArgumentError(TypeError, ValueError):
    """An unknown argument. Clients such as TorchRL probe for those, and expect a TypeError."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(DeclaredArguments):
    """The keyword arguments of ``CLNC-D2D-v0``. The defaults are the paper's.

    Matrices are given as arrays or paths, and held as read-only copies. They set ``num_devices``
    and ``num_files``. Positions are held in metres, and ``links`` also as ``snr_db``.

    Raises:
        ValueError: For a bad argument, which it names.

    Example:
        >>> Scenario(num_devices=10, fading="static").replace(num_files=4).max_slots
        80
    """

    __slots__ = ("_given_name",)  # Outside ``vars``, which holds just the arguments.

    if not TYPE_CHECKING:  # Editors then complete the fields.

        def __new__(cls, **arguments: object) -> Self:
            check_argument_names(arguments)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        given_rates = None if isinstance(self.rates, _ImpliedRates) else self.rates
        for argument in dataclasses.fields(self):
            value = getattr(self, argument.name)
            if value is None and isinstance(argument.default, Implied):
                value = argument.default
            self._set(argument.name, value if type(value) is Implied else checked(argument, value))
        for name, value in read_network(vars(self)).items():
            self._set(name, value)
        self._set("networks", checked_networks(vars(self), _DEFAULTS))
        self._settle_radio(given_rates)
        check_requests(vars(self), self.has_requests)
        counts = self._device_counts()
        if self.random_devices is not None:
            check_testbed(self.random_devices, counts, self.snr_db, self.erasure_probability)
            counts = {"random_devices": self.random_devices}
        elif len(set(counts.values())) == 1 and not self._draws_files:
            check_reachable(vars(self))
        self._adopt_size("num_devices", counts)
        self._adopt_size("num_files", self._file_counts())
        if isinstance(self.max_slots, Implied):
            self._set("max_slots", Implied(self._ample_slots()))
        if self.trace_start == "random" and not self._is_replayed:
            raise ValueError("trace_start is for links that are a T×N×N trace, and there is none")
        check_radio(vars(self))
        check_bursts(self.erasure_burst_slots, self.erasure_probability, self.highest_loss)
        for doubt in doubts_of(vars(self)):
            warnings.warn(str(doubt), stacklevel=3)
        check_link_unit(vars(self))

    def _settle_radio(self, given_rates: object) -> None:
        """Let delivery ratios and graphs bring one rate and no fading, so time counts slots."""
        counts_slots = self.links is not None and self.link_unit in SLOTTED_UNITS
        counts_slots |= bool(self.networks and self.networks.has_delivery_ratios)
        if isinstance(self.fading, Unsaid):
            self._set("fading", Unsaid("none" if counts_slots else "per-slot"))
        if given_rates is None:
            self._set("rates", _ImpliedRates([1.0]) if counts_slots else None)
        elif counts_slots and self.rates is None:
            self._set("rates", "any")

    def _ample_slots(self) -> float:
        """Enough slots for one packet each over the worst link, and for a long run of losses."""
        chance = 1 - self.highest_loss
        slots = 2 * self.num_devices * self.num_files / chance
        if self.has_link_losses or self.erasure_burst_slots:
            run_slots = self.erasure_burst_slots or 1 / chance
            slots += _RARE_RUN * max(run_slots, shortest_burst_slots(self.highest_loss))
        return slots

    @property
    def _has_delivery_ratios(self) -> bool:
        return self.links is not None and self.link_unit in DELIVERY_UNITS

    @property
    def highest_loss(self) -> float:
        """The highest ``erasure_probability`` among the links that deliver anything."""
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
        sizes = found if isinstance(size, Implied) else {size_name: size} | found
        if (count := agreed(sizes, size_name.removeprefix("num_"))) and size_name not in sizes:
            self._set(size_name, Implied(count))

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
        return not (self._redraws_report or self.has_changing_mean)

    @property
    def shows_fresh_fading(self) -> bool:
        """Whether ``capacity`` differs enough from slot to slot to break a deadlock."""
        return self.csi_correlation > 0 and self.fading != "jakes" and not self.has_fixed_report

    @property
    def _redraws_report(self) -> bool:
        return self.fading == "per-slot" and self.csi_correlation > 0

    @property
    def has_changing_mean(self) -> bool:
        """Whether ``mean_capacity`` changes within an episode."""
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
        """Give the scenario as a policy may know it.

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
        return named(type(self)(**overridden(kept, changes)), given_name(self))

    @property
    def _of_links(self) -> set[str]:
        """The arguments that ``links`` has set."""
        if self._has_delivery_ratios:
            return {"snr_db", "erasure_probability"}
        return set() if self.links is None else {"snr_db"}

    def arguments(self) -> dict[str, Any]:
        """Give the keyword arguments that rebuild this scenario.

        Returns:
            Keyword arguments, without what the rest implies. Those that the first release lacked
            are left out at their defaults.
        """
        unused = {name for name in _LATER if is_same(getattr(self, name), _DEFAULTS[name])}
        implied = {"max_slots"}
        unused |= self._of_links
        if self._device_counts():
            implied.add("num_devices")
        if self._file_counts():
            implied.add("num_files")
        unused |= {name for name in implied if isinstance(getattr(self, name), Implied)}
        return {
            name: _plain(value)
            for name, value in vars(self).items()
            if value is not None and name not in unused
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and all(map(is_same, _compared(self), _compared(other)))

    def __hash__(self) -> int:
        return hash(tuple([v for v in _compared(self) if not isinstance(v, np.ndarray)]))

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_given_name": given_name(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restore a pickle. That of an earlier release lacks the later arguments."""
        self._set("_given_name", state.get("_given_name"))
        for argument in dataclasses.fields(self):
            self._set(argument.name, state.get(argument.name, argument.default))


document_arguments(Scenario, TOPICS)
_DEFAULTS = {argument.name: argument.default for argument in dataclasses.fields(Scenario)}
_Named = TypeVar("_Named", bound=Scenario)
_NAMES = list(_DEFAULTS)
# The first version of our file formats that holds each argument.
FIRST_VERSIONS = {one.name: one.metadata["since"] for one in dataclasses.fields(Scenario)}
_LATER = [name for name, version in FIRST_VERSIONS.items() if version > 1]
DESCRIPTIVE = ("links", "link_unit", "position_unit", "devices", "device_names", "file_names")
# Names, and the way in which the matrices were given, change no episode.
_compared = operator.attrgetter(*(name for name in _NAMES if name not in DESCRIPTIVE))
_ALTERNATIVES = [("snr_db", "links"), ("positions_m", "trajectory"), ("wants", "requests")]


def given_name(scenario: Scenario) -> str | None:
    """The name or the file that the user started from."""
    return getattr(scenario, "_given_name", None)


def named(scenario: _Named, name: str | None) -> _Named:
    scenario._set("_given_name", name)
    return scenario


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
    has_own_links = any(changes.get(name) is not None for name in ("links", "snr_db"))
    if has_own_links and _is_drawn_mesh(arguments.get("networks")):
        replaced.add("networks")
    kept = {name: value for name, value in arguments.items() if name not in replaced}
    return {**kept, **changes}


def _is_drawn_mesh(networks: object) -> bool:
    return is_mesh_law(networks) or (isinstance(networks, Networks) and networks.is_mesh)


def is_mesh(scenario: Scenario) -> bool:
    """Whether a scenario has the collision model, on a drawn graph or on the user's own."""
    units = scenario.networks.link_units if scenario.networks else (scenario.link_unit,)
    return units == (GRAPH,) or _is_drawn_mesh(scenario.networks) or given_name(scenario) == "mesh"


def _plain(value: object) -> object:
    """A value without the subclass that marks it as not given by the user."""
    if isinstance(value, Implied):
        return int(value)
    if isinstance(value, str) or (isinstance(value, Networks) and value.is_mesh):
        return str(value)
    return tuple(value) if isinstance(value, tuple) else value


def is_same(one: object, other: object) -> bool:
    """Whether two values of one argument are equal."""
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one is other or np.array_equal(one, other)
    return not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray) and one == other


def check_argument_names(names: Iterable[str]) -> None:
    """Raise if a name is no argument of ``Scenario``, and list those that are."""
    for name in names:
        if name not in _NAMES:
            raise UnknownArgumentError(
                f"unknown scenario argument {name!r}; valid: {', '.join(_NAMES)} "
                f"(got an unexpected keyword argument {name!r})"
            )
