"""Each device requests its own files."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import agents
from d2d_env import Scenario, load_scenario, parallel_env, save_scenario
from tests.plain_slot import plain_slot
from tests.playing import ENV_ID, TURNS_ID, join_rule, make, play, schedule_of, seeds, snr_db_for

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")
SMALL = {"scenario": "library", "num_devices": 6, "num_files": 12, "cell_radius_m": 250}
# Device 0 has the file that device 2 wants, and only device 1 hears both.
CHAIN = {
    "cache": [[1, 0], [0, 0], [0, 0]],
    "wants": [[0, 0], [0, 0], [1, 0]],
    "snr_db": snr_db_for([[0, 4, 0.1], [4, 0, 2], [0.1, 2, 0]]),
    "fading": "none",
}


def test_a_listener_keeps_what_it_does_not_want_and_relays_it():
    env = make(**CHAIN)
    env.reset(seed=0)
    obs, _, terminated, *_ = env.step(schedule_of(env, {0: [0]}, 4))
    assert obs["has"][:, 0].tolist() == [1, 1, 0] and not terminated
    obs, _, terminated, _, info = env.step(schedule_of(env, {1: [0]}, 2))
    assert terminated and info["completion_time_s"] == pytest.approx(0.75)
    assert obs["delay_s"].tolist() == [0, 0, 0.25] and obs["wants"].tolist() == CHAIN["wants"]


@pytest.mark.parametrize(
    ("policy", "time_s"),
    [("search", 0.75), ("plan", 0.75), ("search:relays=false", 10), ("clnc", 10)],
)
def test_only_the_policies_that_relay_take_the_two_hops(policy, time_s):
    [episode] = agents.compare([], reference=policy, **CHAIN, episodes=1, progress=False).episodes
    assert episode.completion_time_s == episode.mean_wait_s == pytest.approx(time_s, rel=1e-4)


def test_a_wanted_packet_goes_before_a_stronger_one():
    capacities = snr_db_for([[0, 1, 2], [1, 0, 3], [1, 1, 0]])
    env = make(
        cache=[[1, 0], [0, 1], [0, 0]], wants=CHAIN["wants"], snr_db=capacities, fading="none"
    )
    env.reset(seed=0)
    assert env.step(schedule_of(env, {0: [0], 1: [1]}, 0.1))[4]["served_by"][2] == 0


@pytest.mark.filterwarnings("ignore:requests=2 is capped")
@given(seeds, st.integers(2, 8), st.sampled_from([2, 5, 70]))
def test_the_fast_slot_equals_the_plain_one(seed, devices, files):
    env = make(num_devices=devices, num_files=files, requests=2, cell_radius_m=200, max_slots=8)
    rng, (obs, _), is_over = np.random.default_rng(seed), env.reset(seed=seed), False
    while not is_over:
        senders = np.flatnonzero((rng.random(devices) < 0.4) & obs["has"].any(axis=1))
        sends = {k: rng.choice(np.flatnonzero(obs["has"][k]), rng.integers(1, 3)) for k in senders}
        action = schedule_of(env, sends, rng.choice([0.05, 0.4, 2])).to_action()
        expected = plain_slot(obs, action, env.scenario)
        obs, reward, terminated, truncated, info = env.step(action)
        for key, value in expected.items():
            found = (obs | info | {"duration_s": -reward})[key]
            np.testing.assert_allclose(found, value, rtol=1e-5, err_msg=key)
        assert terminated == (obs["has"] >= obs["wants"]).all()
        is_over = terminated or truncated


def test_requests_are_drawn_by_the_zipf_law_among_the_files_that_a_device_lacks():
    env = make(cache=[[1, 1, 1, 1], [0, 1, 0, 0]], requests=1, popularity=1)
    drawn = np.mean([env.reset(seed=seed)[0]["wants"] for seed in range(4000)], axis=0)
    odds = np.array([1, 0, 1 / 3, 1 / 4])
    assert drawn[0].sum() == 0 and drawn[1] == pytest.approx(odds / odds.sum(), abs=0.025)


@pytest.mark.parametrize("coding", ["xor", "rlnc"])
def test_a_batch_equals_single_envs(coding):
    settings = SMALL | {
        "fading": "per-slot",
        "coding": coding,
        "action_mode": "roles",
        "max_slots": 9,
    }
    modes = ("vector_entry_point", "sync")
    batch, singles = (
        gym.make_vec(ENV_ID, 3, vectorization_mode=mode, **settings) for mode in modes
    )
    np.testing.assert_equal(dict(batch.reset(seed=4)[0]), dict(singles.reset(seed=4)[0]))
    batch.action_space.seed(0)
    for _ in range(40):
        action = batch.action_space.sample()
        np.testing.assert_equal(batch.step(action)[:4], singles.step(action)[:4])


def test_spaces_change_only_with_requests_and_a_fork_keeps_them():
    assert "wants" not in make().observation_space.spaces
    check_env(env := make(**SMALL), skip_render_check=True)
    wants = env.reset(seed=1)[0]["wants"]
    assert (wants.sum(axis=1) == 3).all()
    assert np.array_equal(env.fork(5).full_observation()["wants"], wants)


def test_two_placements_on_one_seed_meet_the_same_channel():
    starts = [
        make(
            networks=lambda rng, share=share: {
                "cache": np.eye(6) + (rng.random((6, 6)) < share) > 0
            },
            requests=1,
        ).reset(seed=3)[0]
        for share in (0.1, 0.6)
    ]
    assert np.array_equal(starts[0]["capacity"], starts[1]["capacity"])
    assert not np.array_equal(starts[0]["has"], starts[1]["has"])


@pytest.mark.parametrize("choice", [0, 1, 5])  # All listen, all shout, all whisper.
def test_no_agent_on_turns_can_repeat_a_useless_slot_for_ever(choice):
    env = gym.make(TURNS_ID, scenario="library", num_devices=8, num_files=12)
    for seed in range(5):
        env.reset(seed=seed)
        terminated = truncated = False
        while not (terminated or truncated):
            _, _, terminated, truncated, _ = env.step(choice)
        assert terminated


def test_turns_and_the_per_device_env_end_when_the_requests_are_met():
    turns, (obs, _), terminated = (env := gym.make(TURNS_ID, **SMALL)), env.reset(seed=0), False
    while not terminated:
        obs, _, terminated, truncated, _ = turns.step(join_rule(obs))
        assert not truncated
    last = turns.unwrapped.full_observation()
    assert (last["has"] >= last["wants"]).all() and not last["has"].all()
    team = parallel_env(**SMALL)
    team.reset(seed=0)
    assert team.state_space.contains(team.state())


def test_wants_are_matched_to_the_cache_by_names_and_survive_a_file(tmp_path):
    cache = pd.DataFrame([[1, 0, 0], [0, 1, 0]], ["a", "b"], ["song", "map", "news"])
    wants = pd.DataFrame([[0, 1], [1, 0]], ["b", "a"], ["map", "song"])
    scenario = Scenario(cache=cache, wants=wants)
    assert scenario.wants.tolist() == [[0, 1, 0], [1, 0, 0]]
    save_scenario(scenario, tmp_path / "own.toml")
    assert load_scenario(tmp_path / "own.toml") == scenario
    with pytest.raises(ValueError, match=r"nobody caches file 2 \(news\), which device b wants"):
        Scenario(cache=cache, wants=wants.assign(news=[1, 0]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"wants": np.eye(3), "requests": 1}, "not both"),
        ({"wants": np.zeros((3, 3))}, "nothing is left"),
        ({"wants": np.eye(3), "cache": np.eye(3)}, "nothing is left"),
        (CHAIN | {"snr_db": snr_db_for([[0, 4, 0], [4, 0, 0], [1, 1, 0]])}, "never reach device 2"),
    ],
)
def test_impossible_requests_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**arguments)


def test_a_picture_tells_wanted_files_from_the_others():
    frames = []
    for wants in (CHAIN["wants"], [[0, 0], [1, 0], [1, 0]]):
        env = make(**CHAIN | {"wants": wants}, render_mode="rgb_array")
        play(env, "search")
        frames.append(env.render())
    assert not np.array_equal(*frames)


def test_under_rlnc_a_listener_keeps_an_env_picked_mix_that_it_cannot_decode():
    cache, wants = [[1, 1], [0, 1], [1, 0], [0, 0]], [[0, 0], [1, 0], [0, 1], [1, 1]]
    env = make(cache=cache, wants=wants, snr_db=np.full((4, 4), 20.0), fading="none", coding="rlnc")
    priorities = np.array([1, -1, -1, -0.001])
    env.reset(seed=0)
    obs, *_, picked = env.step(np.r_[priorities, np.full(10, -1)])
    env.reset(seed=0)
    given = env.step(schedule_of(env, {0: [0, 1]}, picked["rate"], rlnc=True))[0]
    assert picked["files"][0].all() and obs["rank"].tolist() == given["rank"].tolist() == [
        2,
        2,
        2,
        1,
    ]


def test_under_rlnc_a_packet_that_gives_a_wanted_file_beats_a_stronger_mix():
    capacities = snr_db_for([[0, 1, 3], [1, 0, 2], [1, 1, 0]])
    cache, wants = [[1, 1, 1], [1, 1, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    env = make(cache=cache, wants=wants, snr_db=capacities, fading="none")

    def sender_taken(*slots):
        env.reset(seed=0)
        return [env.step(schedule_of(env, sends, 0.1, rlnc=True)) for sends in slots][-1][4][
            "served_by"
        ][2]

    assert sender_taken({0: [0, 2], 1: [0]}) == 1
    assert sender_taken({0: [0, 2], 1: [0, 1]}) == 0
    # With an equation in files 0 and 1, file 1 alone gives file 0.
    assert sender_taken({0: [0, 1]}, {0: [0, 2], 1: [1]}) == 1
