"""Rivals that are tuned where they are reported, and the controls."""

import json
import shutil
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import agents
from d2d_env import Schedule
from tests.playing import STORED, make, play
from train.cli import main


class Loud(agents.Policy):
    grid: ClassVar = {"power": [1e-4, 0.01, 1.0], "unused": ["a", "b"]}
    met: ClassVar = set()

    def __init__(self, env, power=1e-4, unused="a"):
        super().__init__(env)
        self.power = power

    def act(self, obs):
        self.met.add(obs["mean_capacity"].tobytes())
        schedule = Schedule.idle(*obs["has"].shape)
        schedule.power[self.rng.integers(len(schedule.power))] = self.power
        return schedule


def test_a_users_grid_is_tuned_on_other_networks_than_those_reported():
    result = agents.compare([Loud], "tiny", episodes=1, tune=True, progress=False)
    assert result.tuned == {"Loud": {"power": 1.0}} and "Tuned Loud: power=1." in str(result)
    env = make(scenario="tiny")
    reported = [
        env.reset(seed=seed)[0]["mean_capacity"].tobytes() in Loud.met for seed in range(200)
    ]
    assert reported == [True] + [False] * 199
    with pytest.raises(ValueError, match="tuning uses the seeds"):
        agents.compare([Loud], "tiny", seed=10**6, tune=True)


def test_tuning_mends_a_mistuned_rival_and_keeps_what_the_user_fixed():
    policies = {
        "free": "itlinq",
        "fixed": "itlinq:m_db=-12:eta=0.6:least_merit=0.2:urgency=1.25:max_min_power=false",
    }
    tuned, untuned = (
        agents.compare(policies, "hall", episodes=20, tune=tune, progress=False)
        for tune in (True, False)
    )
    assert tuned.ratio("free").high < 0.92 < untuned.ratio("free").low and list(tuned.tuned) == [
        "free"
    ]
    assert tuned.ratio("fixed") == untuned.ratio("free")
    assert "Untuned" in str(untuned) and "Untuned" not in str(tuned)
    assert "Untuned" not in str(agents.compare(["itlinq"], episodes=1, progress=False))


@pytest.mark.parametrize(
    "name", [n for n in agents.POLICY_NAMES if "ppo" not in n and n not in ("plan", "optimal")]
)
def test_every_value_of_a_grid_is_a_valid_option_and_every_option_has_an_effect(name):
    small = {"num_devices": 12, "num_files": 6, "cell_radius_m": 300}
    usual = agents.make_policy(name, make())
    for option, values in usual.grid.items():
        if not values:
            continue
        where = {
            "predict_csi": "pedestrian",
            "relays": "library",
            "lag_share": "paper",
            "haste": "paper",
        }
        env = make(scenario=where.get(option, "stale"), **small)
        ends = [
            agents.make_policy(name, env, seed=0, **{option: v}) for v in (values[0], values[-1])
        ]
        assert any(
            len({play(env, one, s)[-1].info["elapsed_s"] for one in ends}) == 2 for s in range(9)
        ), option
        assert usual.tuning.get(option, values[0]) in values
        with pytest.raises(ValueError, match=option):
            agents.make_policy(name, env, **{option: 1e9})


def test_the_controls_lack_just_what_they_are_named_for():
    plain = play(make(), "uncoded-search")
    assert max(slot.info["files"].sum(axis=1).max() for slot in plain) == 1
    assert max(np.count_nonzero(slot.info["power"]) for slot in plain) > 2
    assert not any(slot.info["rlnc"] for slot in play(make(scenario="stale"), "xor-outage"))
    result = agents.compare(
        ["xor-outage", "uncoded-search"], "stale", episodes=40, reference="search", progress=False
    )
    assert result.ratio("xor-outage").high < 1 < result.ratio("uncoded-search").low


def test_a_released_suite_resumes_untuned_with_its_own_scenarios(tmp_path):
    folder = shutil.copytree(STORED / "v2" / "suite", tmp_path / "suite")
    (folder / "parts" / "000003.json").unlink()
    assert main(["suite", "--episodes", "2", "--jobs", "1", "--out", str(folder)]) == 0
    now, then = (pd.read_csv(one / "episodes.csv") for one in (folder, STORED / "v2" / "suite"))
    pd.testing.assert_frame_equal(now, then, rtol=1e-5)
    assert "tune" not in json.loads((folder / "manifest.json").read_text())["settings"]


@pytest.mark.parametrize("coding", ["xor", "rlnc"])
def test_max_min_power_makes_a_link_scheduler_faster(coding):
    policies = {"balanced": "flashlinq:max_min_power=true"}
    result = agents.compare(
        policies, reference="flashlinq", coding=coding, episodes=12, progress=False
    )
    assert result.ratio("balanced").high < 0.98
