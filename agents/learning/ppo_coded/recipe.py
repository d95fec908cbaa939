"""How ``ppo-coded`` is trained."""

from agents.learning.recipes import GRAPH_PPO, JAKES, Recipe

RECIPE = Recipe(
    network="ppo_coded.agent:CodedAgent",
    action_modes=("schedule",),
    steps=(150_000, 2_800_000),
    hyperparameters=GRAPH_PPO | {"num_envs": 256, "n_steps": 16, "gae_lambda": 0.4, "vf_coef": 2.0},
    mix=(
        {"cell_radius_m": 60},
        {"cell_radius_m": 30, "num_devices": 40, "min_distance_m": 3},
        {"cell_radius_m": 18, "num_files": 20},
        {"cell_radius_m": 200, "num_devices": 10, "num_files": 8, "fading": "static"},
        {"cell_radius_m": 400, "num_devices": 40, "num_files": 50},
        {"cell_radius_m": 900, "demand_ratio": 0.75, "rate_threshold": 2},
        {"cell_radius_m": 150, "erasure_probability": 0.3, "demand_ratio": 0.3},
        {"csi_correlation": 0.6},
        {"csi_correlation": 0.95, "rates": "lte", "slot_overhead_s": 0.02},
        JAKES | {"speed_m_s": 1, "report_age_s": 0.004},
        JAKES | {"speed_m_s": 25, "bandwidth_hz": 1e5},
    ),
    format_version=3,
)
