"""The scenario's arguments for real radios: the rate table, and what goes together."""

import math
import re
import warnings
from typing import Any

import numpy as np

from d2d_env.files.reading import as_name
from d2d_env.files.sizes import Arguments
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.limits import MAX_CAPACITY

# The efficiencies of the 4-bit CQI table: 3GPP TS 36.213, Table 7.2.3-1.
_LTE = "0.1523 0.2344 0.3770 0.6016 0.8770 1.1758 1.4766 1.9141 2.4063 2.7305 3.3223 3.9023"
LTE_RATES = (*map(float, _LTE.split()), 4.5234, 5.1152, 5.5547)
_MOST_RATES = 1024
GEOMETRY = ("cell_radius_m", "min_distance_m", "path_loss_db", "path_loss_slope_db", "shadowing_db")


def checked_rates(given: object) -> str | tuple[float, ...] | None:
    """Check ``rates``. Return None for any rate, ``"lte"``, or the rates in rising order."""
    listed = given
    if given is None or (isinstance(given, str) and given.lower() in ("any", "lte")):
        return "lte" if given and given.lower() == "lte" else None
    if isinstance(given, str):
        listed = re.split(r"[\s,]+", given.strip())
    try:
        rates = np.array(listed, np.float64, ndmin=1)
        is_valid = rates.ndim == 1 and np.asarray(listed).dtype.kind != "b"
    except (ValueError, TypeError, OverflowError):
        rates, is_valid = np.empty(0), False
    in_range = ((rates >= 1e-6) & (rates <= MAX_CAPACITY)).all()
    if not (is_valid and in_range and 0 < rates.size <= _MOST_RATES):
        raise ValueError(
            f'rates must be "lte", "any", or 1 to {_MOST_RATES} numbers from 1e-06 to '
            f"{MAX_CAPACITY:g} bit/s/Hz; got {given!r:.80}"
        )
    return tuple(np.unique(rates).tolist())


def rate_table(rates: str | tuple[float, ...] | None) -> Floats:
    """The rates on offer, or an empty array if any may be used."""
    return np.array({"lte": LTE_RATES, "any": ()}[rates] if isinstance(rates, str) else rates or ())


def checked_offsets(given: object) -> tuple[float, ...] | dict[str, float]:
    """The power offsets, by name for a mapping, a labelled Series or text like ``a=20,b=0``."""
    listed = re.split(r"[\s,]+", given.strip()) if isinstance(given, str) else given
    pairs: list[Any] = list(given.items()) if hasattr(given, "items") else []
    if isinstance(given, str) and "=" in given:
        pairs = [part.rpartition("=")[::2] for part in given.split(",")]
    is_counted = hasattr(given, "index") and [key for key, _ in pairs] == list(range(len(pairs)))
    if pairs and not is_counted:
        named: dict[str, Any] = dict(
            zip(
                (as_name(key) for key, _ in pairs),
                checked_offsets([v for _, v in pairs]),
                strict=True,
            )
        )
        if len(named) < len(pairs):
            raise ValueError("power_offsets_db names a device twice")
        return named
    try:
        offsets_db = np.array(listed, np.float64)
    except (ValueError, TypeError):
        offsets_db = np.empty(0)
    if offsets_db.ndim != 1 or len(offsets_db) < 2 or not (np.abs(offsets_db) <= 200).all():
        raise ValueError(
            f"power_offsets_db must be one number a device, from -200 to 200; got {given!r:.80}"
        )
    return tuple(offsets_db.tolist())


def check_radio(given: Arguments) -> None:
    """Refuse, or warn of, an argument that would quietly have no effect."""
    _check_fading(given)
    has_speed, has_links = given["speed_m_s"] > 0, given["snr_db"] is not None
    if has_speed and given["trajectory"] is not None:
        raise ValueError("give speed_m_s or a trajectory, not both")
    if has_links and (has_speed or given["trajectory"] is not None) and given["fading"] != "jakes":
        raise ValueError(
            "your own links fix the channel, so motion would change nothing; "
            'drop the links or the motion, give the links as a trace, or set fading "jakes"'
        )
    if has_speed and given["positions_m"] is not None and not has_links:
        angles = np.pi / 6 + np.arange(6) * np.pi / 3
        outwards = given["positions_m"][:, :2] @ [np.cos(angles), np.sin(angles)]
        if (needed_m := outwards.max() * 2 / math.sqrt(3)) > given["cell_radius_m"] * (1 + 1e-9):
            raise ValueError(
                "moving devices turn at the edge of the cell around (0, 0), and positions_m lies "
                f"outside it; centre it, or set cell_radius_m to {math.ceil(needed_m)} or more"
            )


def idle_beside_links(given: Arguments) -> list[str]:
    """The arguments that change no episode, since links of the user's or a mesh replace them."""
    if given["snr_db"] is not None:
        units = [given["link_unit"] or "snr-db"]
    else:
        units = list(given["networks"].link_units) if given["networks"] else []
    if not units:
        return []
    with_noise = [unit.startswith(("snr", "pdr", "graph")) for unit in units]
    with_power = [own or unit == "rssi-dbm" for own, unit in zip(with_noise, units, strict=True)]
    replaced = {"noise_dbm_hz": all(with_noise), "max_power_dbm_hz": all(with_power)}
    return [*GEOMETRY, *(name for name, is_idle in replaced.items() if is_idle)]


def check_link_unit(given: Arguments) -> None:
    if given["link_unit"] and given["snr_db"] is None and given["networks"] is None:
        warnings.warn("link_unit has no effect without links", stacklevel=3)


def _check_fading(given: Arguments) -> None:
    if given["csi_correlation"] < 1 and given["fading"] == "jakes":
        raise ValueError(
            'with fading "jakes", the correlation follows from the speed, carrier_hz and '
            "report_age_s; give report_age_s, and leave csi_correlation at 1"
        )
    if given["csi_correlation"] < 1 and given["fading"] == "none":
        warnings.warn(
            'csi_correlation has no effect with fading "none": only fading goes stale', stacklevel=3
        )
    if given["fading"] != "jakes" and (given["report_age_s"] or given["carrier_hz"] != 2e9):
        warnings.warn(
            'carrier_hz and report_age_s have no effect without fading "jakes"', stacklevel=3
        )
    if given["carrier_hz"] < 1e6:
        warnings.warn(
            f"carrier_hz is {given['carrier_hz']:g} Hz; for 2.4 GHz, write 2.4e9", stacklevel=3
        )
