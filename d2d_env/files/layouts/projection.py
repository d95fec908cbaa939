"""Coordinates in any unit, as metres."""

from collections.abc import Sequence

import numpy as np

from d2d_env.files.layouts.headers import METRES, length_unit_in, words_of
from d2d_env.files.reading import Reading
from d2d_env.runtime.arrays import Array

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_WIDEST_M = 500e3  # Beyond this a tangent plane would shorten the distances.


def in_metres(
    reading: Reading, names: Sequence[str], titles: Sequence[str], unit: str | None, is_globe: bool
) -> None:
    """Convert a reading's coordinates to metres.

    Named columns are east, north and height. Unnamed degrees start with the latitude.
    """
    own = [_unit_of(name) for name in names] + [None] * 3
    titled = next(filter(None, map(length_unit_in, titles)), None)
    said = "degrees" if is_globe else own[0] or own[1] or titled
    if said and unit and METRES.get(said, said) != METRES.get(unit, unit):
        raise ValueError(f"{reading.label}: the header says {said}, and position_unit says {unit}")
    used, values = said or unit or "m", reading.values
    if used == "degrees":
        values[:, :2] = _project(reading, values[:, :2] if names else values[:, 1::-1])
    else:
        values[:, :2] *= [METRES[own[axis] or used] for axis in range(2)]
    if values.shape[1] == 3:
        height_unit = own[2] or ("m" if used == "degrees" else unit or titled)
        if height_unit is None and METRES[used] != 1:
            raise ValueError(f"{reading.label}: the height has no unit; name it, as in z_m or z_km")
        values[:, 2] *= METRES[height_unit or "m"]
    if names or used != "m":
        how = "projected" if used == "degrees" else "converted" if METRES[used] != 1 else "as given"
        reading.note(f"the columns {', '.join(names) or 'in their order'}, in {used}, {how}")


def _unit_of(name: str) -> str | None:
    words = ["degrees" if word == "deg" else word for word in words_of(name.replace("°", " deg"))]
    return next((word for word in words if word in METRES or word == "degrees"), None)


def _project(reading: Reading, east_north_deg: Array) -> Array:
    """Onto the plane that touches the globe at the devices' centre."""
    if (np.abs(east_north_deg) > [360, 90]).any():
        raise ValueError(
            f"{reading.label}: these are no degrees of latitude (±90) and longitude; "
            "name the columns lat and lon"
        )
    lon, lat = np.radians(east_north_deg).T
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    radius_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    points_m = radius_m[:, None] * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]
    offsets_m, centre = points_m - points_m.mean(axis=0), up.mean(axis=0)
    if np.linalg.norm(offsets_m, axis=1).max() > _WIDEST_M:
        raise ValueError(
            f"{reading.label}: the devices are hundreds of km apart; "
            "remove the rows without a fix, such as 0, 0"
        )
    bearing = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(bearing), np.cos(bearing), 0])
    return offsets_m @ np.column_stack([east, np.cross(centre / np.linalg.norm(centre), east)])
