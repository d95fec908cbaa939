"""A model gets from ``compare`` what its owner's own loop gives, or a refusal with the cure."""

import contextlib
import threading

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

import agents
from tests.playing import ENV_ID, TURNS_ID, join_rule, make
from train.cli import main

SMALL = {"num_devices": 4, "num_files": 3, "cell_radius_m": 150, "max_slots": 12}
SEEDS = range(4)


def bare(face):
    if face == "turns":
        return gym.make(TURNS_ID, **SMALL)
    return gym.make(ENV_ID, action_mode=face, **SMALL)


def trained(env, algorithm=PPO, policy="MultiInputPolicy"):
    policy = policy if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    options = {} if algorithm is DQN else {"n_steps": 16, "batch_size": 16, "n_epochs": 1}
    model = algorithm(policy, env, seed=agents.training_seeds(1)[0], **options).learn(32)
    with torch.no_grad():  # So that the actions really depend on what the model sees.
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3)
    return model


def owners_times_s(model, env, masked=False):
    """Gymnasium's usual loop, or SB3's."""
    times_s, is_batch = [], hasattr(env, "num_envs")
    for seed in SEEDS:
        obs = (env.seed(seed), env.reset())[1] if is_batch else env.reset(seed=seed)[0]
        state, flags = None, [False]
        while not any(flags):
            masks = {"action_masks": env.get_wrapper_attr("action_masks")()} if masked else {}
            action, state = model.predict(obs, state, deterministic=True, **masks)
            obs, _, *flags, info = env.step(action)
        times_s.append((info[0] if is_batch else info)["elapsed_s"])
    return times_s


def compared_times_s(policy):
    result = agents.compare({"mine": policy}, episodes=len(SEEDS), progress=False, **SMALL)
    return [episode.elapsed_s for episode in result.episodes if episode.policy == "mine"]


def reloaded(model, tmp_path):
    model.save(tmp_path / "model")
    return type(model).load(tmp_path / "model")


class Negated(gym.Wrapper):
    def step(self, action):
        return super().step(-action)


class OneSender(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(4)

    def action(self, sender):
        return np.where(np.arange(4) == sender, 1.0, -0.5)


class Masked(gym.Wrapper):
    def action_masks(self):
        return np.tile(np.arange(13) % 5 == 0, 4) & (np.arange(52) < 27) | (np.arange(52) % 13 == 2)


class Bonus(gym.Wrapper):
    def step(self, action):
        obs, reward, *rest = super().step(action)
        return obs, 100 * reward + 1, *rest


def scaled(env):
    def scale(obs):
        return obs | {"capacity": obs["capacity"] / 32}

    return wrappers.TransformObservation(env, scale, env.observation_space)


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_turns_model_is_recognised_also_when_loaded(algorithm, tmp_path):
    model = trained(bare("turns"), algorithm)
    expected = owners_times_s(model, bare("turns"))
    assert compared_times_s(model) == compared_times_s(reloaded(model, tmp_path)) == expected


@pytest.mark.parametrize("face", ["power", "turns"])
def test_a_models_own_vec_normalize_is_used_and_a_lost_one_is_asked_for(face, tmp_path):
    model = trained(env := VecNormalize(DummyVecEnv([lambda: bare(face)])))
    found = compared_times_s(model)
    env.training = False
    assert found == owners_times_s(model, env) != owners_times_s(model, bare(face))
    env.save(path := tmp_path / "statistics.pkl")
    model = reloaded(model, tmp_path)
    with pytest.raises(ValueError, match=r"normalised.*VecNormalize\.load"):
        compared_times_s(model)
    with pytest.raises(ValueError, match="has no statistics"):
        compared_times_s(agents.adapt(model, lambda env: VecNormalize(DummyVecEnv([lambda: env]))))
    cured = agents.adapt(model, lambda env: VecNormalize.load(path, DummyVecEnv([lambda: env])))
    assert compared_times_s(cured) == found


WRAPS = {
    "flattened": ("roles", wrappers.FlattenObservation),
    "stacked": ("turns", lambda env: wrappers.FrameStackObservation(env, 3)),
    "stacked by SB3": ("turns", lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 3)),
    "rescaled": ("power", lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1))),
    "negated": ("power", Negated),
    "one sender": ("power", OneSender),
    "scaled": ("power", scaled),
}


@pytest.mark.parametrize(("face", "wrap"), WRAPS.values(), ids=WRAPS)
def test_a_wrapped_model_is_refused_until_it_is_adapted(face, wrap, tmp_path):
    model = trained(wrap(bare(face)))
    with pytest.raises(ValueError, match=r"'mine'.*agents\.adapt\(model, wrap"):
        compared_times_s(model)
    expected = owners_times_s(model, wrap(bare(face)))
    assert compared_times_s(agents.adapt(model, wrap)) == expected
    assert compared_times_s(agents.adapt(reloaded(model, tmp_path), wrap, face=face)) == expected


def test_gymnasiums_normaliser_takes_the_statistics_of_the_training():
    model = trained(env := wrappers.NormalizeObservation(bare("turns")))
    found = compared_times_s(agents.adapt(model, wrappers.NormalizeObservation))
    env.update_running_mean = False
    assert found == owners_times_s(model, env)


def test_masks_are_passed_on_or_asked_for():
    model = trained(env := Masked(bare("roles")), MaskablePPO)
    with pytest.raises(ValueError, match="action masks"):
        compared_times_s(model)
    found = compared_times_s(agents.adapt(model, Masked))
    assert found == owners_times_s(model, env, masked=True) != owners_times_s(model, env)


def test_a_recurrent_model_keeps_its_state():
    model = trained(bare("power"), RecurrentPPO, "MultiInputLstmPolicy")
    assert compared_times_s(model) == owners_times_s(model, bare("power"))


