"""A comparison gives a user's policy the figure that its owner's loop gives."""

import functools
import os
import threading

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO

import agents
from agents.adapters.fresh_start import clean_copy
from agents.comparison.running import processes
from agents.policy import EpisodeSeed
from tests.playing import TURNS_ID, completion_time_s, make, run_python

compare = functools.partial(agents.compare, scenario="playground", episodes=3, progress=False)


class Switching(agents.Policy):
    """It goes by a function that ``TIES`` binds to its own state."""

    def __init__(self, env, tie):
        super().__init__(env)
        self.parts = [agents.make_policy(name, env) for name in ("search", "ra-idnc")]
        self.slot, self.counts = 0, [0]
        self.rule = tie(self)

    def act(self, obs):
        self.slot = self.counts[0] = self.slot + 1
        return self.parts[self.rule() < 0.5].act(obs)


def with_a_lock(policy):
    policy.lock = threading.Lock()
    return lambda: policy.slot <= 2


TIES = {
    "a lambda": lambda policy: lambda: policy.slot <= 2,
    "a default": lambda policy: lambda own=policy: own.slot <= 2,
    "a part": lambda policy: (lambda counts: lambda: counts[0] <= 2)(policy.counts),
    "a partial": lambda policy: functools.partial(lambda last: policy.slot <= last, 2),
    "two deep": lambda policy: (lambda inner: lambda: inner())(lambda: policy.slot <= 2),
    "a lock": with_a_lock,
    "the generator": lambda policy: lambda: policy.rng.random(),
    "its method": lambda policy: policy.rng.random,
}


@pytest.mark.parametrize("tie", TIES.values(), ids=list(TIES))
def test_a_function_over_the_policys_state_follows_the_copy(tie):
    env, owners = make(scenario="playground"), []
    for seed in range(3):
        policy = Switching(env, tie)
        policy.rng.bit_generator.state = EpisodeSeed(seed).stream
        owners.append(completion_time_s(env, policy, seed))
    result = compare({"mine": Switching(env, tie)}, reference="mine")
    assert [episode.elapsed_s for episode in result.episodes] == owners


def test_a_function_that_cannot_follow_is_refused():
    names = {"policy": Switching(make(scenario="playground"), lambda _: None)}
    names["policy"].rule = eval("lambda: policy.slot <= 2", names)
    with pytest.raises(RuntimeError, match="still reads the original"):
        compare([names["policy"]])


def test_a_held_model_keeps_its_replay_buffer_and_an_outside_log_stays_shared():
    log, policy = [], Switching(make(), lambda own: lambda: log.append(own.slot))
    policy.model = DQN("MlpPolicy", gym.make(TURNS_ID), buffer_size=100)
    twin = clean_copy(policy)
    twin.slot = 7
    twin.rule()
    assert twin.model.replay_buffer is policy.model.replay_buffer and log == [7]


@pytest.mark.parametrize("tune", [False, True])
@pytest.mark.parametrize("value", [np.zeros((3, 3)), {(0, 1): 2.0}, 7, "fine"])
def test_attributes_called_grid_or_tuning_are_the_users_own(value, tune):
    class Own(agents.Policy):
        def __init__(self, env):
            super().__init__(env)
            self.grid = self.tuning = value
            self.act = agents.make_policy("search", env).act

        def act(self, obs): ...

    result = compare([Own], scenario="tiny", reference="Own", episodes=1, tune=tune)
    assert result.episodes[0].finished


@pytest.mark.parametrize("grid", [[1, 2], {"power": 0.5}, {"power": "ab"}])
def test_a_malformed_grid_is_explained(grid):
    own = type("Own", (agents.Policy,), {"grid": grid, "act": lambda *_: None})
    with pytest.raises(ValueError, match="must map each option's name to a list"):
        compare([own], tune=True)


def test_users_code_is_never_forked(monkeypatch):
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("forked"))
    with processes.mapped(lambda _: os.getpid(), [1, 2], 2, runs_users_code=True) as results:
        assert os.getpid() not in list(results)


@pytest.mark.slow
def test_a_parallel_kernel_that_has_run_works_in_workers():
    code = """
import agents, numba, numpy as np
@numba.njit(parallel=True)
def levels(rank):
    out = np.empty(len(rank))
    for device in numba.prange(len(rank)):
        out[device] = 1.0 if device == rank.argmax() else -1.0
    return out
levels(np.arange(4, dtype=np.int32))
mine = {"mine": lambda obs: levels(obs["rank"])}
one, two = (agents.compare(mine, "tiny", action_mode="power", episodes=4, jobs=j) for j in (1, 2))
print(one.ratio("mine") == two.ratio("mine"))"""
    assert run_python(code) == "True"


def test_disabling_numbas_compiler_leaves_our_results_and_frees_the_users_functions():
    code = """
import agents, numba
print(type(numba.njit(lambda: 0)).__name__)
print(agents.compare(["search"], "tiny", episodes=2).ratio("search").value)"""
    expected = compare(["search"], scenario="tiny", episodes=2).ratio("search").value
    shown = run_python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert shown.split() == ["function", str(expected)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_a_graph_policy_refuses_to_be_traced_into_a_constant():
    env = make(scenario="tiny", action_mode="roles")
    policy = PPO(agents.GraphPolicy, env).policy
    with pytest.raises(RuntimeError, match="cannot be traced or exported"):
        torch.jit.trace(policy, (policy.obs_to_tensor(env.reset(seed=0)[0])[0],))
