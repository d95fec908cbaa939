"""The argument ``networks``: a user's own model, as a function, a list or a folder."""

import dataclasses
import functools
import hashlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from d2d_env.arguments.declared import Implied
from d2d_env.arguments.losses import highest_loss
from d2d_env.arguments.mesh import Mesh, is_mesh_law, mesh_of
from d2d_env.arguments.parts import (
    Parts,
    checked_parts,
    digest,
    in_file_order_of,
    parts_in_folder,
    settings_key,
    sizes_of,
)
from d2d_env.files.layouts.link_units import SLOTTED_UNITS
from d2d_env.files.sizes import Arguments, device_counts
from d2d_env.files.versions import Json
from d2d_env.runtime.arrays import Array

_STREAM = 7  # Keeps the function's draws apart from others that start from the episode's key.
_TRIAL_SEEDS = range(4)
_REMEMBERED = 256


class NetworkError(ValueError, RuntimeError):
    """An episode's network is impossible. As a ``RuntimeError``, it keeps finished work."""


@dataclass(frozen=True)
class Networks:
    """What is known of a model without running it, and the model itself unless it is sealed."""

    name: str = field(compare=False)
    sha256: str
    num_devices: int
    num_files: int | None = None  # None if it leaves the caches to be drawn.
    trace_slots: int = 1
    speed_m_s: float | None = None  # The mean of its trajectories, if it has any.
    count: int | None = None  # How many networks a list or a folder has.
    has_wants: bool | None = None  # None if it gives none, which records then leave out.
    highest_loss: float | None = None  # Among its links, if it gives each a loss.
    has_delivery_ratios: bool | None = None  # Or graphs: both bring one rate and no fading.
    file_names: tuple[str, ...] | None = field(default=None, compare=False)  # Of the first.
    source: Any = field(default=None, compare=False, repr=False)  # A function, or a tuple of parts.
    # The units of its links, if every network has links of its own.
    link_units: tuple[str, ...] = field(default=(), compare=False)
    _seen: dict[int, str] = field(default_factory=dict, compare=False, repr=False, init=False)

    def __str__(self) -> str:
        return self.name

    def __deepcopy__(self, _: object) -> Self:
        return self

    @property
    def is_mesh(self) -> bool:
        """Whether it is a drawn mesh, which is made again from its name for any size."""
        return isinstance(self.source, Mesh)

    def sealed(self) -> Self:
        return dataclasses.replace(self, source=None)

    def record(self) -> Json:
        """What files hold of it."""
        unrecorded = ("file_names", "source", "link_units", "_seen", "_fits")
        kept = {name: value for name, value in vars(self).items() if name not in unrecorded}
        return {name: value for name, value in kept.items() if value is not None}

    def require_source(self) -> None:
        if self.source is None:
            raise ValueError(
                f"this scenario only records that its networks were {self.name!r}, and we never "
                "run what a file names; give them again, as networks=... or with --networks"
            )

    def draw(self, key: int, settings: Arguments) -> Parts:
        """The parts of the episode with this key."""
        self.require_source()
        if isinstance(self.source, tuple):
            parts = self.source[_generator(key).integers(len(self.source))]
            return in_file_order_of(settings, parts, warns=False)
        with warnings.catch_warnings(action="ignore"):  # The trial has shown them.
            parts = _call(self.source, key, settings)
        # All policies of a comparison ask for the same key, which shows up rare stray draws.
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        if self._seen.setdefault(key, found := digest(parts)) != found:
            raise ValueError(_STRAY_DRAWS)
        devices, files, trace_slots, speed_m_s = sizes_of(parts)
        if devices != self.num_devices or files not in (None, settings["num_files"]):
            raise ValueError(
                f"it has {devices} devices and {files or settings['num_files']} files, and the "
                f"scenario {self.num_devices} and {settings['num_files']}; keep the shapes the same"
            )
        if trace_slots > 1 == self.trace_slots or speed_m_s is not None is self.speed_m_s:
            raise ValueError("it changes in time, and its first networks did not; let all or none")
        if ("wants" in parts) != bool(self.has_wants):
            raise ValueError(_SOME_WANTS)
        if "erasure_probability" in parts and self.highest_loss is None:
            raise ValueError("it gives losses, and its first networks did not; let all or none")
        return parts


_SOME_WANTS = "some of the networks give wants and others do not; let all or none"
_STRAY_DRAWS = (
    "it gave two different networks for one seed; "
    "draw everything from the generator that it is given, and keep no state"
)


def episode_key(generator: np.random.Generator) -> int:
    return int(generator.integers(2**63))


def _generator(key: int) -> np.random.Generator:
    return np.random.default_rng([key, _STREAM])


def _call(function: Callable[..., object], key: int, settings: Arguments) -> Parts:
    try:
        given = function(_generator(key))
    except Exception as error:
        raise ValueError(f"it raised {type(error).__name__}: {error}") from error
    return checked_parts(given, settings)


