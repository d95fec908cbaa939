"""RLNC as the env's own pick, carrier sensing, and what clients ask of the per-device env."""

import json

import gymnasium as gym
import numpy as np
import pytest
import supersuit
from gymnasium.envs.registration import EnvSpec

import agents
import d2d_env
from d2d_env import Scenario
from d2d_env.views.local_features import HAS_BID, SENSED, SENSED_DB, SENSES_NOTHING
from tests.playing import ENV_ID, TURNS_ID, join_rule, linear_snr, make, play, schedule_of


def test_rlnc_is_picked_wherever_the_packet_is_left_open():
    for mode, action in (("roles", [5, 2, 2]), ("power", [1, -1, -1])):
        env = make(cache=np.eye(3), cell_radius_m=50, coding="rlnc", action_mode=mode)
        env.reset(seed=0)
        assert env.step(np.array(action))[4]["rlnc"]
    env = make(cache=np.eye(3), cell_radius_m=50, coding="rlnc")
    env.reset(seed=0)
    assert [env.step(schedule_of(env, sends))[4]["rlnc"] for sends in ({0: []}, {1: [1]})] == [
        True,
        False,
    ]


def test_turns_go_by_rank_and_their_return_is_linear_in_the_time():
    env, returns, times_s = gym.make(TURNS_ID, scenario="hall", coding="rlnc"), [], []
    for rule in (join_rule, lambda obs: int(obs[25]), lambda obs: 2 * int(obs[25])):
        obs, total, is_over = env.reset(seed=1)[0], 0, False
        while not is_over:
            obs, reward, is_over, _, info = env.step(rule(obs))
            total += reward
        returns.append(total), times_s.append(info["completion_time_s"])
    assert np.corrcoef(returns, times_s)[0, 1] == pytest.approx(-1)
    coded, plain = (
        agents.compare(["join-rule"], "hall", coding=c, episodes=20, progress=False)
        for c in ("rlnc", "xor")
    )
    assert coded.ratio("join-rule").high < 0.56 < plain.ratio("join-rule").low
    assert coded.episodes[21].elapsed_s == pytest.approx(times_s[0])


def test_a_higher_rank_alone_is_an_offer_and_lowers_the_need():
    obs = {
        "has": np.int8([[1, 0, 0], [1, 0, 0]]),
        "rank": np.int32([2, 1]),
        "initial_wants": np.int32([2, 2]),
    }
    obs |= dict.fromkeys(("capacity", "mean_capacity"), np.float32([[0, 4], [4, 0]]))
    coded, plain = (
        agents.graph_features(obs, Scenario(coding=coding)) for coding in ("rlnc", "xor")
    )
    assert coded["stakes"][:, 0].tolist() == [0.25, 0.5] and plain["stakes"][:, 0].tolist() == [
        0.5,
        0.5,
    ]
    assert (coded["edges"][1] > 0).tolist() == [[False, True], [False, False]] and not plain[
        "edges"
    ][1].any()


@pytest.mark.parametrize("seed", range(3))
def test_each_bidder_senses_the_summed_power_of_those_before_it(seed):
    team, plain = (d2d_env.parallel_env(scenario="playground", sensing=on) for on in (True, False))
    rows, usual = (np.stack(list(one.reset(seed=seed)[0].values())) for one in (team, plain))
    assert (rows[:, :74] == usual).all() and all(
        map(team.observation_space("device_0").contains, rows)
    )
    snr, sensed = (
        linear_snr(team.env.full_observation()),
        10 ** (rows[:, SENSED].astype(float) * SENSED_DB / 10) - 1,
    )
    order, left = [], set(np.flatnonzero(rows[:, HAS_BID]))
    while left:  # The next is the one that senses just those found so far.
        [following] = [
            one for one in left if sensed[one] == pytest.approx(snr[order, one].sum(), 1e-5)
        ]
        order.append(following), left.remove(following)
    assert np.flatnonzero(rows[:, SENSES_NOTHING]).tolist() == order[:1]


def test_carrier_sense_keeps_a_dense_cell_from_collapsing_and_a_function_can_sense():
    own = agents.adapt(lambda obs: 5 if obs[SENSES_NOTHING] else 2, face="parallel-sensing")
    policies = {"own": own, "carrier-sense": "carrier-sense", "local-max": "local-max"}
    result = agents.compare(policies, "hall", episodes=20, progress=False)
    assert (
        max(result.ratio("own").value, result.ratio("carrier-sense").value)
        < 0.78
        < 3
        < result.ratio("local-max").value
    )


def test_own_rewards_uniform_infos_and_frame_skip():
    own, shaped = (
        d2d_env.parallel_env("tiny", reward=r, uniform_info=True) for r in ("own", "shaped")
    )
    keys = {tuple(info) for one in (own, shaped) for info in one.reset(seed=0)[1].values()}
    actions = dict(zip(own.agents, [5, 2, 2, 2, 2], strict=True))
    (_, rewards, _, _, infos), team = own.step(actions), shaped.step(actions)[1]
    assert (
        sum(rewards.values()) == pytest.approx(team["device_0"]) and len(set(rewards.values())) > 1
    )
    assert len(keys | {tuple(info) for info in infos.values()}) == 1
    skipping = supersuit.frame_skip_v0(d2d_env.parallel_env("playground"), (2, 4))
    skipping.reset(seed=0)
    assert skipping.step(dict.fromkeys(skipping.agents, 2))[1]["device_0"] in (-2, -3, -4)


def test_torchrl_takes_the_agents_as_one_group():
    from torchrl.envs.libs.pettingzoo import PettingZooWrapper

    team = d2d_env.parallel_env("tiny", uniform_info=True)
    env = PettingZooWrapper(team, group_map={"devices": team.possible_agents})
    assert env.rollout(3)["next", "devices", "observation"].shape[1:] == (5, 74)


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": Scenario(num_devices=4, rates="lte")},
        {"scenario": Scenario(cache=np.eye(3), links=np.full((3, 3), -70), link_unit="rssi-dbm")},
        {
            "snr_db": np.array([[0, 9, -np.inf], [9, 0, 8], [-np.inf, 7, 0]]),
            "num_files": np.int64(2),
        },
    ],
)
def test_an_env_is_recovered_from_its_spec_as_minari_stores_it(arguments):
    env = gym.make(ENV_ID, **arguments)
    again = gym.make(EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    assert (
        play(again.unwrapped, "clnc")[-1].info["elapsed_s"]
        == play(env.unwrapped, "clnc")[-1].info["elapsed_s"]
    )
