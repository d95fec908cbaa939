"""The further scenarios on which ``--mix`` trains each agent."""

import functools
from typing import Any

from d2d_env.scenario_files import NAMED_SCENARIOS
from train.training.families import varied_network

# With --mix, each of these gets a sixteenth of the envs.
_USUAL: tuple[dict[str, Any], ...] = (
    {"cell_radius_m": 40},
    {"cell_radius_m": 150, "num_files": 8},
    {"cell_radius_m": 900, "demand_ratio": 0.75},
    {"rate_threshold": 5},
    {"fading": "static"},
    {"num_files": 30, "demand_ratio": 0.25},
)
_JAKES = {"fading": "jakes", "csi_correlation": 1, "file_size_bits": 12_000}
_LIBRARY = NAMED_SCENARIOS["library"]


def _varied(num_devices: int, num_files: int, cached: float = 0.5) -> dict[str, Any]:
    draw = functools.partial(varied_network, sizes=(num_devices, num_files), cached=cached)
    return {"networks": draw, "num_devices": num_devices, "num_files": num_files}


_MIXES: dict[str, tuple[dict[str, Any], ...]] = {
    "ppo-local": (*_USUAL, {"csi_correlation": 0.7}, {"csi_correlation": 0.9}),
    "ppo-coded": (
        {"cell_radius_m": 60},
        {"cell_radius_m": 30, "num_devices": 40, "min_distance_m": 3},
        {"cell_radius_m": 18, "num_files": 20},
        {"cell_radius_m": 200, "num_devices": 10, "num_files": 8, "fading": "static"},
        {"cell_radius_m": 400, "num_devices": 40, "num_files": 50},
        {"cell_radius_m": 900, "demand_ratio": 0.75, "rate_threshold": 2},
        {"cell_radius_m": 150, "erasure_probability": 0.3, "demand_ratio": 0.3},
        {"csi_correlation": 0.6},
        {"csi_correlation": 0.95, "rates": "lte", "slot_overhead_s": 0.02},
        _JAKES | {"speed_m_s": 1, "report_age_s": 0.004},
        _JAKES | {"speed_m_s": 25, "bandwidth_hz": 1e5},
    ),
    "ppo-coded-v2": (
        {"cell_radius_m": 50},
        {"csi_correlation": 0.7},
        {"csi_correlation": 0.96, "rates": "lte", "slot_overhead_s": 0.01, "cell_radius_m": 400},
        _JAKES | {"speed_m_s": 25, "bandwidth_hz": 1e5},
        _JAKES | {"speed_m_s": 1, "report_age_s": 0.002, "erasure_probability": 0.1},
        _varied(20, 15) | {"fading": "none"},
        _varied(20, 24),
        _varied(10, 10) | {"csi_correlation": 0.85},
        _varied(36, 20) | {"fading": "static"},
        *[_LIBRARY] * 4,
        _LIBRARY | _varied(20, 40, 0.3),
        _varied(20, 30, 0.4) | {"requests": 5, "popularity": 0.4},
    ),
}


def mix_of(agent: str) -> tuple[dict[str, Any], ...]:
    return _MIXES.get(agent, _USUAL)