def test_wrappers_of_the_reward_alone_need_nothing_and_change_no_time():
    envs = make_vec_env(lambda: Bonus(agents.shape_reward(bare("power"))))
    model = trained(VecNormalize(envs, norm_obs=False))
    expected = owners_times_s(model, bare("power"))
    assert compared_times_s(model) == compared_times_s(agents.adapt(model, Bonus)) == expected


def test_sampling_is_seeded_for_each_episode_and_leaves_the_generators_alone():
    sampled = agents.adapt(model := trained(bare("turns")), deterministic=False)
    before = torch.get_rng_state()
    times_s = compared_times_s(sampled)
    assert torch.equal(before, torch.get_rng_state()) and times_s != compared_times_s(model)
    late = agents.compare({"mine": sampled}, episodes=1, seed=3, progress=False, **SMALL)
    assert late.episodes[-1].elapsed_s == times_s[3]


def test_an_episode_that_a_wrapper_cuts_short_is_unfinished_and_its_ratio_is_marked():
    cut = agents.adapt(join_rule, lambda env: wrappers.TimeLimit(env, 260), face="turns")
    result = agents.compare({"cut": cut}, episodes=10, progress=False)
    assert 0 < result.summaries["cut"].unfinished < 10 and "* [" in str(result)
    for pair in (("cut", "clnc"), ("clnc", "cut")):
        with pytest.warns(UserWarning) as warned:
            assert result.ratio(*pair).is_partial
        assert "cut finished 3 of 10" in str(warned[0].message)
        assert "finished episodes only" in str(warned[1].message)
    assert not result.ratio("clnc").is_partial


def test_an_adapted_function_runs_in_sweep_and_watch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_rule.py").write_text(
        "import agents, numpy\n"
        "rule = agents.adapt(lambda obs: numpy.argmax([0, *obs[:5]]), face='turns')"
    )
    policies = "--scenario tiny --policies own_rule:rule join-rule"
    assert main(f"sweep --vary num_files --values 3 --episodes 3 --jobs 1 {policies}".split()) == 0
    rows = (tmp_path / "results/num_files/summary.md").read_text().splitlines()[-2:]
    assert rows[0].split("|")[3:] == rows[1].split("|")[3:]
    assert main(f"watch --frames 1 {policies}".split()) == 0


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: VecNormalize(agents.SB3VecEnv(2)), "VecNormalize"),
        (lambda: VecFrameStack(make_vec_env(ENV_ID), 2), "VecFrameStack"),
        (lambda: make_vec_env(ENV_ID, wrapper_class=scaled), "TransformObservation"),
        (lambda: wrappers.FlattenObservation(make()), "FlattenObservation"),
        (lambda: Negated(make()), "Negated"),
        (lambda: wrappers.vector.TransformAction(gym.make_vec(ENV_ID, 2), np.negative), "Transf"),
        (lambda: make(action_mode="roles"), "in mode 'roles'"),
        (lambda: agents.SB3VecEnv(2, env_id=TURNS_ID), "by turns"),
    ],
)
def test_a_reference_policy_refuses_an_env_that_it_cannot_play(build, cause):
    with pytest.raises(ValueError, match=f"clnc .*{cause}.*agents.compare"):
        agents.make_policy("clnc", build())


@pytest.mark.filterwarnings("error")
def test_a_reference_policy_takes_wrappers_that_do_it_no_harm():
    for env in (
        wrappers.ClipAction(Bonus(wrappers.NormalizeReward(gym.make(ENV_ID)))),
        VecNormalize(agents.shape_reward(agents.SB3VecEnv(2)), norm_obs=False),
        agents.shape_reward(gym.make_vec(ENV_ID, 2)),
    ):
        assert agents.make_policy("clnc", env).scenario.num_devices == 20


def test_wrappers_in_worker_processes_are_refused_or_named():
    def pool(wrap):
        return gym.make_vec(ENV_ID, 1, "async", wrappers=[wrappers.NormalizeReward, wrap])

    with contextlib.closing(pool(scaled)) as env, pytest.raises(ValueError, match="TransformObs"):
        agents.make_policy("clnc", env)
    with (
        contextlib.closing(pool(Negated)) as env,
        pytest.raises(ValueError, match="which Negated may"),
    ):
        agents.make_policy("clnc", env)
    with contextlib.closing(SubprocVecEnv([lambda: OneSender(bare("power"))], "fork")) as env:
        model = trained(env)
        expected = owners_times_s(model, OneSender(bare("power")))
        assert compared_times_s(agents.adapt(model, OneSender)) == expected
        with pytest.raises(ValueError, match=r"agents\.adapt"):
            compared_times_s(model)


class Seldom(gym.Wrapper):
    def step(self, action):
        return self.env.step(0 if np.random.random() < 1e-9 else action)  # noqa: NPY002


class Locked(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: gym.wrappers.RepeatAction(env, 3),
        lambda env: gym.wrappers.StickyAction(env, 1e-6),
        Seldom,
        Locked,
    ],
)
def test_a_wrapper_that_no_trial_proves_harmless_must_be_given(wrap):
    env = wrap(gym.make("CLNC-D2D-Turns-v0", scenario="tiny"))
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0])
    with pytest.raises(ValueError, match="it was trained under"):
        agents.compare([model], "tiny", episodes=1, progress=False)
    obs, is_over = env.reset(seed=0)[0], False
    while not is_over:
        obs, _, *flags, _ = env.step(model.predict(obs, deterministic=True)[0])
        is_over = any(flags)
    result = agents.compare({"m": agents.adapt(model, wrap)}, "tiny", episodes=1, progress=False)
    assert result.episodes[1].elapsed_s == env.unwrapped._snapshot().elapsed_s
