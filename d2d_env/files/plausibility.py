"""Warnings of files that can be read, but may not mean what they will do."""

import itertools
import unicodedata
from collections import Counter

import numpy as np

from d2d_env.files.reading import Names, Reading, listed

_THERMAL_NOISE_DBM_HZ = -174
_FASTEST_M_S = 170


def warn_of_names(reading: Reading, may_be_garbled: bool) -> None:
    names = reading.namings[0] if reading.namings else ()
    keys = {name: unicodedata.normalize("NFKC", name).casefold() for name in names}
    counts = Counter(keys.values())
    if alike := [name for name, key in keys.items() if counts[key] > 1]:
        reading.warn(
            f"{listed(alike)} differ only in case or Unicode form, and are read as different "
            "devices; spell each one way"
        )
    if may_be_garbled and (odd := [n for n in (*names, *reading.file_names) if not n.isascii()]):
        reading.warn(
            f"the file is not in Unicode, so {listed(odd, 3)} may be garbled; name its code page, "
            "as in :encoding=cp1252 for Western Europe or :encoding=cp1250 for Central Europe"
        )


def warn_of_spread(reading: Reading, min_distance_m: float) -> None:
    from scipy.spatial.distance import pdist

    places_m = reading.values
    if reading.is_trajectory:  # Each device's first place, unless they ever get far apart.
        if np.linalg.norm(np.ptp(places_m[:, 2:], axis=0)) > 4 * min_distance_m:
            return
        places_m = places_m[np.r_[True, np.diff(places_m[:, 1]) > 0], 2:]
    if (share := (pdist(places_m) < min_distance_m).mean()) == 1:
        reading.warn(
            f"all devices lie within min_distance_m = {min_distance_m:g} of each other, so their "
            "places have no effect; lower it, or if these are not metres, give position_unit "
            "km or degrees"
        )
    elif share > 1 / 3 and len(places_m) > 3:
        reading.warn(
            f"{share:.0%} of the pairs are closer than min_distance_m = "
            f"{min_distance_m:g}, and count "
            "as that far apart; for an indoor layout, set it to 1 and give an indoor path loss"
        )


def warn_of_rssi(reading: Reading, noise_dbm_hz: float, has_rate_table: bool) -> None:
    """Warn if a log has many links near a real radio's sensitivity, and the noise is ideal."""
    is_ideal = noise_dbm_hz == _THERMAL_NOISE_DBM_HZ and not has_rate_table
    weak = reading.values[np.isfinite(reading.values) & (reading.values <= -85)]
    if reading.unit == "rssi-dbm" and is_ideal and weak.size >= 10:
        reading.warn(
            f"with thermal noise alone, even {weak.min():.0f} dBm is a fast link. For the "
            f"radio that "
            "was measured, set noise_dbm_hz to -174 plus its noise figure, and its "
            "bandwidth_hz and rates"
        )


def warn_of_speeds(reading: Reading) -> None:
    steps = np.diff(reading.values, axis=0)
    steps = steps[(steps[:, 1] == 0) & (steps[:, 0] > 0)]
    speeds_m_s = np.hypot(steps[:, 2], steps[:, 3]) / steps[:, 0]
    if (speeds_m_s > _FASTEST_M_S).any():
        reading.warn(
            f"a device moves at {speeds_m_s.max():.3g} m/s, faster than any train; check "
            "position_unit, which may be cm or mm, the unit of the times or fps, and stray rows"
        )


def warn_of_late_starts(reading: Reading, names: Names) -> None:
    """A device is held at its first place until its first row. A sample or two late is usual."""
    rows = reading.values
    is_first = np.r_[True, np.diff(rows[:, 1]) > 0]
    steps_s, delays_s = np.diff(rows[:, 0])[~is_first[1:]], rows[is_first, 0] - rows[:, 0].min()
    is_late = delays_s > (1.5 * np.median(steps_s) if steps_s.size else 0)
    if is_late.any():
        reading.warn(
            f"{listed(itertools.compress(names, is_late))} have not entered when an "
            f"episode starts, "
            "and wait at their first places; cut the file to a time when all are there, or pick "
            "the others with devices"
        )
