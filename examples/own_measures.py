"""Three measures of your own, on a cell in which device 0 is a base station with every file.

Also: clnc-d2d compare --measures examples/own_measures.py:MEASURES --measure on_time
"""

from typing import Any

import numpy as np

import agents

DEADLINE_S, CIRCUIT_W = 3.0, 0.01


def on_time(first: dict[str, Any], slots: list[Any]) -> float:
    """The share of the wanted files that are usable by the deadline."""
    wanted = first.get("wants", 1) > first["has"]
    in_time = [first] + [slot.obs for slot in slots if slot.info["elapsed_s"] <= DEADLINE_S]
    return in_time[-1]["has"][wanted].mean()


on_time.higher_is_better = True  # type: ignore[attr-defined]


def from_station(first: dict[str, Any], slots: list[Any]) -> float:
    """The share of the received packets that device 0 sent."""
    senders = np.concatenate([slot.info["served_by"] for slot in slots])
    return float(np.mean(senders[senders >= 0] == 0))


def total_energy_j(first: dict[str, Any], slots: list[Any]) -> float:
    """Every device also draws circuit power until the end."""
    return sum(slot.energy_j + len(first["has"]) * CIRCUIT_W * slot.duration_s for slot in slots)


MEASURES = {"on_time": on_time, "from_station": from_station, "total_energy_j": total_energy_j}


def with_station(rng: np.random.Generator) -> dict[str, Any]:
    cache = np.vstack([np.ones(15), rng.random((19, 15)) < 0.5])
    return {"cache": cache, "power_offsets_db": [13] + [0] * 19}


if __name__ == "__main__":
    policies = ["search", "rlnc-search"]
    result = agents.compare(policies, networks=with_station, measures=MEASURES, measure="on_time")
    print(result)
    print(result.versus("rlnc-search", "search", measure="total_energy_j"))
