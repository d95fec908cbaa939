"""The units of links: which one a table is in, whether its values fit that, and their SNR."""

import math
from collections.abc import Sequence

import numpy as np

from d2d_env.files.layouts.headers import (
    link_units_in,
    says_deliveries,
    says_losses,
    says_percent,
    words_of,
)
from d2d_env.files.reading import Reading
from d2d_env.runtime.arrays import Array, Floats

DELIVERY_UNITS = ("pdr", "pdr-percent")
GRAPH = "graph"  # The links tell only who hears whom.
SLOTTED_UNITS = (*DELIVERY_UNITS, GRAPH)  # These bring one rate and no fading.
LINK_UNITS = ("snr-db", "snr", "gain-db", "gain", "path-loss-db", "rssi-dbm", *SLOTTED_UNITS)
AS_GRAPH = 'if it tells only who hears whom, give it as links with link_unit="graph"'
ERASURE, _ERASURE_PERCENT = "a loss rate", "a loss in percent"  # Of ``erasure_probability``.
# The units that are shares of packets.
WHOLES = {"pdr": 1.0, "pdr-percent": 100.0, ERASURE: 1.0, _ERASURE_PERCENT: 100.0}
_HEARD_DB = 30.0  # The SNR of a link that has a delivery ratio.
_LINEAR = ("snr", "gain")
_MOST_DB = 300  # A megawatt over the thermal noise of one hertz is 264 dB.
_MOST_MADE_UP_DB = 10_000  # A matrix may stand for perfect links by a huge number.
_USUAL_COST = 20  # Most links have a lower cost than this, and a higher percentage.
_COSTS = (
    "these may be costs such as ETX, whose delivery ratio is one over the cost; give those ratios, "
    'or link_unit="graph" for the graph alone'
)
_RSSI_MARKERS = (-128, -127, -200, -255, 127, 255)


class UnknownUnitError(ValueError):
    pass


def no_link(unit: str) -> float:
    if unit in (*_LINEAR, *DELIVERY_UNITS):
        return 0.0
    return {**WHOLES, "path-loss-db": np.inf}.get(unit, -np.inf)


