"""``action_mode="ranked"``: what an action means, what the reward sums to, and the contract."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as check_for_sb3

from tests.playing import ENV_ID, make, seeds, snr_db_for

RADIOS = {
    "paper": {},
    "rlnc": {"coding": "rlnc"},
    "fixed": {"fading": "none"},
    "realistic": {"scenario": "realistic"},
    "pedestrian": {"scenario": "pedestrian"},
    "requests": {"requests": 2, "fading": "none"},
    "coded requests": {"requests": 2, "coding": "rlnc"},
    "bursts": {"erasure_probability": "uniform(0, 0.6)", "erasure_burst_slots": 4},
}


def ranked(**arguments):
    return make(action_mode="ranked", **arguments)


def episode(env, seed, act):
    """The return, and the last ``info``."""
    obs, _ = env.reset(seed=seed)
    total, is_over = 0.0, False
    while not is_over:
        obs, reward, terminated, truncated, info = env.step(act(obs))
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
        assert obs in env.observation_space
        total, is_over = total + reward, terminated or truncated
    return total, info


@pytest.mark.parametrize("check", [check_env, check_for_sb3])
def test_both_checkers_pass_without_a_warning(check):
    with warnings.catch_warnings(action="error"):
        check(gym.make(ENV_ID, action_mode="ranked").unwrapped)


def test_the_spaces_depend_on_the_candidates_alone():
    small, large = ranked(num_devices=2, num_files=1), ranked(scenario="library", num_devices=70)
    assert small.observation_space == large.observation_space
    assert small.action_space == large.action_space == gym.spaces.Box(-1, 1, (4,))
    assert ranked(num_candidates=9).action_space.shape == (9,)
    with pytest.warns(UserWarning, match="num_candidates has no effect"):
        make(num_candidates=9)


def test_two_far_pairs_are_the_candidates_and_the_action_gives_their_powers():
    """Device 0 reaches 1 at 6 bit/s/Hz, and 2 reaches 3 at 4. Neither pair hears the other."""
    capacities = np.full((4, 4), 1e-6)
    capacities[0, 1], capacities[2, 3] = 6, 4
    env = ranked(cache=[[1], [0], [1], [0]], snr_db=snr_db_for(capacities), fading="none")
    first, second = env.reset(seed=0)[1]["candidates"][:2]
    assert {first, second} == {0, 2}
    for action, powers in (([1, 1], [1, 1]), ([0, 0], [1, 0]), ([-1, 0.25], [1 / 8, 0.5])):
        _, info = env.reset(seed=0)
        assert info["candidates"].tolist() == [first, second, -1, -1]
        assert env.step([*action, 1, 1])[4]["power"][[first, second]].tolist() == powers


@given(seeds, st.lists(st.floats(-1, 1, width=32), min_size=4, max_size=4))
def test_every_action_sends_and_only_candidates_do(seed, action):
    env = ranked(num_devices=8, cell_radius_m=200)
    candidates = env.reset(seed=seed)[1]["candidates"]
    slot = env.step(action)[4]
    assert slot["rate"] == 0 or slot["power"][candidates[0]] >= 1 / 8
    assert set(np.flatnonzero(slot["power"])) <= set(candidates)


@given(seeds)
def test_a_slot_follows_the_rules_of_the_full_action(seed):
    env = ranked(num_devices=8)
    env.reset(seed=seed)
    slot = env.step(np.random.default_rng(seed).uniform(-1, 1, 4))[4]
    levels = np.where(slot["power"] > 0, slot["power"], -0.5)
    same_files = np.where(slot["files"].ravel(), 1, -1)
    twin = make(num_devices=8)
    twin.reset(seed=seed)
    if slot["rate"]:
        again = twin.step(np.r_[levels, same_files, slot["rate"] / 32, -1])[4]
        assert again["served_by"].tolist() == slot["served_by"].tolist()


@pytest.mark.parametrize("radio", RADIOS.values(), ids=list(RADIOS))
def test_any_constant_finishes_and_the_return_falls_in_line_with_the_time(radio):
    env = ranked(**radio | {"num_devices": 10})
    actions = [[-1, -1, -1, -1], [1, 1, 1, 1], [1, 1, -1, -1], [0, 0.1, 0.4, 0], [-0.5, 1, 0, 1]]
    played = [episode(env, 3, lambda _, action=action: action) for action in actions]
    returns, times_s = np.array([(total, info["completion_time_s"]) for total, info in played]).T
    slope, offset = np.polyfit(times_s, returns, 1)
    assert slope < 0 and returns == pytest.approx(offset + slope * times_s, abs=1e-6)


def test_a_truncated_episode_returns_less_than_a_finished_one():
    whole, _ = episode(ranked(), 0, lambda _: [1, 1, 0, 0])
    cut_off, info = episode(ranked(max_slots=3), 0, lambda _: [1, 1, 0, 0])
    assert cut_off < whole and "completion_time_s" not in info


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_has_the_same_future_and_what_the_caller_keeps_survives(clone):
    env, actions = ranked(), np.random.default_rng(0).uniform(-1, 1, (10, 4))
    kept = [env.reset(seed=0, options={}), *map(env.step, actions[:5])]
    before = copy.deepcopy(kept)
    futures = [[*map(one.step, actions[5:]), one.reset()] for one in (clone(env), env)]
    assert data_equivalence(*futures, exact=True) and data_equivalence(kept, before, exact=True)


@pytest.mark.parametrize("bad", [np.zeros(5), [np.nan, 0, 0, 0], [0, 0, 0, np.inf]])
def test_a_bad_action_raises_and_changes_nothing(bad):
    env = ranked()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="action"):
        env.step(bad)
    assert data_equivalence(env.step(np.ones(4)), twin.step(np.ones(4)), exact=True)
