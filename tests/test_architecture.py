import re
from pathlib import Path

import pytest

import agents
import d2d_env

ROOT = Path(__file__).parents[1]
TORCH = "torch|stable_baselines3|safetensors"


@pytest.mark.parametrize(
    ("package", "forbidden", "exempt"),
    [
        ("d2d_env", f"agents|train|{TORCH}", ""),
        ("agents", "train", ""),
        ("agents", TORCH, "learning"),
    ],
)
def test_imports_run_one_way(package, forbidden, exempt):
    files = [path for path in (ROOT / package).rglob("*.py") if path.parent.name != exempt]
    imports = re.compile(rf"^\s*(from|import) ({forbidden})\b", re.M)
    assert files and [path.name for path in files if imports.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("package", "released"),
    [
        (d2d_env, "D2DEnv D2DVectorEnv Scenario Schedule load_scenario save_scenario"),
        (
            agents,
            "POLICY_NAMES Comparison Policy SB3VecEnv compare conflict_graph draw_conflict_graph "
            "exact_mwis greedy_mwis lower_bound_s make_policy optimal_time_s "
            "paper_priorities power_game search_priorities",
        ),
    ],
)
def test_the_public_names_are_just_the_released_ones(package, released):
    assert sorted(package.__all__) == sorted(released.split())
    assert all(getattr(package, name) is not None for name in package.__all__)
