import ast
import re

import pytest

import agents
import d2d_env
from tests.playing import ROOT

TORCH = "torch|stable_baselines3|safetensors"
FACES = r"d2d_env\.(env|vector|turns|parallel)"


def imports_of(path):
    """Each imported name in full, as ``package.module.name``."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            yield f"{node.module}.{alias.name}" if hasattr(node, "module") else alias.name


@pytest.mark.parametrize(
    ("place", "forbidden", "exempt"),
    [
        ("d2d_env", f"agents|train|{TORCH}", ""),
        ("d2d_env/runtime", r"d2d_env\.(?!runtime)\w+", ""),
        ("d2d_env/coding", rf"{FACES}|d2d_env\.(engine|radio|views|files|rendering)", ""),
        ("d2d_env/radio", rf"{FACES}|d2d_env\.(engine|views|files|rendering)", ""),
        ("d2d_env/views", rf"{FACES}|d2d_env\.(engine|files|rendering)", ""),
        ("d2d_env/engine", rf"{FACES}|d2d_env\.(files|rendering)", ""),
        ("d2d_env/files", rf"{FACES}|d2d_env\.(engine|views|rendering)", ""),
        ("agents", r"train|d2d_env\.(rendering|engine\.(?!lookahead)\w+)", ""),
        ("agents", TORCH, "learning"),
        ("agents", rf"{FACES}|d2d_env\.files", "learning comparison"),
    ],
)
def test_imports_run_one_way(place, forbidden, exempt):
    files = (ROOT / place).rglob("*.py")
    files = [path for path in files if not set(exempt.split()) & set(path.relative_to(ROOT).parts)]
    found = [
        (path.name, name)
        for path in files
        for name in imports_of(path)
        if re.match(rf"({forbidden})\b", name)
    ]
    assert files and found == []


def test_no_agent_reaches_into_an_env():
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "agents").rglob("*.py")}
    assert [name for name, text in sources.items() if re.search(r"\._simulator\b", text)] == []


def test_only_what_users_touch_is_at_the_top_of_the_env():
    names = {path.stem for path in (ROOT / "d2d_env").glob("*.py")}
    assert names == {
        "__init__",
        "env",
        "vector",
        "scenario",
        "schedule",
        "spaces",
        "turns",
        "parallel",
    }


@pytest.mark.parametrize(
    ("package", "released"),
    [
        (d2d_env, "D2DEnv D2DVectorEnv Scenario Schedule load_scenario save_scenario parallel_env"),
        (
            agents,
            "POLICY_NAMES Comparison Policy SB3VecEnv compare conflict_graph draw_conflict_graph "
            "exact_mwis greedy_mwis lower_bound_s make_policy optimal_time_s "
            "paper_priorities power_game search_priorities "
            "GraphPolicy adapt graph_features shape_reward",
        ),
    ],
)
def test_the_public_names_are_just_the_released_ones(package, released):
    assert sorted(package.__all__) == sorted(released.split())
    assert all(getattr(package, name) is not None for name in package.__all__)
