"""Stock learners in the ranked mode, their control, and what a learner that fails is told."""

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
from d2d_env import Scenario
from tests.playing import ENV_ID, make
from train.cli import main

SEED = agents.training_seeds(1)[0]
QUIET = {"episodes": 3, "progress": False}
SHORT = {PPO: {"n_steps": 32, "batch_size": 32}, SAC: {"buffer_size": 99}, TD3: {"buffer_size": 99}}


def trained(algorithm, env):
    return algorithm("MlpPolicy", env, seed=SEED, device="cpu", **SHORT[algorithm]).learn(32)


def by_hand(act, seed, **arguments):
    env = make(action_mode="ranked", **arguments)
    (obs, _), is_over = env.reset(seed=seed), False
    while not is_over:
        obs, _, is_over, _, info = env.step(act(obs))
    return info["completion_time_s"]


def times_s(result, label):
    return [one.completion_time_s for one in result.episodes if one.policy == label]


@pytest.mark.parametrize(("algorithm", "candidates"), [(PPO, 4), (SAC, 6), (TD3, 20)])
def test_a_model_is_compared_as_it_plays_also_once_loaded(algorithm, candidates, tmp_path):
    model = trained(algorithm, gym.make(ENV_ID, action_mode="ranked", num_candidates=candidates))
    model.save(tmp_path / "model")
    result = agents.compare({"live": model, "loaded": algorithm.load(tmp_path / "model")}, **QUIET)
    expected = [
        by_hand(
            lambda obs: model.predict(obs, deterministic=True)[0], seed, num_candidates=candidates
        )
        for seed in range(3)
    ]
    assert times_s(result, "live") == times_s(result, "loaded") == expected
    assert "trained on another" not in str(result) and "training runs" in str(result)


def test_a_loaded_model_that_saw_normalised_features_is_refused(tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: gym.make(ENV_ID, action_mode="ranked")]))
    trained(PPO, envs).save(tmp_path / "model")
    with pytest.raises(ValueError, match="normalised"):
        agents.compare({"mine": PPO.load(tmp_path / "model")}, **QUIET)


@pytest.mark.parametrize("scenario", ["paper", "library", "pedestrian", "realistic", "lossy"])
def test_the_control_is_a_constant_action_in_that_mode(scenario):
    result = agents.compare(["ranked-constant"], scenario, **QUIET)
    tuning = agents.make_policy("ranked-constant", make()).tuning
    action = [tuning[place] for place in ("first", "second", "third", "fourth")]
    expected = [by_hand(lambda _: action, seed, scenario=scenario) for seed in range(3)]
    assert times_s(result, "ranked-constant") == pytest.approx(expected)


def test_sb3s_batch_names_the_candidates_as_single_envs_do():
    batch = agents.SB3VecEnv(3, action_mode="ranked")
    singles = DummyVecEnv([lambda: make(action_mode="ranked")] * 3)
    for envs in (batch, singles):
        envs.seed(0), envs.reset()
    for _ in range(40):
        ours, theirs = (envs.step(np.ones((3, 4), np.float32))[3] for envs in (batch, singles))
        for one, other in zip(ours + batch.reset_infos, theirs + singles.reset_infos, strict=True):
            assert (one["candidates"] == other["candidates"]).all()


def test_a_curves_last_evaluation_reaches_the_log(tmp_path):
    model = PPO("MlpPolicy", gym.make(ENV_ID, action_mode="ranked"), device="cpu", **SHORT[PPO])
    model.set_logger(configure(str(tmp_path), ["csv"]))
    curve = agents.LearningCurve(episodes=2)
    model.learn(32, callback=curve.callback(every=1000))
    assert str(curve.ratios()[32].value) in (tmp_path / "progress.csv").read_text()


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_the_command_trains_watches_and_warns(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = [
        "train",
        "--agent",
        "sb3-ppo",
        "--steps",
        "100",
        "--episodes",
        "1",
        "--scenario",
        "tiny",
        "--out",
    ]
    assert main([*words, "ranked", "--action-mode", "ranked"]) == 0
    assert "hardly" not in capsys.readouterr().err
    assert main(["watch", "--policies", "ranked", "--frames", "2", "--num-devices", "9"]) == 0
    assert main([*words, "flat"]) == 0 and "hardly" in capsys.readouterr().err


def test_a_learner_that_fails_is_told_why():
    result = agents.compare(
        {"mine": lambda obs: np.full(42, -1.0)}, num_devices=8, num_files=4, **QUIET
    )
    cure = 'mine finished 0 of 3 episodes; train a stock learner with action_mode="ranked"'
    assert cure in str(result) and cure in str(result.versus("mine", "clnc"))
    assert "strong rivals" not in str(result)
    with pytest.warns(UserWarning, match="finished 0 of 3.*Turns.*deterministic=False"):
        assert result.ratio("mine") is None


def test_no_learner_is_blamed_for_a_limit_that_stops_all():
    result = agents.compare({"mine": "search"}, max_slots=2, **QUIET)
    assert "ranked" not in str(result)
    with pytest.warns(UserWarning, match="raise max_slots"):
        assert result.ratio("mine") is None


def test_a_flat_model_is_told_that_requests_change_its_observation():
    model = PPO("MultiInputPolicy", make(action_mode="power"), device="cpu", **SHORT[PPO])
    with pytest.raises(ValueError, match="trained without requests and is compared with"):
        agents.compare({"mine": model}, requests=2, **QUIET)


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
def test_sampled_sde_noise_is_drawn_for_each_episode_and_the_trainings_own_is_kept(algorithm):
    env = gym.make("CLNC-D2D-v0", scenario="playground", action_mode="ranked")
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, use_sde=True, seed=10**7)
    noise, times = getattr(model.policy, "actor", model.policy).action_dist, []
    for _ in range(2):
        model.policy.reset_noise()
        before = noise.exploration_mat
        sampled = {"m": agents.adapt(model, deterministic=False)}
        result = agents.compare(sampled, "playground", episodes=4, progress=False)
        times.append([one.elapsed_s for one in result.episodes])
        assert noise.exploration_mat is before
    assert times[0] == times[1]


def test_an_entry_for_candidates_that_are_not_there_gets_a_warning():
    with pytest.warns(UserWarning, match="further has no effect"):
        agents.make_policy("ranked-constant:further=0.5", Scenario())