def checked_networks(settings: Arguments, defaults: Arguments) -> Networks | None:
    """The argument ``networks``, read and checked against all of the scenario's ``settings``."""
    given = settings["networks"]
    if is_mesh_law(given) or (isinstance(given, Networks) and given.is_mesh):
        return _from_mesh(str(given), settings, defaults)
    if isinstance(given, Networks):
        _check_again(given, settings)
    if given is None or isinstance(given, Networks):
        return given
    if isinstance(given, Mapping) and "sha256" in given:
        return _from_record(dict(given), settings)
    if isinstance(given, str | os.PathLike):
        items = parts_in_folder(Path(given), settings, defaults)
        return _from_items(Path(given).name, items, settings)
    if callable(given):
        return _from_function(given, settings)
    if not isinstance(given, Sequence) or not given:
        raise ValueError(
            "networks must be a function of a NumPy generator, a list of mappings, or a folder of "
            f"scenario files; got {given!r:.80}"
        )
    return _from_items(f"a list of {len(given)}", _labelled(given), settings)


def _check_again(networks: Networks, settings: Arguments) -> None:
    """Check networks that were read for another scenario, as if they were given with this one."""
    fits = vars(networks).setdefault("_fits", set())  # Scenarios are copied often.
    if networks.source is None or (key := settings_key(settings)) in fits:
        return
    if isinstance(networks.source, tuple):
        _from_items(networks.name, _labelled(networks.source), settings)
    else:
        _from_function(networks.source, settings)
    fits.add(key)


def _labelled(items: Sequence[object]) -> Json:
    return {f"networks[{index}]": item for index, item in enumerate(items)}


def _from_mesh(law: str, settings: Arguments, defaults: Arguments) -> Networks:
    asked = settings["num_devices"]
    usual = defaults["num_devices"] if isinstance(asked, Implied) else asked
    mesh = mesh_of(law, max(device_counts(settings).values(), default=int(usual)))
    trial = _call(mesh, episode_key(np.random.default_rng(0)), settings)
    return _described(str(mesh), str(mesh), {"the first": trial}, mesh)


def _from_record(record: Json, settings: Arguments) -> Networks:
    if items := record.pop("items", None):
        return _from_items(str(record.get("name")), _labelled(items), settings)
    try:
        return Networks(**record, source=None)
    except TypeError as error:
        raise ValueError(f"the record of networks is damaged: {error}") from None


def _from_items(name: str, items: Json, settings: Arguments) -> Networks:
    checked = {}
    for label, item in items.items():
        try:
            checked[label] = checked_parts(item, settings)
        except ValueError as error:
            raise ValueError(f"{label}: {error}") from None
    return _described(name, "", checked, tuple(checked.values()))


def _from_function(function: Callable[..., object], settings: Arguments) -> Networks:
    """Learn a function's sizes from a few trials. A seed that fails is left to fail when played."""
    plain = getattr(function, "func", function)
    name, trials, errors = getattr(plain, "__name__", type(plain).__name__), dict[str, Parts](), []
    for seed in _TRIAL_SEEDS:
        key = episode_key(np.random.default_rng(seed))
        try:
            first, again = (_call(function, key, settings) for _ in range(2))
        except ValueError as error:
            errors.append(NetworkError(f"networks {name!r}, on seed {seed}: {error}"))
            continue
        if digest(first) != digest(again):
            raise NetworkError(f"networks {name!r}, on seed {seed}: {_STRAY_DRAWS}")
        if not trials or sizes_of(first)[:2] == sizes_of(next(iter(trials.values())))[:2]:
            trials[f"seed {seed}"] = first
    if not trials:
        raise errors[0]
    try:
        text = inspect.getsource(plain)
    except (OSError, TypeError):
        text = name
    if isinstance(function, functools.partial):  # So that two of one function differ in print.
        bound = [*map(repr, function.args), *(f"{k}={v!r}" for k, v in function.keywords.items())]
        shown = f"{name}({', '.join(bound)})"
        name = shown if len(shown) <= 40 and " at 0x" not in shown else name
    return _described(name, text, trials, function)


def _described(name: str, text: str, items: Mapping[str, Parts], source: object) -> Networks:
    devices, files, trace_slots, speeds_m_s = zip(*map(sizes_of, items.values()), strict=True)
    for kind, counts in (("devices", devices), ("files", files)):
        by_count = {count: label for label, count in zip(items, counts, strict=True) if count}
        if len(by_count) > 1:
            found = ", ".join(f"{label} has {count}" for count, label in by_count.items())
            raise ValueError(f"all networks must have the same number of {kind}: {found}")
    if len(has_wants := {"wants" in parts for parts in items.values()}) > 1:
        raise ValueError(_SOME_WANTS)
    moving: Array = np.array([speed for speed in speeds_m_s if speed is not None])
    losses = [one["erasure_probability"] for one in items.values() if "erasure_probability" in one]
    has_ratios = any(parts.get("link_unit") in SLOTTED_UNITS for parts in items.values())
    units = {one.get("link_unit", "snr-db" if "snr_db" in one else None) for one in items.values()}
    return Networks(
        name=name,
        sha256=hashlib.sha256("".join([text, *map(digest, items.values())]).encode()).hexdigest(),
        num_devices=devices[0],
        num_files=next(filter(None, files), None),
        trace_slots=max(trace_slots),
        speed_m_s=float(moving.mean()) if moving.size else None,
        count=len(items) if isinstance(source, tuple) else None,
        has_wants=has_wants.pop() or None,
        highest_loss=max(map(highest_loss, losses), default=None),
        has_delivery_ratios=has_ratios or None,
        file_names=next(iter(items.values())).get("file_names"),
        source=source,
        link_units=() if None in units else tuple(sorted(map(str, units))),
    )
