"""``ppo-coded``: its memory, its chances, and its training on mixed sizes or from weights."""

import copy
import json

import numpy as np
import pytest
import torch

import agents
from agents.learning import learned
from agents.learning.agent_folder import folder_of
from agents.learning.network import as_tensors
from agents.learning.sb3.vec_env import SB3VecEnv
from agents.learning.sb3.wrappers import AgentView, Padded
from agents.learning.tensor_files import load_tensors
from agents.scheduling.actions import rlnc_action
from agents.search.memory import Memory
from agents.search.sampled_outage import channel_of, refine_rate
from agents.search.slots import neighbouring_slots, searched_slots
from d2d_env import Schedule
from d2d_env.radio.rates import rate_rules
from d2d_env.views.demand import useful_links
from d2d_env.views.observations import for_planning
from tests.playing import make, play
from train.cli import main


def times(a, b):
    product = 0
    for _ in range(8):
        product, a, b = product ^ (a * (b & 1)), (a << 1) ^ (0x11D * (a >> 7)), b >> 1
    return product


TIMES = times(np.arange(256)[:, None], np.arange(256))


def rank_in_gf256(rows):
    rows, rank = [np.array(row, int) for row in rows], 0
    for column in range(len(rows[0])):
        if pivots := [index for index, row in enumerate(rows) if row[column]]:
            pivot, rank = rows.pop(pivots[0]), rank + 1
            rows = [TIMES[row, pivot[column]] ^ TIMES[pivot, row[column]] for row in rows]
    return rank


def test_its_memory_knows_the_links_of_use_that_the_observation_hides():
    env, hidden, wrong = make(num_devices=8, num_files=8, cell_radius_m=500), 0, 0
    for seed in range(6):
        policy, obs, is_over = agents.make_policy("ppo-coded", env), env.reset(seed=seed)[0], False
        known = [list(np.eye(8, dtype=int)[row > 0]) for row in obs["has"]]
        while not is_over:
            action = policy.predict(obs)[0]
            memory = policy._episode_state(obs)["memory"]
            true = np.array([[rank_in_gf256(j + i) for i in known] for j in known]) > obs["rank"]
            hidden, wrong = (
                hidden + (true & ~useful_links(obs, True)).sum(),
                wrong + (true != memory.useful(obs)).sum(),
            )
            obs, _, is_over, _, info = env.step(action)
            for listener in np.flatnonzero(info["served_by"] >= 0):
                known[listener].append(
                    info.get("coefficients", info["files"])[info["served_by"][listener]]
                )
    assert hidden > 50 and wrong < hidden / 10


def test_its_memory_foresees_the_files_that_a_slot_decodes():
    env, decoded, wrong = make(num_devices=10, num_files=8), 0, 0
    for seed in range(6):
        policy, obs, is_over = agents.make_policy("ppo-coded", env), env.reset(seed=seed)[0], False
        while not is_over:
            action, before = policy.predict(obs)[0], obs["has"]
            memory = policy._episode_state(obs)["memory"]
            obs, _, is_over, _, info = env.step(action)
            if memory is not None and info["rlnc"]:
                foreseen = before | memory.new_files(info["served_by"][None])[0]
                decoded += (obs["has"] - before).sum()
                wrong += (foreseen != obs["has"]).sum()
    assert decoded > 100 and wrong < decoded / 20


def test_it_forgets_after_one_useless_slot_unless_packets_can_be_lost():
    env = make(num_devices=10, num_files=8)
    policy, obs = agents.make_policy("ppo-coded", env), env.reset(seed=0)[0]
    while (obs["rank"] == obs["has"].sum(axis=1)).all():
        obs = env.step(policy.predict(obs)[0])[0]
    policy.predict(obs)
    memory, unserved = policy._episode_state(obs)["memory"], {**obs, "delay_s": obs["delay_s"] + 1}
    assert Memory.after(copy.deepcopy(memory), unserved, loses_packets=True) is not None
    assert Memory.after(memory, unserved, loses_packets=False) is None


