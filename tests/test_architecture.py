import ast
import functools
import re

import networkx as nx
import pytest

import agents
import d2d_env
from agents.catalogue import CATALOGUE
from tests.playing import ROOT

TORCH = "torch|stable_baselines3"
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
        ("d2d_env/files", r"d2d_env\.(?!runtime|files)\w+", ""),
        ("agents", r"train|d2d_env\.(rendering|engine\.(?!lookahead)\w+)", ""),
        ("agents", TORCH, "learning"),
        ("agents", rf"{FACES}|d2d_env\.files", "learning wrappers adapters comparison studies"),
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


SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: path
    for package in ("d2d_env", "agents", "train", "clnc_d2d")
    for path in (ROOT / package).rglob("*.py")
}


def file_of(name):
    """The source that an imported name comes from, or None if it is not ours."""
    parts = tuple(name.split("."))
    places = (parts, (*parts, "__init__"), parts[:-1], (*parts[:-1], "__init__"))
    return next((place for place in places if place in SOURCES), None)


ARROWS = {
    (place, target)
    for place, path in SOURCES.items()
    for name in imports_of(path)
    if (target := file_of(name))
}


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_no_files_or_folders_import_each_other_in_a_circle(depth):
    """Imports within functions, and for type checks only, count too."""
    graph = nx.DiGraph((a[:depth], b[:depth]) for a, b in ARROWS if a[:depth] != b[:depth])
    assert len(graph) > 3 and list(nx.simple_cycles(graph, 8)) == []
    assert nx.is_directed_acyclic_graph(graph)


def test_nothing_imports_from_the_init_of_its_own_package():
    inside = [(a, b) for a, b in ARROWS if b[-1] == "__init__" and a[: len(b) - 1] == b[:-1]]
    assert inside == []


def test_a_policy_is_named_only_in_the_catalogue_and_beside_its_code():
    """So a new one needs one entry. The references, and advice to users, may name others."""
    advised = {
        "clnc",
        "search",
        "optimal",
        "coded-search",
        "carrier-sense",
        "ppo",
        "random",
        "rlnc",
    }
    for name, entry in CATALOGUE.items():
        homes = [f"agents/{entry.maker.partition(':')[0].replace('.', '/')}"] if entry.maker else []
        homes += ["agents/catalogue", f"agents/learning/{entry.recipe}/"]
        naming = [
            "/".join(place)
            for place, path in SOURCES.items()
            if name not in advised and name in texts_in(path)
        ]
        assert [file for file in naming if not file.startswith(tuple(homes))] == [], name


@functools.cache
def texts_in(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return {node.value for node in nodes if isinstance(node, ast.Constant)}


def test_no_text_is_multiplied_by_a_condition():
    def is_text(node):
        return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", 0), str)

    found = [
        f"{path.name}:{node.lineno}"
        for path in SOURCES.values()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) and is_text(node.left)
        if re.search(r"bool\(|\bis_|\bhas_|not | [<>=]", ast.unparse(node.right))
    ]
    assert found == []


def test_no_agent_reaches_into_an_env():
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "agents").rglob("*.py")}
    assert [name for name, text in sources.items() if re.search(r"\._simulator\b", text)] == []


def test_every_module_says_what_it_is_for_and_none_is_a_drawer():
    for place, path in SOURCES.items():
        assert ast.get_docstring(ast.parse(path.read_text("utf-8"))), path
        assert not {"utils", "common", "helpers", "misc"} & set(place), path


@pytest.mark.parametrize(
    ("package", "released"),
    [
        (d2d_env, "D2DEnv D2DVectorEnv Scenario Schedule load_scenario save_scenario parallel_env"),
        (
            agents,
            "POLICY_NAMES Comparison Policy SB3VecEnv compare conflict_graph draw_conflict_graph "
            "exact_mwis greedy_mwis lower_bound_s make_policy optimal_time_s "
            "paper_priorities power_game search_priorities "
            "GraphPolicy adapt graph_features shape_reward "
            "LearningCurve Suite Sweep suite sweep training_seeds Shortlist estimate_time_left",
        ),
    ],
)
def test_the_public_names_are_just_the_released_ones(package, released):
    assert sorted(package.__all__) == sorted(released.split())
    assert all(getattr(package, name) is not None for name in package.__all__)
