"""The scenario's arguments for real radios: the rate table, and what goes together."""

import math
import re
import warnings
from typing import Any

import numpy as np

from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_CAPACITY

# The efficiencies of the 4-bit CQI table: 3GPP TS 36.213, Table 7.2.3-1.
_LTE = "0.1523 0.2344 0.3770 0.6016 0.8770 1.1758 1.4766 1.9141 2.4063 2.7305 3.3223 3.9023"
LTE_RATES = (*map(float, _LTE.split()), 4.5234, 5.1152, 5.5547)
_MOST_RATES = 1024


def checked_rates(given: Any) -> str | tuple[float, ...] | None:
    """None for any rate, ``"lte"``, or the rates in rising order."""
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


def rate_table(scenario: Any) -> Array:
    """Empty if any rate may be used."""
    return np.array(LTE_RATES if scenario.rates == "lte" else scenario.rates or (), np.float64)


def check_radio(scenario: Any) -> None:
    """Refuse, or warn of, an argument that would quietly have no effect."""
    if scenario.csi_correlation < 1 and scenario.fading == "none":
        warnings.warn(
            'csi_correlation has no effect with fading "none": only fading goes stale', stacklevel=2
        )
    if scenario.speed_m_s > 0 and scenario.trajectory is not None:
        raise ValueError("give speed_m_s or a trajectory, not both")
    if scenario.snr_db is not None and (scenario.speed_m_s > 0 or scenario.trajectory is not None):
        raise ValueError(
            "your own links fix the channel, so motion would change nothing; "
            "drop the links or the motion, or give the links as a trace"
        )
    if scenario.speed_m_s > 0 and scenario.positions_m is not None:
        angles = np.pi / 6 + np.arange(6) * np.pi / 3
        outwards = scenario.positions_m[:, :2] @ [np.cos(angles), np.sin(angles)]
        if (needed_m := outwards.max() * 2 / math.sqrt(3)) > scenario.cell_radius_m * (1 + 1e-9):
            raise ValueError(
                "moving devices turn at the edge of the cell around (0, 0), and positions_m lies "
                f"outside it; centre it, or set cell_radius_m to {math.ceil(needed_m)} or more"
            )
