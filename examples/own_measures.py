"""Three measures of your own, on a cell in which device 0 is a base station with every file.

Also: clnc-d2d compare --measures examples/own_measures.py:MEASURES --measure on_time
"""

from typing import Any

import numpy as np

import agents

DEVICES, FILES = 20, 15
STATION_GAIN_DB = 13  # Its power over a device's.
DEADLINE_S = 3.0
CIRCUIT_W = 0.01  # What a device draws while it is switched on.
EPISODES = 100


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
    """The energy of sending, plus the circuit power of every device until the end."""
    return sum(slot.energy_j + len(first["has"]) * CIRCUIT_W * slot.duration_s for slot in slots)


MEASURES = {"on_time": on_time, "from_station": from_station, "total_energy_j": total_energy_j}


def with_station(rng: np.random.Generator) -> dict[str, Any]:
    cache = np.vstack([np.ones(FILES), rng.random((DEVICES - 1, FILES)) < 0.5])
    return {"cache": cache, "power_offsets_db": [STATION_GAIN_DB] + [0] * (DEVICES - 1)}


def main() -> None:
    # Every measure becomes a column, and the ratios are of the one that is named.
    result = agents.compare(
        ["search", "rlnc-search"],
        networks=with_station,
        measures=MEASURES,
        measure="on_time",
        episodes=EPISODES,
    )
    print(result)

    # Any other measure can be asked for afterwards.
    print(result.versus("rlnc-search", "search", measure="total_energy_j"))


if __name__ == "__main__":
    main()
