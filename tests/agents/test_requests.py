"""Policies under requests, and results from the literature."""

import itertools
import runpy

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import agents
from d2d_env import load_scenario
from tests.playing import ROOT, completion_time_s, make, play

SMALL = load_scenario("library", num_devices=6, num_files=12, cell_radius_m=300)
REFUSING = ["rlnc-search", "rlnc-outage", "optimal", "ppo-search", "ppo-coded"]
CACHING = runpy.run_path(str(ROOT / "examples" / "coded_caching.py"))


@pytest.mark.parametrize("name", agents.POLICY_NAMES)
def test_each_policy_meets_all_requests_or_refuses_with_a_cure(name):
    env = make(scenario=SMALL, max_slots=3000)
    if name.removesuffix("-untrained") in REFUSING:
        with pytest.raises(ValueError, match=r"with requests,? use"):
            agents.make_policy(name, env)
        return
    last = play(env, name)[-1].after
    assert (last["has"] >= last["wants"]).all()


@pytest.mark.parametrize("limit", [agents.lower_bound_s, agents.optimal_time_s])
def test_the_limits_refuse(limit):
    env = make(scenario="tiny", requests=1)
    with pytest.raises(ValueError, match="request"):
        limit(env.reset(seed=0)[0], env.scenario)


def test_a_default_list_leaves_out_those_that_refuse():
    rows = agents.compare(None, SMALL, episodes=1, progress=False).summaries
    assert "search" in rows and "ppo-search" not in rows


@pytest.mark.parametrize("name", ["ra-idnc", "clnc", "clnc-tuned", "flashlinq", "itlinq", "fplinq"])
def test_a_direct_policy_sends_only_files_that_somebody_wants(name):
    for slot in play(make(scenario=SMALL), name):
        is_wanted = (slot.before["wants"] > slot.before["has"]).any(axis=0)
        assert not slot.info["files"][:, ~is_wanted].any()


def test_a_users_priorities_may_be_a_value_for_each_listener_and_file():
    def last_file_first(obs, scenario):
        return obs["wants"] * 100.0 ** np.arange(3)

    env = make(cache=[[1, 1, 1], [0, 0, 0]], wants=[[0, 0, 0], [1, 1, 1]], cell_radius_m=50)
    slots = play(env, agents.make_policy("search", env, priorities=last_file_first))
    assert [slot.info["files"][0].argmax() for slot in slots] == [2, 1, 0]


@pytest.mark.parametrize(("devices", "t", "slots"), [(4, 2, 12), (5, 2, 30), (6, 3, 60)])
def test_the_counts_of_ji_caire_and_molisch(devices, t, slots):
    env = make(scenario=CACHING["scenario"](devices, t))
    title_s = env.scenario.num_files / devices
    assert completion_time_s(env, CACHING["Replay"](env, t)) == slots == title_s * (devices - t) / t
    assert completion_time_s(env, "search") == slots
    assert completion_time_s(env, "uncoded-search") == t * slots


def fewest_slots(cache):
    """Courtade and Wesel: each set of devices must send as much as only it has."""
    sets = np.array(list(itertools.product([False, True], repeat=len(cache)))[1:-1])
    own = [(~cache[~inside].any(axis=0)).sum() for inside in sets]
    ones = np.ones(len(cache))
    return round(milp(ones, constraints=LinearConstraint(sets, own), integrality=ones).fun)


def test_nothing_beats_the_cut_set_bound_of_cooperative_data_exchange():
    env = make(snr_db=np.full((5, 5), 10), num_files=6, fading="none", rates=[1])
    reached = 0
    for seed in range(40):
        fewest = fewest_slots(env.reset(seed=seed)[0]["has"] > 0)
        times_s = [
            completion_time_s(env, name, seed) for name in ("rlnc", "search", "coded-search")
        ]
        assert min(times_s) >= fewest
        reached += times_s[0] == fewest
    assert reached >= 37
