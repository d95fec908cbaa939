"""Requests from the whole library, and a base station for those that no device can serve."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import d2d_env
from agents.catalogue import CATALOGUE
from d2d_env import Scenario, Schedule, load_scenario, save_scenario
from tests.plain_slot import plain_slot
from tests.playing import TURNS_ID, make, play, schedule_of, seeds, snr_db_for

LIBRARY = {"requests_from": "library", "fading": "none"}
QUIET = {"progress": False}
# Device 0 has a hit and a miss, 1 a request for D2D, and 2 a miss. A packet takes 0.5 s.
BY_HAND = {
    "cache": [[1, 0, 0], [0, 0, 0], [0, 0, 0]],
    "wants": [[1, 1, 0], [1, 0, 0], [0, 0, 1]],
    "snr_db": snr_db_for(np.full((3, 3), 2.0)),
    "fading": "none",
}


def test_a_seed_gives_the_same_requests_under_every_placement():
    settings = {"requests": 3, "popularity": 0.8, "fallback_s": 1, **LIBRARY}
    caches = np.random.default_rng(0).random((3, 6, 9)) < [[[0.1]], [[0.5]], [[1]]]
    for seed in range(5):
        first, *others = (make(cache=c, **settings).reset(seed=seed)[0]["wants"] for c in caches)
        assert (first.sum(axis=1) == 3).all() and all((first == other).all() for other in others)


@pytest.mark.parametrize(("fallback_s", "time_s"), [(0.1, 0.5), (0.4, 0.8)])
def test_the_time_is_the_later_of_d2d_and_the_queue(fallback_s, time_s):
    env = make(fallback_s=fallback_s, **BY_HAND)
    (slot,) = play(env, "search")
    assert slot.before["missed"].tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 1]]
    assert slot.duration_s == slot.info["completion_time_s"] == pytest.approx(time_s, rel=1e-4)
    assert not slot.after["has"][:, 1:].any()  # So nobody can relay them.

    (one,) = agents.compare([], env.scenario, reference="search", episodes=1, **QUIET).episodes
    assert (one.hit_ratio, one.d2d_ratio, one.miss_ratio) == (0.25, 0.25, 0.5)
    waits_s = 0.5 + fallback_s + 2 * fallback_s
    assert (one.request_delay_s, one.mean_wait_s) == pytest.approx((waits_s / 4, waits_s / 3), 1e-4)
    full_power_w = 10 ** (-42.6 / 10 - 3) * 1e6
    assert one.energy_j == pytest.approx(0.5 * full_power_w * slot.info["power"].sum(), rel=1e-4)


@pytest.mark.parametrize(
    "cut",
    [
        {"snr_db": snr_db_for([[0, 2, 0], [2, 0, 0], [2, 2, 0]])},
        {"snr_db": snr_db_for([[0, 2, 0.5], [2, 0, 0.5], [2, 2, 0]]), "rates": [1, 2]},
        {"erasure_probability": [0, 0, 1]},
    ],
)
def test_a_file_that_cannot_reach_its_device_is_a_miss(cut):
    wants = {"wants": [[0, 0, 0], [1, 0, 0], [1, 0, 0]]}
    slots = play(make(fallback_s=3, **BY_HAND | wants | cut), "search")
    assert slots[0].before["missed"][:, 0].tolist() == [0, 0, 1]
    assert slots[-1].info["completion_time_s"] == 3


def test_a_file_that_needs_a_relay_is_no_miss():
    chain = {"snr_db": snr_db_for([[0, 2, 0], [2, 0, 2], [0, 2, 0]]), "wants": np.eye(3, k=-2)}
    assert not make(fallback_s=3, **BY_HAND | chain).reset(seed=0)[0]["missed"].any()


def test_without_a_base_station_a_miss_is_refused_with_the_cure():
    for demand in ({}, {"wants": None, "requests": 1, "requests_from": "library"}):
        with pytest.raises(ValueError, match=r"nobody caches file 1.*fallback_s"):
            Scenario(**BY_HAND | demand)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fallback_s": 1}, "give requests or wants"),
        ({"requests_from": "library"}, "give their number"),
        ({"requests": 1, "popularity": [1, -1]}, "from 0"),
        ({"requests": 1, "popularity": [1, 2], "num_files": 3}, "number of files disagrees"),
    ],
)
def test_what_has_no_meaning_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**arguments)


@pytest.mark.parametrize("requests", [8, 12, 100])
def test_a_capped_number_of_requests_is_said(requests):
    with pytest.warns(UserWarning, match=f"requests={requests} is capped.*lack only 7"):
        result = agents.compare([], requests=requests, episodes=1, **QUIET)
    assert "is capped" in str(result)
    assert make(requests=7).reset(seed=0)[0]["wants"].sum() == 7 * 20


ALL_HITS = {"cache": np.ones((3, 2)), "requests": 1, **LIBRARY}
ALL_MISSES = {"cache": np.zeros((3, 2)), "requests": 1, "fallback_s": 2, **LIBRARY}


@pytest.mark.parametrize(("idle", "time_s"), [(ALL_HITS, 0), (ALL_MISSES, 6)])
@pytest.mark.parametrize("face", ["schedule", "roles", "power", "ranked", "turns", "shaped"])
def test_the_first_step_ends_an_episode_that_leaves_d2d_nothing(idle, time_s, face):
    if face == "shaped":
        env = agents.shape_reward(make(**idle))
    else:
        env = gym.make(TURNS_ID, **idle) if face == "turns" else make(action_mode=face, **idle)
    for seed in range(5):
        assert env.reset(seed=seed)[0] in env.observation_space
        obs, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert (terminated, truncated, info["completion_time_s"]) == (True, False, time_s)
        assert obs in env.observation_space and not info["power"].any()
        assert reward == (-time_s if face in ("schedule", "roles", "power") else 0)


@pytest.mark.parametrize("reward", ["plain", "shaped", "own"])
def test_so_it_does_for_each_device(reward):
    env = d2d_env.parallel_env(reward=reward, **ALL_MISSES)
    env.reset(seed=0)
    assert env.state() in env.state_space
    _, rewards, terminated, _, infos = env.step(dict.fromkeys(env.agents, 5))
    assert all(terminated.values()) and np.isfinite(list(rewards.values())).all()
    assert infos["device_0"]["completion_time_s"] == 6


PLAYERS = [name for name in agents.POLICY_NAMES if CATALOGUE[name].plays_requests]


@pytest.mark.parametrize("name", PLAYERS)
def test_every_policy_plays_with_misses_and_with_nothing_to_do(name):
    cache = np.random.default_rng(0).random((6, 8)) < 0.2
    some = {"cache": cache, "requests": 2, "fallback_s": 0.01, "cell_radius_m": 100, **LIBRARY}
    slots = play(make(**some), name)
    assert slots[0].before["missed"].any() and "completion_time_s" in slots[-1].info
    assert [len(play(make(**idle), name)) for idle in (ALL_HITS, ALL_MISSES)] == [1, 1]


@given(seeds, st.integers(2, 7), st.sampled_from([3, 70]))
def test_the_plain_twin_agrees(seed, devices, files):
    rng = np.random.default_rng(seed)
    cache = rng.random((devices, files)) < 0.4
    env = make(cache=cache, requests=2, fallback_s=0.3, cell_radius_m=200, max_slots=8, **LIBRARY)
    (obs, _), elapsed_s = env.reset(seed=seed), 0.0
    missed = obs["wants"] & ~cache.any(axis=0)
    assert (obs["missed"] == missed).all()
    is_over = (obs["wants"] - missed <= obs["has"]).all()
    while not is_over:
        senders = np.flatnonzero((rng.random(devices) < 0.4) & obs["has"].any(axis=1))
        sends = {k: rng.choice(np.flatnonzero(obs["has"][k]), 2) for k in senders}
        action = schedule_of(env, sends, rng.choice([0.4, 2])).to_action()
        expected = plain_slot({**obs, "wants": obs["wants"] - missed}, action, env.scenario)
        obs, _, terminated, truncated, info = env.step(action)
        elapsed_s += expected["duration_s"]
        assert (obs["has"] == expected["has"]).all()
        assert terminated == (obs["wants"] - missed <= obs["has"]).all()
        end_s = max(elapsed_s, 0.3 * missed.sum()) if terminated else elapsed_s
        assert info["elapsed_s"] == pytest.approx(end_s, rel=1e-5)
        is_over = terminated or truncated


def test_hit_and_miss_ratios_match_their_formulas():
    popularity, chances, devices = np.array([8, 4, 2, 1, 1]) / 16, [0.6, 0.3, 0.2, 0.1, 0], 5
    result = agents.compare(
        [],
        networks=lambda rng: {"cache": rng.random((devices, 5)) < chances},
        requests=1,
        popularity=popularity,
        fallback_s=0.5,
        reference="search",
        episodes=1200,
        **LIBRARY | QUIET,
    )
    row = result.summaries["search"]
    assert row.hit_ratio == pytest.approx(popularity @ chances, abs=0.02)
    assert row.miss_ratio == pytest.approx(
        popularity @ (1 - np.array(chances)) ** devices, abs=0.02
    )
    assert row.hit_ratio + row.d2d_ratio + row.miss_ratio == pytest.approx(1)
    assert "hit" in str(result) and "leaves out hits" in result.caption("waiting_time")


def test_seeds_with_nothing_but_hits_are_left_out_and_counted():
    result = agents.compare(
        ["search"], cache=[[1, 1], [1, 0], [1, 1]], requests=1, episodes=60, **LIBRARY | QUIET
    )
    times_s = pd.DataFrame(result.episodes).pivot(index="seed", columns="policy").completion_time_s
    assert 10 < (times_s.search == 0).sum() < 50
    ratio = result.ratio("search")
    assert ratio.value == pytest.approx(np.exp(np.log(times_s.search / times_s.clnc).mean()))
    assert not ratio.is_partial and f"leave out {(times_s.search == 0).sum()} of 60" in str(result)


def test_popular_files_in_the_caches_win_only_with_requests_from_the_library():
    top = np.zeros((10, 20), int)
    top[:, :5], top[np.arange(15) % 10, 5 + np.arange(15)] = 1, 1
    placements = {"bottom": top[:, ::-1], "top": top}
    settings = {"requests": 2, "popularity": 1.5, "reference": "search", "episodes": 60, **QUIET}
    fair = agents.sweep([], "cache", placements, **settings | LIBRARY)
    assert fair.between("search", "top", "bottom").high < 1
    with pytest.warns(UserWarning, match='earn no hits.*requests_from="library"'):
        agents.sweep([], "cache", placements, **settings | {"episodes": 1})
    agents.sweep([], "cache", placements, requests_from="lacking", **settings | {"episodes": 1})


def test_the_new_arguments_survive_a_file(tmp_path):
    scenario = Scenario(requests=1, popularity=[3, 0, 1], fallback_s=0.5, **LIBRARY)
    save_scenario(scenario, tmp_path / "s.toml")
    assert load_scenario(tmp_path / "s.toml") == scenario and scenario.num_files == 3
    assert "format_version = 5" in (tmp_path / "s.toml").read_text()
    env = make(scenario=scenario)
    assert not any(env.reset(seed=seed)[0]["wants"][:, 1].any() for seed in range(20))
    assert env.step(Schedule.idle(20, 3))[1] == -1


@pytest.mark.parametrize("demand", [0.95, 0.98])
def test_drawn_caches_keep_their_size_and_miss_beside_a_base_station(demand):
    cell = {"num_devices": 10, "num_files": 200, "demand_ratio": demand}
    cell |= {"requests": 1, "requests_from": "library"}
    obs, _ = gym.make_vec("CLNC-D2D-v0", 1000, fallback_s=0.2, **cell).reset(seed=0)
    assert obs["missed"].sum() / obs["wants"].sum() == pytest.approx(demand**10, abs=0.02)
    assert obs["has"].mean() == pytest.approx(1 - demand, rel=0.03)
    with pytest.warns(UserWarning, match="caches hold about 20 files each"):
        Scenario(**cell)


@pytest.mark.parametrize("arguments", [{}, {"requests": 1, "fallback_s": 1}])
def test_random_devices_takes_a_loss_of_one_for_no_link(arguments):
    ring = np.roll(np.eye(12), 1, axis=0)
    env = make(erasure_probability=1 - 0.9 * (ring + ring.T), random_devices=4, **arguments)
    for seed in range(20):
        obs, _ = env.reset(seed=seed)
        assert (obs["erasure_probability"] < 1).sum() == 4 + 2 * 3  # A chain.
