import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from d2d_env import D2DVectorEnv
from d2d_env.faces.batch import BatchEnv
from tests.playing import ENV_ID, TURNS_ID

SMALL = {"num_devices": 4, "num_files": 3, "cell_radius_m": 100, "max_slots": 9}
EXTRAS = {
    "plain": {},
    "step limit": {"max_episode_steps": 6},
    "misses": {
        "cache": [[1, 1, 0], [1, 0, 0], [0, 1, 0], [1, 0, 0]],
        "requests": 1,
        "requests_from": "library",
        "fallback_s": 0.2,
    },
    "bursts": {"erasure_probability": "uniform(0, 0.2)", "erasure_burst_slots": 2},
}


def assert_same_info(native, looped):
    assert native.keys() == looped.keys()
    for key in (key for key in native if not key.startswith("_")):
        present = native[f"_{key}"]
        assert np.array_equal(present, looped[f"_{key}"])
        if key == "final_info":
            assert_same_info(native[key], looped[key])
        else:
            assert data_equivalence(
                list(native[key][present]), list(looped[key][present]), exact=True
            )


@pytest.mark.parametrize("autoreset", list(AutoresetMode))
@pytest.mark.parametrize("mode", ["schedule", "roles", "power", "ranked", "turns"])
@pytest.mark.parametrize("extra", EXTRAS.values(), ids=list(EXTRAS))
def test_the_native_batch_equals_single_envs_across_episode_ends(mode, autoreset, extra):
    env_id = TURNS_ID if mode == "turns" else ENV_ID
    arguments = SMALL | extra | ({} if mode == "turns" else {"action_mode": mode})
    if mode in ("turns", "ranked") or "requests" in extra:  # Random actions finish soon there.
        arguments["max_slots"] = 2 if "requests" in extra else 4
    native = gym.make_vec(env_id, 5, autoreset_mode=autoreset, **arguments)
    looped = gym.make_vec(env_id, 5, "sync", {"autoreset_mode": autoreset}, **arguments)
    assert isinstance(native, BatchEnv) and native.metadata["autoreset_mode"] is autoreset
    assert data_equivalence(native.reset(seed=np.int64(7)), looped.reset(seed=7), exact=True)
    assert native.np_random_seed == 7
    native.action_space.seed(0)
    ends = np.zeros(2)
    for _ in range(250):
        actions = native.action_space.sample()
        *ours, our_info = native.step(actions)
        *theirs, their_info = looped.step(actions)
        assert data_equivalence(ours, theirs, exact=True)
        assert_same_info(our_info, their_info)
        ends += np.sum(ours[2:], axis=1)
        if autoreset is AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            fresh = [env.reset(options={"reset_mask": ended})[0] for env in (native, looped)]
            assert data_equivalence(*fresh, exact=True)
    assert ends.min() > 0, "both termination and truncation must have occurred"


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
@pytest.mark.slow
def test_worker_processes_find_the_env_by_its_module(env_id):
    workers = gym.make_vec(f"d2d_env:{env_id}", 2, "async", {"context": "spawn"}, **SMALL)
    try:
        assert data_equivalence(
            workers.reset(seed=1), gym.make_vec(env_id, 2, **SMALL).reset(seed=1)
        )
    finally:
        workers.close()


def test_one_bad_action_stops_the_whole_batch_unchanged():
    envs = gym.make_vec(ENV_ID, 3, **SMALL)
    actions = envs.action_space.sample()
    with pytest.raises(ResetNeeded):
        envs.step(actions)
    envs.reset(seed=0)
    twin, bad = copy.deepcopy(envs), actions.copy()
    bad[2, 0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        envs.step(bad)
    assert data_equivalence(envs.step(actions), twin.step(actions), exact=True)


def test_gymnasiums_own_step_limit_is_enforced():
    envs = gym.make_vec(ENV_ID, 2, max_episode_steps=1)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[3].all()


@pytest.mark.parametrize("count", [0, 2.5, 10**9])
def test_a_bad_batch_size_is_refused_before_any_allocation(count):
    with pytest.raises(ValueError, match="num_envs"):
        D2DVectorEnv(count)
