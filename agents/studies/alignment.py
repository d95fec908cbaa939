"""Letting all points of a sweep meet the same requests by name.

A seed draws requests by the places of devices and files, so named ones must stand in one order.
"""

from collections.abc import Sequence

import numpy as np

from d2d_env import Scenario
from d2d_env.files.reading import Names, listed
from d2d_env.files.sizes import BY_FILE, is_table


def aligned(scenarios: Sequence[Scenario], given: Names | None, has_curves: bool) -> list[Scenario]:
    """Put the named files and devices of all scenarios in one order.

    The order is that of the ``given`` names of the files, or else that of the first scenario.
    """
    orders = [names for names in (given, *map(_file_names, scenarios)) if names]
    devices = [one.device_names for one in scenarios if one.device_names]
    own_orders = list(filter(None, map(_file_names, scenarios)))
    found = []
    for scenario in scenarios:
        if names := _file_names(scenario):
            if scenario.requests:
                _refuse_other_files(names, own_orders, has_curves)
            scenario = _with_files_in(scenario, _first_like(names, orders))
        if scenario.device_names and scenario.networks is None:
            scenario = _with_devices_in(scenario, _first_like(scenario.device_names, devices))
        found.append(scenario)
    return found


def _file_names(scenario: Scenario) -> Names | None:
    return scenario.file_names or (scenario.networks and scenario.networks.file_names)


def _first_like(names: Names, orders: Sequence[Names]) -> Names:
    return next(order for order in orders if set(order) == set(names))


def _refuse_other_files(names: Names, orders: Sequence[Names], has_curves: bool) -> None:
    """Libraries of different sizes may be the very thing that varies."""
    for order in orders:
        if (has_curves or len(order) == len(names)) and (odd := set(order) ^ set(names)):
            raise ValueError(
                f"only some points have the files {listed(sorted(odd))}, so they would meet other "
                "requests; give each cache a column for every file"
            )


def _with_files_in(scenario: Scenario, order: Names) -> Scenario:
    if (names := _file_names(scenario) or ()) == order:
        return scenario
    places = [names.index(name) for name in order]
    tables = {name: getattr(scenario, name) for name in BY_FILE}
    moved = {name: np.asarray(one)[..., places] for name, one in tables.items() if is_table(one)}
    kept = {"popularity": scenario.popularity, "device_names": scenario.device_names}
    return scenario.replace(**kept | moved, file_names=order)


def _with_devices_in(scenario: Scenario, order: Names) -> Scenario:
    if scenario.device_names == order:
        return scenario
    offsets = scenario.power_offsets_db
    by_name = offsets and dict(zip(scenario.device_names, offsets, strict=True))
    return scenario.replace(devices=order, power_offsets_db=by_name)