@pytest.mark.parametrize("arguments", [{}, {"rates": "lte", "rate_threshold": 2}])
def test_a_neighbouring_slot_serves_whom_it_says_and_often_beats_the_search(arguments):
    env, improved = make(**arguments), 0
    rules, price = tuple(rate_rules(env.scenario)), 20.0
    for seed in range(20):
        obs, worth = env.reset(seed=seed)[0], np.random.default_rng(seed).uniform(0.5, 2, 20)
        news = useful_links(obs, True)
        start = searched_slots(obs, env.scenario, news, worth[None], rules)
        near = neighbouring_slots(obs, news, start, np.tile(worth, (20, 1)), price, rules)
        for index, source in enumerate(near.source):
            info = env.fork(0).step(rlnc_action(near.power[index], near.rate[index], 15))[4]
            missed = (source >= 0) != (info["served_by"] >= 0)
            assert missed.sum() <= 1  # One packet in 256 is of no use.
            assert info["rate"] == pytest.approx(near.rate[index], rel=1e-5)
            assert info["rate"] >= env.scenario.rate_threshold
        before, after = ((s.source >= 0) @ worth - price / s.rate for s in (start, near))
        improved += after.max() > before[0] + 1e-2
    assert improved >= 8


@pytest.mark.parametrize("scenario", ["stale", "pedestrian", "highway"])
def test_its_chances_are_those_of_the_env(scenario):
    env = make(scenario=scenario, num_devices=8, cell_radius_m=200)
    obs = for_planning(env.reset(seed=1)[0], env.scenario)
    power, chance = np.r_[1, 0.5, np.zeros(6)], np.empty(8)
    channel, rules = (
        channel_of(obs, env.scenario, useful_links(obs, True)),
        tuple(rate_rules(env.scenario)),
    )
    rate = refine_rate(channel, rules, np.ones(8), power, 2.0, chance)
    slot = Schedule(power, np.zeros((8, 15), bool), rate, rlnc=True)
    served = np.mean(
        [env.fork(seed).step(slot)[4]["served_by"] >= 0 for seed in range(300)], axis=0
    )
    assert chance == pytest.approx(served, abs=0.15) and chance.sum() > 1


@pytest.mark.slow
def test_it_sends_both_codes_and_leads_where_the_xor_agents_lose():
    slots = [slot for seed in range(4) for slot in play(make(scenario="hall"), "ppo-coded", seed)]
    assert {slot.info["rlnc"] for slot in slots} == {True, False}
    for scenario, rival in (("hall", "ppo-search"), ("stale", "search")):
        result = agents.compare(
            ["ppo-coded"], scenario, reference=rival, episodes=12, progress=False
        )
        assert result.ratio("ppo-coded").high < 1


def test_padding_changes_no_value():
    agent = learned.load_network(folder_of("ppo-coded"), None)
    plain, wide = (AgentView(SB3VecEnv(2, num_devices=6), agent) for _ in range(2))
    wide, values = Padded(wide, agent.choice_space(9), 9), []
    for view in (plain, wide):
        view.seed(0)
        graph = as_tensors(view.reset())
        values.append(agent.network.value(agent.network(graph), graph))
    assert torch.allclose(*values, atol=1e-5) and graph["nodes"].shape[1] == 9


@pytest.mark.slow
def test_training_starts_from_shipped_or_saved_weights(tmp_path, capsys):
    brief = ["train", "--scenario", "tiny", "--steps", "1", "--episodes", "1", "--out"]
    assert main([*brief, str(tmp_path / "a"), "--from", "ppo-coded"]) == 0
    shipped, trained = (
        load_tensors(f / "weights.safetensors")[0] for f in (folder_of("ppo-coded"), tmp_path / "a")
    )
    assert 0 < max((shipped[key] - trained[key]).abs().max() for key in shipped) < 0.02
    assert main([*brief, str(tmp_path / "b"), "--agent", "ppo-local", "--sensing"]) == 0
    assert main([*brief, str(tmp_path / "c"), "--from", str(tmp_path / "b")]) == 0
    assert json.loads((tmp_path / "c" / "agent.json").read_text())["shape"]["sensing"]
    capsys.readouterr()
    assert main([*brief, str(tmp_path / "d"), "--from", "ppo", "--agent", "ppo-coded"]) == 2
    assert main([*brief, str(tmp_path / "b"), "--from", str(tmp_path / "b"), "--overwrite"]) == 2
    assert (
        "its own weights" in capsys.readouterr().err
        and main(["train", "--resume", str(tmp_path / "c")]) == 0
    )


def test_a_critic_that_is_far_from_its_training_wastes_no_slots():
    room = np.random.default_rng(0).uniform(0, [40, 30], (54, 2))
    result = agents.compare(
        ["ppo-coded"],
        positions_m=room,
        reference="rlnc-search:crowding=0.1",
        episodes=4,
        progress=False,
    )
    assert result.ratio("ppo-coded").value < 1.03
