import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import agents
from tests.playing import ENV_ID, TURNS_ID, completion_time_s, make

SMALL = {"num_devices": 4, "num_files": 3, "cell_radius_m": 100, "max_slots": 9}


@pytest.mark.parametrize("mode", ["schedule", "roles", "power"])
def test_sb3s_checker_warns_only_of_2d_observations(mode):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gym.make(ENV_ID, action_mode=mode))
    assert [str(w.message) for w in caught if "unconventional shape" not in str(w.message)] == []


def test_stock_ppo_trains_on_the_plain_env():
    model = PPO("MultiInputPolicy", gym.make(ENV_ID), n_steps=128, n_epochs=2, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(256).policy.parameters_to_vector()
    assert np.isfinite(after).all() and not np.array_equal(before, after)


@pytest.mark.parametrize(
    "build", [lambda: make_vec_env(ENV_ID, 2), lambda: VecMonitor(agents.SB3VecEnv(2))]
)
def test_evaluate_policy_runs_a_reference_policy(build):
    envs = build()
    envs.seed(0)
    returns, _ = evaluate_policy(
        agents.make_policy("clnc", envs), envs, 2, return_episode_rewards=True
    )
    expected = [-completion_time_s(make(), "clnc", seed) for seed in (0, 1)]
    assert sorted(returns) == pytest.approx(sorted(expected), rel=1e-5)


@pytest.mark.parametrize("mode", ["schedule", "roles", "power"])
def test_the_adapter_equals_a_dummy_vec_env(mode):
    ours = agents.SB3VecEnv(4, action_mode=mode, **SMALL)
    theirs = DummyVecEnv([lambda: make(action_mode=mode, **SMALL)] * 4)
    for envs in (ours, theirs):
        envs.seed(3)
    assert data_equivalence(ours.reset(), dict(theirs.reset()), exact=True)
    ours.action_space.seed(0)
    truncations = set()
    for _ in range(100):
        actions = np.array([ours.action_space.sample() for _ in range(4)])
        found, (obs, *rest) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(found, (dict(obs), *rest), exact=True)
        truncations |= {i["TimeLimit.truncated"] for i in found[3] if "terminal_observation" in i}
    assert truncations == {False, True}


@pytest.mark.parametrize("mode", ["roles", "power"])
def test_a_users_model_is_compared_in_its_own_action_mode(mode):
    torch.manual_seed(0)
    model = PPO("MultiInputPolicy", agents.SB3VecEnv(2, action_mode=mode, **SMALL))
    comparison = agents.compare({"mine": model}, episodes=2, progress=False, **SMALL)
    env = make(action_mode=mode, **SMALL)
    obs, is_over = env.reset(seed=1)[0], False
    while not is_over:
        obs, _, terminated, truncated, info = env.step(model.predict(obs, deterministic=True)[0])
        is_over = terminated or truncated
    assert comparison.episodes[-1].elapsed_s == info["elapsed_s"]


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
@pytest.mark.parametrize(
    "options", [{"demand_ratio": 0.7}, [{}, {"fading": "none"}, {"rates": "lte"}]]
)
def test_the_adapter_matches_in_attributes_pictures_and_options(env_id, options):
    arguments = SMALL | {"render_mode": "rgb_array", "action_mode": "roles"}
    ours = agents.SB3VecEnv(3, env_id=env_id, **arguments)
    theirs = DummyVecEnv([lambda: gym.make(env_id, **arguments)] * 3)
    for envs in (ours, theirs):
        envs.seed(np.int64(3))
        envs.set_options(options)
        envs.reset()
    for name in ("action_space", "observation_space", "scenario", "render_mode"):
        assert ours.get_attr(name) == theirs.get_attr(name)
    ours.action_space.seed(0)
    for _ in range(30):
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        assert data_equivalence(ours.step(actions)[1:], theirs.step(actions)[1:], exact=True)
    assert np.array_equal(ours.render(), theirs.render())


def test_the_adapter_renders_text_as_a_dummy_vec_env_does():
    ours = agents.SB3VecEnv(2, render_mode="ansi")
    theirs = DummyVecEnv([lambda: make(render_mode="ansi")] * 2)
    for envs in (ours, theirs):
        envs.seed(0)
        envs.reset()
    assert (ours.render(), ours.env_method("render")) == (
        theirs.render(),
        theirs.env_method("render"),
    )
