"""Any way of copying an env or a policy gives the same future, and one policy serves many envs."""

import copy
import pickle

import cloudpickle
import gymnasium as gym
import joblib
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agents
from tests.playing import ENV_ID, TURNS_ID, make, play


def by_joblib(value, folder, **options):
    joblib.dump(value, folder / "copy")
    return joblib.load(folder / "copy", **options)


def with_read_only_buffers(value, _):
    """As Dask and Ray send arrays."""
    buffers = []
    content = cloudpickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(content, buffers=[bytes(one.raw()) for one in buffers])


each_way = pytest.mark.parametrize(
    "clone",
    [
        lambda value, _: copy.deepcopy(value),
        by_joblib,
        lambda value, folder: by_joblib(value, folder, mmap_mode="r"),
        with_read_only_buffers,
    ],
)
MISSES = {"requests": 2, "requests_from": "library", "fallback_s": 1, "demand_ratio": 0.8}


@each_way
@pytest.mark.parametrize("num_envs", [None, 3])
@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (ENV_ID, {"scenario": "pedestrian", "num_devices": 4, "action_mode": "power"}),
        (ENV_ID, {"action_mode": "ranked", **MISSES}),
        (TURNS_ID, {"scenario": "lossy", "erasure_burst_slots": 3, "coding": "rlnc"}),
    ],
)
def test_an_env(clone, num_envs, env_id, arguments, tmp_path):
    env = gym.make_vec(env_id, num_envs, **arguments) if num_envs else gym.make(env_id, **arguments)
    env.reset(seed=1), env.action_space.seed(0)
    first, *actions = (env.action_space.sample() for _ in range(60 if num_envs else 5))
    env.step(first)
    futures = [[one.step(action) for action in actions] for one in (clone(env, tmp_path), env)]
    assert data_equivalence(*futures, exact=True) and np.any([step[1] for step in futures[0]])


@each_way
def test_a_policy_in_the_middle_of_an_episode(clone, tmp_path):
    env = make(scenario="lossy", erasure_burst_slots=4)
    slots = play(env, "coded-search")
    policy = agents.make_policy("coded-search", env)
    for slot in slots[:4]:
        policy.predict(slot.before)
    twin = clone(policy, tmp_path)
    assert all((twin.predict(slot.before)[0] == slot.action).all() for slot in slots[4:])


def rewards_of(envs):
    return envs.step(np.tile(np.eye(20)[0], (envs.num_envs, 1)))[1]


@pytest.mark.slow
def test_a_large_batch_goes_to_joblibs_workers():
    envs = gym.make_vec(ENV_ID, 700, action_mode="power")
    envs.reset(seed=0)
    [sent] = joblib.Parallel(2)([joblib.delayed(rewards_of)(envs)])
    assert (sent == rewards_of(envs)).all()


OWN = {"cache": np.eye(5, 9) + np.eye(5, 9, 4) > 0, "snr_db": np.full((5, 5), 12.0)}
BURSTS = {"erasure_probability": 0.3, "erasure_burst_slots": 5}


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("search", {"scenario": "lossy", "requests": 3, "erasure_burst_slots": 8}),
        ("coded-search", OWN),
        ("search", OWN | BURSTS),
        ("search", OWN | BURSTS | {"fading": "none", "rates": [1]}),
        ("search:predict_csi=true", {"scenario": "pedestrian", "cache": OWN["cache"]}),
    ],
)
def test_one_policy_on_envs_in_turn_plays_as_it_does_alone(name, arguments):
    for seeds in np.arange(12).reshape(4, 3).tolist():
        envs = {seed: make(**arguments) for seed in seeds}
        alone = {
            seed: [slot.action for slot in play(env, name, seed)] for seed, env in envs.items()
        }
        policy = agents.make_policy(name, envs[seeds[0]])
        seen = {seed: env.reset(seed=seed)[0] for seed, env in envs.items()}
        while any(alone.values()):
            for seed in filter(alone.get, seeds):
                action = policy.predict(seen[seed])[0]
                assert (action == alone[seed].pop(0)).all()
                seen[seed] = envs[seed].step(action)[0]