def decibels(values: Array, unit: str) -> Array:
    """The values in dB, where higher is better and no link is -inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(values) if unit in _LINEAR else -values if "loss" in unit else values


def from_decibels(levels_db: Array, unit: str) -> Array:
    return 10 ** (levels_db / 10) if unit in _LINEAR else decibels(levels_db, unit)


def as_snr_db(
    values: Array, unit: str, max_power_dbm_hz: float, noise_dbm_hz: float, bandwidth_hz: float
) -> Array:
    if unit in SLOTTED_UNITS:
        return np.where(values > 0, 0.0 if unit == GRAPH else _HEARD_DB, -np.inf)
    offset_db = 0.0 if unit.startswith("snr") else max_power_dbm_hz - noise_dbm_hz
    if unit == "rssi-dbm":
        offset_db = -noise_dbm_hz - 10 * math.log10(bandwidth_hz)
    return decibels(values, unit) + offset_db


def settle_unit(
    reading: Reading, argument: str, given: str | None, name: str, titles: Sequence[str]
) -> str:
    """The unit of a reading. ``name`` is that of its column or corner, and overrules titles."""
    reading.value_name = name
    if given in DELIVERY_UNITS and says_losses(name):
        raise ValueError(f"{reading.label}: {name} holds losses; give it as erasure_probability")
    named = link_units_in(name) or (("pdr",) if given == ERASURE and says_deliveries(name) else ())
    titled = {units for title in titles if (units := link_units_in(title, is_title=True))}
    allowed = named or (titled.pop() if len(titled) == 1 else ())
    if given and allowed and given not in allowed:
        cure = f"give it as links, with link_unit {allowed[0]}"
        conflict = f"its header says {allowed[0]}, not {given}; "
        is_links = argument == "links" and given != ERASURE
        conflict += "drop link_unit, or mend the header" if is_links else cure
        if named:
            raise ValueError(f"{reading.label}: {conflict}")
        reading.warn(conflict)
    if given == ERASURE and any(map(says_percent, [name, *filter(says_losses, titles)])):
        return _ERASURE_PERCENT
    if given:
        return given
    if len(allowed) == 1 or (allowed and (reading.values[np.isfinite(reading.values)] < 0).any()):
        return allowed[0]
    raise UnknownUnitError(
        f"{reading.label}: nothing says what the values are; "
        f"give link_unit, one of: {', '.join(allowed or LINK_UNITS)}"
        + ("" if allowed else f". Or, {AS_GRAPH}")
    )


def check_shares(reading: Reading, values: Floats, unit: str) -> None:
    may_be_costs = unit in DELIVERY_UNITS and _may_be_costs(reading.value_name, values)
    if (wrong := values[~((values >= 0) & (values <= WHOLES[unit]))]).size:
        is_percent = 1 < wrong.min() <= wrong.max() <= 100
        cure = "is it pdr-percent?" if unit == "pdr" and is_percent else "mend it"
        cure = _COSTS if may_be_costs else cure
        raise ValueError(
            f"{reading.label} has {wrong[0]:g}, and {unit} runs from 0 to {WHOLES[unit]:g}; {cure}"
        )
    if unit == "pdr-percent" and values.size and values.max() <= 1:
        reading.warn("no link delivers over 1% of its packets; if these are shares, give pdr")
    elif unit == "pdr-percent" and may_be_costs:
        reading.warn(f"it is read in percent, but {_COSTS}")


def _may_be_costs(name: str, values: Floats) -> bool:
    """Whether the values could be expected transmissions: 1 at best, and mostly small."""
    links = values[values > 0]
    if says_percent(name) or says_deliveries(name) or not links.size:
        return False
    is_named_so = bool(set(words_of(name)) & {"cost", "etx", "metric"})
    return bool(is_named_so or (links.min() >= 1 and np.median(links) < _USUAL_COST))


def check_values(
    reading: Reading,
    values: Array,
    unit: str,
    argument: str,
    has_marker: bool,
    is_log: bool = False,
) -> None:
    """Refuse what cannot be in this unit, and warn of what hardly is. ``values`` has no gaps."""
    if unit in WHOLES:
        check_shares(reading, values, unit)
        return
    finite = values[np.isfinite(values)]
    if (np.isinf(values) & (values != no_link(unit))).any() and (unit != "path-loss-db"):
        raise ValueError(f"{reading.label} has inf; write {no_link(unit):g} for a missing link")
    if (
        (unit in _LINEAR or "loss" in unit)
        and (finite < 0).any()
        and not _markers(finite[finite < 0], unit).all()
    ):
        instead = "snr-db" if unit == "snr" else "gain-db"
        raise ValueError(
            f"{reading.label} has {finite.min():g}, which is no {unit}; is it {instead}?"
        )
    most = (
        np.inf if unit in (*_LINEAR, "path-loss-db") else _MOST_DB if is_log else _MOST_MADE_UP_DB
    )
    if ((finite > most) & ~_markers(finite, unit)).any():
        raise ValueError(
            f"{reading.label} has {finite.max():g}, which no radio gives in {unit}; name "
            "the column "
            "that holds the link's strength, or give the right link_unit, such as snr if "
            "it is linear"
        )
    gap = f"for no link write {no_link(unit):g}, or add :missing={{:g}} to the file's name"
    is_marker = _markers(finite, unit)
    if is_marker.any():
        marker = finite[is_marker][0]
        # Such a value would be a perfect link, or could not be converted at all.
        if (marker < 0) == (unit in _LINEAR or "loss" in unit) and unit != "snr-db":
            raise ValueError(
                f'{reading.label}: {marker:g} looks like "no link"; {gap.format(marker)}'
            )
        reading.warn(
            f'{marker:g} looks like "no link", but is read as a very weak or strong one; '
            f"{gap.format(marker)}"
        )
    if unit not in (*_LINEAR, "snr-db") and (finite == 0).any():
        raise ValueError(f"{reading.label}: 0 in {unit} would be a perfect link; {gap.format(0)}")
    if not (has_marker or is_marker.any()) and (floor := _floor(finite, unit)) is not None:
        reading.warn(
            f'the weakest links are all {floor:g}. If that stands for "no link", add '
            f":missing={floor:g} to the file's name, and if not, :missing=none"
        )
    if (usual := finite[~is_marker]).size and (other := _looks_like(usual, unit)):
        as_links = "give them as links, with" if argument == "snr_db" else "if so, give"
        reading.warn(
            f"the values are read as {unit}, but look like {other[0]}; {as_links} {other[1]}"
        )


def _floor(finite: Array, unit: str) -> float | None:
    """A round, weak value that many rows share, and that stands apart from the rest."""
    if unit not in ("rssi-dbm", "gain-db", "path-loss-db"):
        return None
    levels_db, counts = np.unique(decibels(finite, unit), return_counts=True)
    if (
        len(counts) < 2
        or levels_db[0] > -90
        or levels_db[0] % 5
        or counts[0] < max(2, len(finite) / 50)
    ):
        return None
    is_apart = levels_db[1] - levels_db[0] >= 6 or counts[0] > 4 * counts[1:4].max()
    return float(from_decibels(levels_db[0], unit)) if is_apart else None


def _markers(finite: Array, unit: str) -> Array:
    if unit in _LINEAR:
        return np.isin(finite, (-1, -999, -9999))
    is_extreme = (np.abs(finite) >= 900) & (finite % 1 == 0) | (finite < -1e4)
    if unit == "snr-db":
        return (is_extreme & ((finite < 0) | np.isin(finite, (999, 9999)))) | (finite == -99)
    return is_extreme | (np.isin(finite, _RSSI_MARKERS) & (unit == "rssi-dbm"))


def _looks_like(values: Array, unit: str) -> tuple[str, str] | None:
    low, middle, high = np.min(values), np.median(values), np.max(values)
    if unit == "gain":
        return ("no linear gains", "link_unit snr or path-loss-db") if high > 1 else None
    if unit == "snr":
        return ("linear gains", "link_unit gain") if 0 < high < 1e-4 else None
    if unit == "path-loss-db":
        return ("SNRs", "link_unit snr-db") if middle < 20 else None
    if unit != "snr-db":
        return (
            ("SNRs, losses or a radio's raw readings", "their own link_unit")
            if middle > 0
            else None
        )
    if high == 1 and np.isin(values, (0, 1)).all():
        return "truth values", 'link_unit="graph"'
    if low >= 0 and 0 < high <= 1:
        return "linear gains or delivery ratios", "link_unit gain or pdr"
    if low >= 0 and high > 200:
        return "linear SNRs", "link_unit snr"
    if high <= 0 and middle < -40:
        return "dBm or gains in dB", "link_unit rssi-dbm or gain-db"
    return ("path losses", "link_unit path-loss-db") if low >= 30 and middle >= 60 else None
