import dataclasses
import json
import subprocess

import numpy as np
import pytest

from d2d_env import Scenario, load_scenario
from tests.playing import COMMAND, run_command, run_python
from train.cli import build_parser, main

OWN_POLICY = """
from d2d_env import Schedule
def first(obs):
    schedule = Schedule.idle(*obs["has"].shape)
    schedule.power[obs["rank"].argmax()] = 1
    return schedule
"""


def exit_code(words):
    try:
        return main(words.split())
    except SystemExit as stop:
        return stop.code


def test_help_loads_nothing_heavy():
    code = """
import sys
from train.cli import build_parser
build_parser().format_help()
print(sorted({"numba", "torch", "matplotlib", "scipy", "networkx", "rich"} & set(sys.modules)))"""
    assert run_python(code) == "[]"


@pytest.mark.parametrize("command", ["compare", "train", "sweep", "watch", "scenario"])
def test_every_scenario_argument_is_a_flag(command, capsys):
    assert exit_code(f"{command} --help-all") == 0
    shown = capsys.readouterr().out
    assert all(
        f"--{field.name.replace('_', '-')} " in shown for field in dataclasses.fields(Scenario)
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("compare --num-devices 1", "num_devices"),
        ("compare --num-devices many", "--num-devices"),
        ("compare --cell-radius-m nan", "cell_radius_m"),
        ("compare --users 3", "valid: --help, --help-all, --policies"),
        ("compare --policies clcn", "did you mean 'clnc'"),
        ("compare --policies optimal", "fixed channel"),
        ("compare --policies mine:policy", "No module named 'mine'"),
        ("compare --cache gone.csv", "gone.csv"),
        ("compare --out results.xlsx", ".csv or .json"),
        ("compare --episodes 0", "episodes"),
        ("sweep --vary radius --values 1", "cell_radius_m"),
        ("sweep --vary num_devices --values 4 1", "num_devices"),
        ("sweep --vary num_devices --values 4 4", "twice"),
        ("sweep --vary num_devices --values 4 9 --scenario tiny --policies optimal", "9 devices"),
        ("sweep --vary num_files --values 4 --jobs 0", "--jobs"),
        ("reproduce --resume", "no manifest.json"),
        ("plot nowhere", "no manifest.json"),
        ("train --agent sb3-sac --action-mode roles", "power or schedule"),
        ("train --steps 0", "--steps"),
        ("train --num-devices 512", "GiB"),
        ("train --resume nowhere", "no config.json"),
        ("watch --policies clnc idnc rlnc", "one or two"),
        ("fly", "compare"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert exit_code(words) == 2
    [line] = [line for line in capsys.readouterr().err.splitlines() if "Compiling" not in line]
    assert cause in line
    assert list(tmp_path.iterdir()) == []


def test_a_users_policy_runs_from_the_working_folder_and_results_are_kept(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_POLICY)
    words = "compare --policies rlnc,mine:first --episodes 3 --scenario playground --out a.json"
    done = run_command(*words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [line.split()[0] for line in done.stdout.splitlines()[5:8]] == [
        "clnc",
        "rlnc",
        "mine:first",
    ]
    saved = (tmp_path / "a.json").read_text()
    assert len(json.loads(saved)["episodes"]) == 9
    assert "--overwrite" in run_command(*words.split(), cwd=tmp_path).stderr
    assert (tmp_path / "a.json").read_text() == saved


def test_flags_override_a_scenario_and_take_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("own.npy", np.eye(3))
    assert (
        exit_code("scenario --scenario paper --cache own.npy --noise-dbm-hz -170 --out a.toml") == 0
    )
    assert load_scenario("a.toml") == Scenario(cache=np.eye(3), noise_dbm_hz=-170)


def test_without_torch_the_default_table_runs_and_a_learned_agent_says_what_to_install():
    code = """
import sys
sys.modules["torch"] = None
sys.stderr = sys.stdout
from train.cli import build_parser, main
assert main("compare --episodes 1".split()) == 0
assert main("compare --policies ppo".split()) == main(["train"]) == 1"""
    assert run_python(code).count('pip install ".[train]"') == 3


@pytest.mark.parametrize(
    "command", ["compare", "train", "suite", "sweep", "reproduce", "plot", "watch", "scenario"]
)
def test_a_short_help_has_an_example_that_parses(command, capsys):
    assert exit_code(f"{command} --help") == 0
    shown = capsys.readouterr().out
    assert len(shown.splitlines()) <= 60 and "--help-all" in shown
    assert "flashlinq" in shown if "--policies" in shown else "policies to" not in shown
    build_parser().parse_args(shown.partition("example:\n")[2].splitlines()[0].split()[1:])


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_the_whole_help_prints_in_any_code_page(encoding, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    done = subprocess.run([*COMMAND, "compare", "--help-all"], capture_output=True)
    assert done.returncode == 0 and b"lookahead-search" in done.stdout
