"""Files that a release wrote still open. The samples in ``stored/`` are never changed."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import agents
from agents.learning.network import as_tensors
from d2d_env import Scenario, load_scenario
from tests.playing import completion_time_s, make
from train.cli import main

V1 = Path(__file__).with_name("stored") / "v1"


@pytest.mark.parametrize("file", ["scenario.toml", "scenario.json"])
def test_a_scenario_opens(file):
    snr_db = [[0, 3.5, -np.inf], [1, 0, 2], [4, 5, 0]]
    expected = Scenario(cache=[[1, 0], [0, 1], [0, 0]], snr_db=snr_db, fading="none")
    assert load_scenario(V1 / file) == expected


@pytest.mark.parametrize(
    ("name", "value", "time_s"),
    [("ppo", 0.03030421, 0.7215361), ("ppo-search", -0.2501238, 0.6911631)],
)
def test_weights_mean_what_they_meant(name, value, time_s):
    env = make()
    agent = agents.make_policy(V1 / name, env)._network
    batch = {key: values[None] for key, values in env.reset(seed=0)[0].items()}
    graph = as_tensors(agent.describe(batch, env.scenario))
    assert agent.network.value(agent.network(graph), graph).item() == pytest.approx(value, rel=1e-3)
    tiny = make(scenario="tiny")
    assert completion_time_s(tiny, agents.make_policy(V1 / name, tiny)) == pytest.approx(time_s)


@pytest.mark.parametrize("name", ["ppo", "ppo-search"])
def test_a_run_resumes(name, tmp_path):
    run = shutil.copytree(V1 / name, tmp_path / "run")
    (run / "learning_curve.csv").unlink()
    assert main(["train", "--resume", str(run)]) == 0
    assert (run / "learning_curve.csv").read_text() == (
        V1 / name / "learning_curve.csv"
    ).read_text()


def test_a_sweep_is_redrawn_and_its_parts_are_taken_up(tmp_path):
    sweep = shutil.copytree(V1 / "sweep", tmp_path / "sweep")
    assert main(["plot", str(sweep)]) == 0
    assert "| 3 | rlnc |" in (sweep / "summary.md").read_text()
    (sweep / "episodes.csv").unlink()
    words = "sweep --vary num_files --values 2 3 --scenario tiny --policies rlnc --episodes 2"
    assert main([*words.split(), "--resume", "--out", str(sweep)]) == 0
    assert (sweep / "episodes.csv").read_text() == (V1 / "sweep" / "episodes.csv").read_text()
