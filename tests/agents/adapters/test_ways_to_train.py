"""However a model was trained, ``compare`` gives the figure of its owner's loop, or refuses."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import SubprocVecEnv

import agents
from d2d_env import load_scenario
from tests.playing import ENV_ID, TURNS_ID

CELL = load_scenario("library", num_devices=8)
QUIET = {"episodes": 2, "progress": False}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class OwnFeatures(agents.Shortlist):
    def reset(self, **settings):
        obs, info = super().reset(**settings)
        return -obs, info

    def step(self, action):
        obs, *rest = super().step(action)
        return -obs, *rest


class OwnReward(agents.Shortlist):
    def step(self, action):
        obs, reward, *rest = super().step(action)
        return obs, 2 * reward, *rest


class Reversed(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(int(env.action_space.n))

    def action(self, action):
        return self.action_space.n - 1 - action


class Capped(gym.ActionWrapper):
    """It would change no action of the mode "schedule"."""

    def action(self, action):
        return np.minimum(action, 1)


def bare():
    return gym.make(ENV_ID, scenario=CELL)


def direct(env):
    return agents.Shortlist(env, relays=False)


WRAPS = {
    "plain": agents.Shortlist,
    "options": direct,
    "features": lambda env: OwnFeatures(env, relays=False),
    "reward": lambda env: OwnReward(env, relays=False),
    "reversed": lambda env: Reversed(direct(env)),
    "capped": lambda env: Capped(direct(env)),
}


def trained(env):
    """Its actions depend on its observation, as no new model's do."""
    model = PPO("MlpPolicy", env, seed=10**7, policy_kwargs={"net_arch": []})
    with torch.no_grad():
        model.policy.action_net.weight.normal_()
    return model


def own_loop(model, env):
    times_s = []
    for seed in range(QUIET["episodes"]):
        obs, is_over = env.reset(seed=seed)[0], False
        while not is_over:
            obs, _, *ends, info = env.step(model.predict(obs, deterministic=True)[0])
            is_over = any(ends)
        times_s.append(info["elapsed_s"])
    return times_s


def compared(policy):
    result = agents.compare({"m": policy}, CELL, reference="m", **QUIET)
    return [episode.elapsed_s for episode in result.episodes]


def reloaded(model, folder, **settings):
    model.save(folder / "model")
    return PPO.load(folder / "model", **settings)


@pytest.mark.parametrize(("wrap", "is_loaded"), list(itertools.product(WRAPS, (False, True))))
def test_a_model_is_played_as_it_was_trained_or_is_refused(wrap, is_loaded, tmp_path):
    model = trained(WRAPS[wrap](bare()))
    expected = own_loop(model, WRAPS[wrap](bare()))
    model = reloaded(model, tmp_path) if is_loaded else model
    assert compared(agents.adapt(model, WRAPS[wrap])) == expected
    if wrap in ("plain", "options") or (wrap == "reward" and not is_loaded):
        assert compared(model) == expected
    elif not (is_loaded and wrap in ("reversed", "capped")):  # A file has no record of those.
        with pytest.raises(ValueError, match="wrap"):
            compared(model)
    if wrap == "reversed":
        assert compared(agents.adapt(model, Reversed, face="shortlist")) == expected


@pytest.mark.parametrize(("first", "then"), [("options", "plain"), ("plain", "options")])
@pytest.mark.parametrize("way", ["set_env", "load"])
def test_a_model_that_goes_on_training_is_judged_on_its_new_env(first, then, way, tmp_path):
    model, env = trained(WRAPS[first](bare())), WRAPS[then](bare())
    if way == "load":
        model = reloaded(model, tmp_path, env=env)
    else:
        model.set_env(env)
    assert compared(model) == own_loop(model, env) != own_loop(model, WRAPS[first](bare()))
    model.action_space = env.action_space  # What the manual says to do before saving again.
    assert compared(reloaded(model, tmp_path)) == own_loop(model, env)


def test_a_loaded_model_without_a_record_of_its_shortlist_is_refused(tmp_path):
    model = trained(direct(bare()))
    model.action_space = gym.spaces.Discrete(4)
    model.observation_space = gym.spaces.Box(-4, 4, (24,))
    with pytest.raises(ValueError, match="no record of the size"):
        compared(agents.adapt(reloaded(model, tmp_path), face="shortlist"))


@pytest.mark.parametrize("env_id", [TURNS_ID, "CLNC-D2D-Ranked-v0"])
def test_the_other_interfaces_equal_the_own_loop_too(env_id, tmp_path):
    model = trained(env := gym.make(env_id, scenario=CELL))
    assert compared(model) == compared(reloaded(model, tmp_path)) == own_loop(model, env)


@pytest.mark.slow
def test_the_options_of_a_shortlist_in_a_worker_process_count():
    model = trained(agents.Shortlist(bare()))
    make = lambda: gym.make("agents:CLNC-D2D-Shortlist-v0", scenario=CELL, relays=False)  # noqa: E731
    model.set_env(workers := SubprocVecEnv([make]))
    assert compared(model) == own_loop(model, make())
    workers.close()


class Noisy(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.rng, self.norm = np.random.default_rng(0), torch.nn.BatchNorm1d(1)

    def forward(self, obs):
        left = (obs["wants"] > obs["has"]).sum(axis=(1, 2))
        self.norm(torch.tensor([[1.0], [3.0]]))
        return left * self.rng.random(len(left))


def test_each_episode_gets_a_fresh_copy_of_a_time_left_that_has_state():
    before = copy.deepcopy((time_left := Noisy()).state_dict())
    policy = agents.make_policy("coded-search", CELL, time_left=time_left)
    assert compared(policy) == compared(policy)
    agents.LearningCurve(CELL, episodes=2).record(policy, 0)
    assert all(torch.equal(before[key], now) for key, now in time_left.state_dict().items())


def test_an_estimate_or_an_rllib_module_is_told_the_cure():
    with pytest.raises(RuntimeError, match="time_left="):
        compared(lambda obs: obs["has"].shape[2] - obs["rank"].min(axis=1))

    class Module(torch.nn.Module):
        def forward_inference(self, batch): ...

    with pytest.raises(ValueError, match="forward_inference"):
        compared(Module())


def test_sac_draws_its_noise_at_every_step_as_in_training(monkeypatch):
    model = SAC("MlpPolicy", gym.make("CLNC-D2D-Ranked-v0", scenario=CELL), use_sde=True)
    draws, draw = [], model.policy.reset_noise
    monkeypatch.setattr(model.policy, "reset_noise", lambda rows: draws.append(draw(rows)))
    sampled = agents.adapt(model, deterministic=False)
    result = agents.compare({"m": sampled}, CELL, reference="m", **QUIET)
    assert len(draws) == sum(episode.slots for episode in result.episodes)
