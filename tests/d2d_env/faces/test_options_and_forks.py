import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from d2d_env import Scenario, Schedule
from tests.playing import ENV_ID, TURNS_ID, make, play, schedule_of

CHANGES = [
    {"cell_radius_m": 80, "rate_threshold": 4},
    {"demand_ratio": 0.9},
    {"cache": np.eye(20, 15), "fading": "static"},
    {"scenario": Scenario(snr_db=np.full((2, 20, 20), 9.0))},
]


def lively_steps(env, count=30):
    rng = np.random.default_rng(0)
    if env.spec.id == TURNS_ID:
        return [env.step(choice) for choice in rng.integers(3, size=count)]
    actions = rng.uniform(-1, 0.2, (count // 3, *env.action_space.shape))
    actions[:, -2:] = -1, 1
    return list(map(env.step, actions))


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
@pytest.mark.parametrize("options", CHANGES)
def test_options_give_the_env_that_those_arguments_make_and_stay(env_id, options):
    changed, made = gym.make(env_id), gym.make(env_id, **options)
    changed.reset(seed=1)
    lively_steps(changed)
    for given in (options, None):
        found = changed.reset(seed=np.int32(2), options=given), lively_steps(changed)
        assert data_equivalence(found, (made.reset(seed=2), lively_steps(made)), exact=True)
    assert changed.unwrapped.scenario == made.unwrapped.scenario


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
def test_each_env_of_a_batch_keeps_its_own_options(env_id):
    native, looped = (gym.make_vec(env_id, 3, mode) for mode in ("vector_entry_point", "sync"))
    native.action_space.seed(0)
    for options in (CHANGES[0], CHANGES[1] | {"reset_mask": np.array([False, True, False])}):
        starts = [envs.reset(seed=4, options=dict(options))[0] for envs in (native, looped)]
        assert data_equivalence(*starts, exact=True)
        for _ in range(30):
            actions = native.action_space.sample()
            assert data_equivalence(native.step(actions)[:4], looped.step(actions)[:4], exact=True)


@pytest.mark.parametrize("build", [gym.make, lambda env_id: gym.make_vec(env_id, 2)])
def test_only_turns_may_change_its_size_and_a_scenario_cannot_be_assigned(build):
    env, turns = build(ENV_ID).unwrapped, build(TURNS_ID).unwrapped
    for options in ({"num_files": 3}, {"action_mode": "power"}, {"cache": np.eye(3)}):
        with pytest.raises(ValueError, match="would change the spaces"):
            env.reset(options=options)
    assert env.scenario == Scenario()
    turns.reset(options={"num_devices": 40})
    turns.step(turns.action_space.sample())
    assert turns.scenario.num_devices == 40
    with pytest.raises(AttributeError, match=r"reset\(options"):
        env.scenario = Scenario(cell_radius_m=9)


@pytest.mark.parametrize(("fading", "differs"), [("per-slot", True), ("static", False)])
def test_a_fork_has_the_same_present_and_its_own_future(fading, differs):
    env = make(fading=fading)
    env.reset(seed=0)
    env.step(schedule := schedule_of(env, {0: []}))
    untouched, forks = copy.deepcopy(env), [env.fork(seed) for seed in (0, 0, 1)]
    own, *others = (one.step(schedule) for one in (env, *forks))
    assert data_equivalence(own, untouched.step(schedule), exact=True)
    assert all(data_equivalence(own[1:], other[1:], exact=True) for other in others)
    coming = [step[0]["capacity"].tobytes() for step in (own, *others)]
    assert coming[1] == coming[2] and len(set(coming)) == (3 if differs else 1)
    assert not data_equivalence(env.reset(), forks[0].reset())


def test_a_fork_keeps_the_static_fading_of_a_trace():
    env = make(snr_db=np.arange(18.0).reshape(2, 3, 3), num_files=2, fading="static")
    env.reset(seed=0)
    fork, idle = env.fork(1), Schedule.idle(3, 2)
    assert data_equivalence(env.step(idle), fork.step(idle), exact=True)


def test_uniform_info_has_every_key_always_and_changes_nothing_else():
    plain, uniform = (play(make(scenario="tiny", uniform_info=on), "rlnc") for on in (False, True))
    first = make(scenario="tiny", uniform_info=True).reset(seed=0)[1]
    for one, other in zip(plain, uniform, strict=True):
        assert other.info.keys() == first.keys()
        assert data_equivalence(one.info, {key: other.info[key] for key in one.info})
