import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
import supersuit
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, render_test
from pettingzoo.test.state_test import state_test
from pettingzoo.utils import parallel_to_aec
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario, parallel_env
from d2d_env.radio.rates import rate_rules
from d2d_env.views.local_features import local_features
from tests.playing import make, run_python, seeds
from train.cli import main

SMALL = {"num_devices": 6, "num_files": 4, "cell_radius_m": 200}


def lively(env, rng):
    return {agent: int(rng.choice([0, 2, 4, 2, 2, 5, 9])) for agent in env.agents}


def by_turns(**arguments):
    return parallel_to_aec(parallel_env(**SMALL, **arguments))


def test_pettingzoos_own_tests_pass_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(parallel_env(**SMALL), 200)
        parallel_seed_test(lambda: parallel_env(**SMALL), 50)
        api_test(by_turns(), 100)
        state_test(by_turns(), parallel_env(**SMALL), 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        render_test(lambda render_mode: by_turns(render_mode=render_mode, max_slots=2))


@pytest.mark.parametrize("reward", ["plain", "shaped"])
@pytest.mark.parametrize("extra", [{}, {"max_slots": 3}, {"scenario": "realistic"}])
def test_an_episode_equals_the_single_envs_under_the_same_roles(reward, extra):
    env, rng = parallel_env(reward=reward, **SMALL, **extra), np.random.default_rng(0)
    single = make(action_mode="roles", **SMALL, **extra)
    single = agents.shape_reward(single) if reward == "shaped" else single
    env.reset(seed=np.int64(3))
    single.reset(seed=3)
    while env.agents:
        obs, rewards, terminated, truncated, infos = env.step(roles := lively(env, rng))
        whole, team, *flags, info = single.step(list(roles.values()))
        assert list(obs) == env.possible_agents and env.state() in env.state_space
        assert all(obs[agent] in env.observation_space(agent) for agent in obs)
        assert np.array_equal(env.state()[:24], whole["has"].ravel())
        assert [set(terminated.values()), set(truncated.values())] == [{flag} for flag in flags]
        assert list(rewards.values()) == pytest.approx([team] * 6)
        assert {type(one) for one in rewards.values()} == {float}
        assert sum(own["own_reward"] for own in infos.values()) == pytest.approx(team)
        assert [own["served_by"] for own in infos.values()] == info["served_by"].tolist()
    assert infos["device_0"].get("completion_time_s") == info.get("completion_time_s")
    with pytest.raises(ResetNeeded):
        env.step({})


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_has_the_same_future_and_results_are_the_callers(clone):
    env, rng = parallel_env(), np.random.default_rng(0)
    env.reset(seed=0, options={})
    first = env.step(lively(env, rng))
    kept, twin, actions = copy.deepcopy(first), clone(env), [lively(env, rng) for _ in range(5)]
    in_turn = [(env.step(action), twin.step(action)) for action in actions]
    assert all(data_equivalence(*pair, exact=True) for pair in [*in_turn, (first, kept)])


def strongest(links, speaks):
    return [other for other in np.argsort(-links, kind="stable") if speaks[other] and links[other]][
        :5
    ]


def features_of(obs):
    batch = {key: values[None] for key, values in obs.items()}
    return local_features(batch, Scenario(), tuple(rate_rules(Scenario())))[0]


def bids_of(obs):
    """The first two rounds, as the manual tells them."""
    has, capacity = obs["has"] > 0, obs["capacity"].astype(float)
    need, bids = (~has).sum(1) / obs["mean_capacity"].max(0).astype(float) ** 2, np.zeros(len(has))
    read = [strongest(capacity[device], need > 0) for device in range(len(has))]
    for device, others in enumerate(read):
        served = [other for other in others if (has[device] & ~has[other]).any()]
        links = capacity[device, served]
        bids[device] = (links * np.where(links < 0.5, 1e-6, 1) * need[served].cumsum()).max(
            initial=0
        )
    return read, bids


@given(seeds, st.integers(0, 59))
def test_nothing_leaks_in_from_beyond_the_exchange(seed, device):
    obs = make(num_devices=60, demand_ratio=0.1).reset(seed=seed)[0]
    requests, bids = bids_of(obs)
    bidders = strongest(obs["capacity"][:, device], bids > 0)
    rivals = [o for bidder in bidders for o in strongest(obs["capacity"][:, bidder], bids > 0)]
    speakers = {device, *bidders, *rivals}
    heard = speakers | {other for speaker in speakers for other in requests[speaker]}
    far, rng = np.array([other not in heard for other in range(60)]), np.random.default_rng(seed)
    changed = {key: values.copy() for key, values in obs.items()}
    changed["has"][far] = rng.permuted(obs["has"][far], axis=1)
    for key in ("capacity", "mean_capacity"):
        changed[key][np.ix_(far, far)] *= 1.3
    changed["delay_s"] += 5
    if np.array_equal(bids_of(changed)[1] > 0, bids > 0):  # Or else somebody new would be heard.
        before, after = features_of(obs), features_of(changed)
        assert np.array_equal(before[device], after[device])
        assert not far.any() or not np.array_equal(before[far], after[far])


def test_local_max_sends_where_a_plain_count_of_the_bids_says():
    env = make()
    for seed in range(10):
        obs, _ = env.reset(seed=seed)
        bids = bids_of(obs)[1]
        rivals = [strongest(obs["capacity"][:, device], bids > 0) for device in range(20)]
        expected = [
            own > 0 and all((own, -device) > (bids[other], -other) for other in rivals[device])
            for device, own in enumerate(bids)
        ]
        assert (agents.make_policy("local-max", env).predict(obs)[0][:20] > 0).tolist() == expected


@pytest.mark.parametrize("name", ["aloha", "local-max", "ppo-local"])
def test_files_beyond_all_requests_still_arrive(name):
    """Two groups of seven, each of which reads only its own requests, for a file that it lacks."""
    side = np.arange(14) // 7
    snr_db = np.where(side[:, None] == side, 30.0, 12.0)
    result = agents.compare(
        [name], cache=np.eye(2)[side], snr_db=snr_db, episodes=3, progress=False
    )
    assert result.summaries[name].unfinished == 0


@pytest.mark.parametrize(
    "arguments", [{"fading": "static"}, {"csi_correlation": 0}, {"csi_correlation": 0.2}]
)
def test_a_report_that_hardly_changes_leaves_nobody_waiting_or_jamming_for_ever(arguments):
    for name in ("local-max", "ppo-local"):
        env = gym.make("CLNC-D2D-v0", max_episode_steps=300, **arguments)
        for seed in (1_000_001, 1_000_010, 1_000_012, 1_000_019, 1_000_021):
            policy, (obs, _) = agents.make_policy(name, env), env.reset(seed=seed)
            terminated = truncated = False
            while not (terminated or truncated):
                obs, _, terminated, truncated, _ = env.step(policy.predict(obs)[0])
            assert terminated, (name, seed)


@pytest.mark.parametrize(
    "arguments", [{}, {"num_devices": 10}, {"num_devices": 40}, {"scenario": "stale"}]
)
@pytest.mark.slow
def test_the_shipped_agent_beats_both_baselines(arguments):
    result = agents.compare(
        ["aloha", "local-max", "ppo-local"], episodes=40, progress=False, **arguments
    )
    assert not any(summary.unfinished for summary in result.summaries.values())
    assert max(result.ratio("ppo-local", other).value for other in ("aloha", "local-max")) < 1


@pytest.mark.parametrize("stack", [None, lambda env: supersuit.frame_stack_v1(env, 2)])
def test_a_per_device_model_gets_its_owners_time(stack, tmp_path):
    def build():
        return (stack or (lambda env: env))(parallel_env(max_slots=15, **SMALL))

    envs = supersuit.pettingzoo_env_to_vec_env_v1(build())
    model = PPO(
        "MlpPolicy",
        supersuit.concat_vec_envs_v1(envs, 1, base_class="stable_baselines3"),
        n_steps=32,
    )
    model.learn(32).policy.action_net.weight.data.normal_()
    obs, _ = (env := build()).reset(seed=0)
    while env.agents:
        obs, *_, infos = env.step({a: model.predict(obs[a], deterministic=True)[0] for a in obs})
    model.save(tmp_path / "model")
    for one in (model, PPO.load(tmp_path / "model")):
        policy = agents.adapt(one, stack) if stack else one
        result = agents.compare({"mine": policy}, episodes=1, progress=False, max_slots=15, **SMALL)
        assert result.episodes[-1].elapsed_s == infos["device_0"]["elapsed_s"]


def test_a_per_device_function_runs_in_sweep_and_watch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rule = "import agents\nrule = agents.adapt(lambda own: 5 if own[4] else 2, face='parallel')"
    (tmp_path / "per_device.py").write_text(rule)
    policy = "--scenario playground --policies per_device:rule"
    assert main(f"sweep --vary num_files --values 3 --episodes 2 --jobs 1 {policy}".split()) == 0
    assert "unfinished |" not in (tmp_path / "results/num_files/summary.md").read_text()
    assert main(f"watch --frames 1 {policy}".split()) == 0


def test_bad_input_is_named_and_changes_nothing():
    env = parallel_env(**SMALL)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"missing or unknown.*device_5"):
        env.step(dict.fromkeys(env.agents[:5], 0))
    with pytest.raises(ValueError, match="roles are whole numbers"):
        env.step(dict.fromkeys(env.agents, 13))
    assert env.step(dict.fromkeys(env.agents, 0))[4]["device_0"]["elapsed_s"] == 1
    with pytest.raises(ValueError, match="plain, shaped, own"):
        parallel_env(reward="local")


def test_without_pettingzoo_it_says_what_to_install():
    code = """
import sys
sys.modules["pettingzoo"] = None
from d2d_env import *
try:
    parallel_env()
except ImportError as error:
    print(error)"""
    assert 'pip install ".[multiagent]"' in run_python(code)
