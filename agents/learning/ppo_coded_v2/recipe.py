"""How ``ppo-coded-v2`` is trained."""

import functools

from agents.learning.families import varied_network
from agents.learning.recipes import GRAPH_PPO, JAKES, Recipe
from d2d_env.scenario_files import NAMED_SCENARIOS

_LIBRARY = NAMED_SCENARIOS["library"]


def _varied(num_devices: int, num_files: int, cached: float = 0.5) -> dict[str, object]:
    draw = functools.partial(varied_network, sizes=(num_devices, num_files), cached=cached)
    return {"networks": draw, "num_devices": num_devices, "num_files": num_files}


RECIPE = Recipe(
    network="ppo_coded_v2.agent:BoundedCorrector",
    action_modes=("schedule",),
    steps=(150_000, 2_000_000),
    hyperparameters=GRAPH_PPO
    | {"num_envs": 512, "n_steps": 12, "depth": 2, "gae_lambda": 0.5}
    | {"batch_size": 256, "n_epochs": 1},
    mix=(
        {"cell_radius_m": 50},
        {"csi_correlation": 0.7},
        {"csi_correlation": 0.96, "rates": "lte", "slot_overhead_s": 0.01, "cell_radius_m": 400},
        JAKES | {"speed_m_s": 25, "bandwidth_hz": 1e5},
        JAKES | {"speed_m_s": 1, "report_age_s": 0.002, "erasure_probability": 0.1},
        _varied(20, 15) | {"fading": "none"},
        _varied(20, 24),
        _varied(10, 10) | {"csi_correlation": 0.85},
        _varied(36, 20) | {"fading": "static"},
        *[_LIBRARY] * 4,
        _LIBRARY | _varied(20, 40, 0.3),
        _varied(20, 30, 0.4) | {"requests": 5, "popularity": 0.4},
    ),
    algorithm="sb3.imitation:CriticImitation",
    reward="sb3.wrappers:InFileTimes",
    format_version=4,
)
