import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.vector import AutoresetMode
from stable_baselines3 import A2C, PPO
from torch import nn

import agents
from d2d_env import Scenario
from tests.playing import ENV_ID, TURNS_ID, make

SMALL = {"num_devices": 5, "num_files": 3, "cell_radius_m": 150, "max_slots": 9}


class OwnLayers(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.linear = nn.Linear(40, width)

    def forward(self, graph):
        heard = graph["edges"][:, 0] @ graph["nodes"]
        return self.linear(torch.cat([graph["nodes"], heard], dim=2)).relu()


def lively_policy(mode):
    model = PPO(agents.GraphPolicy, agents.SB3VecEnv(1, action_mode=mode), seed=0)
    nn.init.normal_(model.policy.head[-1].weight)
    return model.policy


@pytest.mark.parametrize("mode", ["roles", "power"])
@pytest.mark.parametrize("devices", [7, 20])
def test_renumbering_the_devices_renumbers_the_action_at_any_size(mode, devices):
    policy, env = lively_policy(mode), make(action_mode=mode, num_devices=devices)
    for seed in range(5):
        obs, order = env.reset(seed=seed)[0], np.random.default_rng(seed).permutation(devices)
        moved = {k: v[order][:, order] if "capacity" in k else v[order] for k, v in obs.items()}
        action = policy.predict(obs, deterministic=True)[0]
        assert action in env.action_space
        assert policy.predict(moved, deterministic=True)[0] == pytest.approx(action[order])


@pytest.mark.parametrize("mode", ["roles", "power"])
def test_an_action_is_judged_as_likely_as_it_was_drawn(mode):
    policy = lively_policy(mode)
    obs, _ = policy.obs_to_tensor(agents.SB3VecEnv(16).reset())
    actions, values, drawn = policy(obs)
    judged_values, judged, entropy = policy.evaluate_actions(obs, actions.float())
    assert torch.allclose(drawn, judged, atol=1e-4) and torch.equal(values, judged_values)
    assert (entropy > 0).all()


@pytest.mark.parametrize("algorithm", [PPO, A2C])
def test_own_layers_are_trained_saved_and_compared_at_another_size(algorithm, tmp_path):
    env = agents.shape_reward(gym.make(ENV_ID, action_mode="power", **SMALL))
    model = algorithm(agents.GraphPolicy, env, n_steps=64, policy_kwargs={"layers": OwnLayers})
    before = model.policy.layers.linear.weight.clone()
    model.learn(128).save(tmp_path / "model")
    assert not torch.equal(before, model.policy.layers.linear.weight)
    both = {"kept": model, "loaded": algorithm.load(tmp_path / "model")}
    result = agents.compare(both, "playground", episodes=2, progress=False)
    assert [one.elapsed_s for one in result.episodes[2:4]] == [
        one.elapsed_s for one in result.episodes[4:]
    ]


def test_the_wrong_env_is_refused():
    with pytest.raises(ValueError, match='"roles" or "power"'):
        PPO(agents.GraphPolicy, gym.make(ENV_ID))
    with pytest.raises(ValueError, match="shaped already"):
        agents.shape_reward(gym.make(TURNS_ID))


@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP, "SB3"])
def test_the_shaped_reward_is_the_same_around_each_kind_of_env(autoreset):
    arguments, is_sb3 = SMALL | {"action_mode": "roles", "file_size_bits": 2e6}, autoreset == "SB3"
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP if is_sb3 else autoreset}
    singles = gym.make_vec(ENV_ID, 3, "sync", mode, [agents.shape_reward], **arguments)
    singles.reset(seed=0)
    singles.action_space.seed(0)
    if is_sb3:
        batch = agents.shape_reward(agents.SB3VecEnv(3, **arguments))
        batch.seed(0)
        batch.reset()
    else:
        batch = agents.shape_reward(gym.make_vec(ENV_ID, 3, **mode, **arguments))
        batch.reset(seed=0)
    for _ in range(60):
        actions = singles.action_space.sample()
        assert batch.step(actions)[1] == pytest.approx(singles.step(actions)[1], rel=1e-5, abs=1e-6)


def test_the_features_of_one_observation_are_those_of_its_batch():
    batch = gym.make_vec(ENV_ID, 2).reset(seed=0)[0]
    one = agents.graph_features({key: values[1] for key, values in batch.items()}, Scenario())
    assert [part.shape for part in one.values()] == [(20, 20), (4, 20, 20), (20, 2)]
    for key, values in agents.graph_features(batch, Scenario()).items():
        assert np.array_equal(values[1], one[key])
