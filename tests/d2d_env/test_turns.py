import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as check_with_sb3

from tests.playing import TURNS_ID, completion_time_s, join_rule, make, run_python, seeds

SCENARIOS = [
    {},
    {"scenario": "tiny"},
    {"num_devices": 2, "num_files": 1},
    {"num_devices": 8, "num_files": 70, "cell_radius_m": 30, "demand_ratio": 0.1},
    {"num_devices": 6, "num_files": 4, "cell_radius_m": 3000, "file_size_bits": 5e6},
    {"scenario": "playground", "rate_threshold": 9},
]


def turns(**arguments):
    return gym.make(TURNS_ID, disable_env_checker=True, **arguments).unwrapped


def steps_of(env, choose, seed):
    steps = [(env.reset(seed=seed)[0], 0.0, False, False, {})]
    while not any(steps[-1][2:4]):
        steps.append(env.step(choose(steps[-1][0])))
    return steps


def sloppy_rule(share, seed=0):
    rng = np.random.default_rng(seed)
    return lambda obs: rng.integers(6) if rng.random() < share else join_rule(obs)


def total(steps):
    return sum(step[1] for step in steps)


def test_both_checkers_pass_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(TURNS_ID).unwrapped)
        check_with_sb3(gym.make(TURNS_ID))


def test_the_id_with_its_module_needs_no_import_and_loads_nothing_heavy():
    code = f"""
import sys, gymnasium
env = gymnasium.make("d2d_env:{TURNS_ID}", render_mode="rgb_array")
env.reset(options={{}})
env.step(1)
print(sorted({{"matplotlib", "torch", "agents"}} & set(sys.modules)))"""
    assert run_python(code) == "[]"


@given(st.sampled_from(SCENARIOS), seeds, st.floats(0, 1))
def test_a_slot_is_that_of_the_plain_env_under_the_same_powers(arguments, seed, share):
    env, plain = turns(**arguments), make(action_mode="power", **arguments)
    choose, (obs, _) = sloppy_rule(share), env.reset(seed=seed)
    assert data_equivalence(env.full_observation(), plain.reset(seed=seed)[0], exact=True)
    for _ in range(60):
        levels, device = env._simulator._rounds.draft.levels[0].copy(), deciding(env)
        if (choice := choose(obs)) > 0:
            levels[device] = [1, 1 / 2, 1 / 8, 1 / 32, 1 / 128][choice - 1]
        obs, reward, terminated, truncated, info = env.step(choice)
        assert obs in env.observation_space
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
        if info:
            after, _, *rest = plain.step(levels)
            found = [env.full_observation(), terminated, truncated, info]
            assert data_equivalence(found, [after, *rest], exact=True)
        if terminated or truncated:
            break


def deciding(env):
    return env._simulator._rounds.deciding()[0]


@pytest.mark.parametrize("arguments", [SCENARIOS[0], SCENARIOS[1], SCENARIOS[4]])
def test_the_return_falls_linearly_with_the_completion_time(arguments):
    env = turns(**arguments | {"max_slots": 5000})
    episodes = [steps_of(env, sloppy_rule(share), 3) for share in (0, 0.1, 0.3, 0.6, 1)]
    times_s = [steps[-1][4]["completion_time_s"] for steps in episodes]
    slope, intercept = np.polyfit(times_s, list(map(total, episodes)), 1)
    assert slope < 0 and len(set(times_s)) > 2
    assert list(map(total, episodes)) == pytest.approx(slope * np.array(times_s) + intercept)


@pytest.mark.parametrize("arguments", [*SCENARIOS, {"cell_radius_m": 3000}, {"max_slots": 40}])
def test_giving_up_never_pays(arguments):
    env = turns(**arguments)
    for seed in range(3):
        tries = [steps_of(env, sloppy_rule(share), seed) for share in (0, 0.3, 1)]
        finished = [total(steps) for steps in tries if steps[-1][2]]
        for effort in (0, len(tries[0]) // 3):
            left = iter(range(effort))
            lazy = steps_of(env, lambda o, left=left: join_rule(o) * (next(left, -1) >= 0), seed)
            assert lazy[-1][2:4] == (False, True) and total(lazy) < min(finished)


def test_the_named_rule_is_the_one_line_rule():
    steps = steps_of(turns(), join_rule, 5)
    assert steps[-1][4]["completion_time_s"] == completion_time_s(make(), "join-rule", 5)


def test_the_forecast_of_a_case_solved_by_hand():
    """Device 0 reaches 1 and 2 at SNRs of 63 and 15, and each lacks its one file."""
    snr_db = 10 * np.log10([[1, 63, 15], [63, 1, 1e-9], [15, 1e-9, 1]])
    env = turns(cache=[[1], [0], [0]], snr_db=snr_db, fading="none")
    obs, _ = env.reset(seed=0)
    rates = np.log2(1 + 15 * np.array([1, 1 / 2, 1 / 8]))  # Serving both is best.
    assert obs[10:13] == pytest.approx(np.log(rates / 4), abs=1e-5)
    assert env.step(2)[4]["completion_time_s"] == pytest.approx(1 / rates[1])


def test_two_envs_in_turn_equal_solo_runs_and_keep_their_results_apart():
    envs, choices = [turns(), turns()], np.random.default_rng(0).integers(3, size=80)
    solo = [
        [copy.deepcopy(env.reset(seed=seed)), *(copy.deepcopy(env.step(c)) for c in choices)]
        for seed, env in enumerate(envs)
    ]
    in_turn = [[env.reset(seed=seed)] for seed, env in enumerate(envs)]
    for choice in choices:
        for env, history in zip(envs, in_turn, strict=True):
            history.append(env.step(choice))
    assert data_equivalence(solo, in_turn, exact=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_slot_has_the_same_future(clone):
    env = gym.make(TURNS_ID)
    env.reset(seed=0)
    env.step(1)
    futures = [[*map(one.step, [0, 3, 0] * 30), one.reset()] for one in (clone(env), env)]
    assert data_equivalence(*futures, exact=True)


@pytest.mark.parametrize("bad", [6, -1, 0.5, [1], "1", None, np.nan])
def test_a_bad_action_raises_and_changes_nothing(bad):
    env = turns()
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="whole number from 0 to 5"):
        env.step(bad)
    assert data_equivalence(env.step(1), twin.step(1), exact=True)
