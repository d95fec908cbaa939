"""Other people's libraries, as they use an env."""

import gymnasium as gym
import minari
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agents
from tests.playing import ENV_ID, TURNS_ID, completion_time_s, make


@pytest.mark.parametrize("kind", [TypeError, ValueError])
def test_an_unknown_argument_is_both_kinds_of_error(kind):
    with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
        gym.make(ENV_ID, frameskip=1)


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
def test_torchrl_builds_the_env_and_rolls_it_out(env_id):
    from torchrl.envs import GymEnv, check_env_specs

    env = GymEnv(env_id, num_devices=6)
    check_env_specs(env)
    assert env.rollout(4)["next", "reward"].shape == (4, 1)


@pytest.mark.filterwarnings("ignore:`.*` is set to None")
def test_minari_records_clnc_with_its_infos_and_recovers_the_env(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gym.make(f"d2d_env:{ENV_ID}", scenario="playground", uniform_info=True)
    env = minari.DataCollector(env, record_infos=True)
    policy = agents.make_policy("clnc", env)
    for seed in range(2):
        obs, flags = env.reset(seed=seed)[0], [False]
        while not any(flags):
            obs, _, *flags, _ = env.step(policy.predict(obs)[0])
    env.create_dataset("d2d/clnc-v0", algorithm_name="clnc")
    dataset = minari.load_dataset("d2d/clnc-v0")
    episode = dataset[1]
    expected_s = completion_time_s(make(scenario="playground"), "clnc", 1)
    assert episode.infos["completion_time_s"][-1] == expected_s
    assert np.shape(episode.infos["served_by"]) == (len(episode) + 1, 10)
    first = {key: values[0] for key, values in episode.observations.items()}
    assert data_equivalence(dataset.recover_environment().reset(seed=1)[0], first)
