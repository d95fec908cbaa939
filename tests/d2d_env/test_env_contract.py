"""The ways in which environments break for their users."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

from d2d_env import Schedule
from tests.playing import ENV_ID, make, run_python, schedule_of

MODES = ["schedule", "roles", "power"]


def lively_actions(env, count, seed=0):
    """Few transmitters at the env's rate, so that files really move."""
    actions = np.random.default_rng(seed).uniform(-1, 1, (count, *env.action_space.shape))
    actions[:, : env.scenario.num_devices] -= 0.7
    actions[:, -2] = -1
    return actions.clip(-1, 1).astype(np.float32)


@pytest.mark.parametrize("mode", MODES)
def test_gymnasiums_checker_passes_without_a_warning(mode):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ENV_ID, action_mode=mode).unwrapped)


def test_the_id_with_its_module_needs_no_import_and_loads_nothing_heavy():
    code = """
import sys, gymnasium
env = gymnasium.make("d2d_env:CLNC-D2D-v0", render_mode="rgb_array")
env.reset(options={})
env.step(env.action_space.sample())
print(sorted({"matplotlib", "torch", "agents", "train"} & set(sys.modules)))"""
    assert run_python(code) == "[]"


@pytest.mark.parametrize("mode", ["schedule", "ranked"])
def test_two_envs_in_turn_equal_two_solo_runs(mode):
    envs = [make(action_mode=mode), make(action_mode=mode)]
    if mode == "ranked":
        actions = np.random.default_rng(0).uniform(-1, 1, (8, 4))
    else:
        actions = lively_actions(envs[0], 20)
    solo = [[env.reset(seed=seed), *map(env.step, actions)] for seed, env in enumerate(envs)]
    in_turn = [[env.reset(seed=seed)] for seed, env in enumerate(envs)]
    for action in actions:
        for env, history in zip(envs, in_turn, strict=True):
            history.append(env.step(action))
    assert data_equivalence(solo, in_turn, exact=True)
    assert not data_equivalence(solo[0], solo[1])


def test_what_the_caller_keeps_or_changes_is_the_callers_alone():
    env, twin = make(), make()
    kept, copies = [env.reset(seed=0)], [twin.reset(seed=0)]
    for action in lively_actions(env, 10):
        kept.append(env.step(action))
        scribbled = twin.step(action)
        copies.append(copy.deepcopy(scribbled))
        for value in (*scribbled[0].values(), *scribbled[4].values()):
            if isinstance(value, np.ndarray):
                value.fill(0)
    env.reset(seed=1)
    assert data_equivalence(kept, copies, exact=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_has_the_same_future(clone):
    env = gym.make(ENV_ID, render_mode="rgb_array")
    actions = lively_actions(env.unwrapped, 20)
    env.reset(seed=0)
    for action in actions[:10]:
        env.step(action)
    env.render()
    futures = [[*map(one.step, actions[10:]), one.reset()] for one in (clone(env), env)]
    assert data_equivalence(*futures, exact=True)


@pytest.mark.parametrize("mode", MODES)
def test_results_have_python_types_and_stay_in_their_space(mode):
    env = make(action_mode=mode, num_devices=4, num_files=3, max_slots=200)
    env.reset(seed=0)
    env.action_space.seed(0)
    total, is_over = 0.0, False
    while not is_over:
        obs, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
        assert obs in env.observation_space
        assert ("completion_time_s" in info) == terminated
        total, is_over = total + reward, terminated or truncated
    assert info["elapsed_s"] == pytest.approx(-total)


def test_the_slowest_rate_keeps_the_observation_in_its_space():
    env = make()
    env.reset(seed=0)
    assert env.step(schedule_of(env, {0: []}, rate=1e-42))[0] in env.observation_space


@pytest.mark.parametrize(
    ("mode", "bad"),
    [
        ("schedule", np.zeros(5)),
        ("schedule", np.r_[np.ones(320), np.nan, 1]),
        ("schedule", "send"),
        ("power", np.full(20, np.inf)),
        ("power", np.zeros((1, 20))),
        ("roles", np.full(20, 13)),
        ("roles", np.full(20, -1)),
        ("roles", np.full(20, 0.5)),
        ("roles", np.full(20, np.nan)),
    ],
)
def test_a_bad_action_raises_and_changes_nothing(mode, bad):
    env = make(action_mode=mode)
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), env.action_space.sample()
    with pytest.raises(ValueError, match=r"action|roles"):
        env.step(bad)
    assert data_equivalence(env.step(action), twin.step(action), exact=True)


def test_the_slot_limit_truncates_unless_the_last_slot_completes():
    env = make(cache=[[1], [0]], max_slots=1)
    with pytest.raises(ResetNeeded):
        env.step(Schedule.idle(2, 1))
    for sends, flags in (({}, (False, True)), ({0: []}, (True, False))):
        env.reset(seed=0)
        assert env.step(schedule_of(env, sends))[2:4] == flags
        with pytest.raises(ResetNeeded):
            env.step(Schedule.idle(2, 1))


def test_the_short_modes_are_the_full_action_with_the_rest_left_open():
    roles = np.array([0, 2, 4, 5, 1, 7])
    levels = np.array([0, -0.5, -1, 1, -0.25, 0.25])
    full = np.r_[levels, np.full(6 * 15 + 2, -1)]
    results = []
    for mode, action in zip(MODES, (full, roles, levels), strict=True):
        env = make(num_devices=6, cell_radius_m=200, action_mode=mode)
        env.reset(seed=0)
        results.append(env.step(action))
    assert (results[0][4]["served_by"] >= 0).any()
    assert data_equivalence(results[1:], [results[0]] * 2, exact=True)
