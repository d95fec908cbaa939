import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import torch

import agents
from agents.learning import agent_folder, learned
from agents.learning.network import as_tensors
from agents.learning.sb3.vec_env import SB3VecEnv
from agents.learning.sb3.wrappers import ShapedRewards
from agents.learning.tensor_files import load_tensors, save_tensors
from d2d_env import Scenario, Schedule
from tests.playing import completion_time_s, make, play, run_python

AGENTS = ["ppo", "ppo-search"]
SHIPPED = Path(learned.__file__).with_name("shipped")


def renumbered(obs, devices, files):
    moved = {key: values[devices] for key, values in obs.items()}
    links = {key: moved[key][:, devices] for key in ("capacity", "mean_capacity")}
    return moved | links | {"has": np.ascontiguousarray(moved["has"][:, files])}


def described(agent, obs, scenario):
    return as_tensors(
        agent.describe({key: values[None].copy() for key, values in obs.items()}, scenario)
    )


@pytest.mark.parametrize(("devices", "files"), [(5, 3), (33, 70)])
@pytest.mark.parametrize("name", AGENTS)
def test_the_network_is_equivariant_at_any_size(name, devices, files):
    env, rng = make(num_devices=devices, num_files=files), np.random.default_rng(0)
    agent, obs = agents.make_policy(name, env)._network, env.reset(seed=0)[0]
    order = rng.permutation(devices)
    graphs = [
        described(agent, one, env.scenario)
        for one in (obs, renumbered(obs, order, rng.permutation(files)))
    ]
    nodes, moved = map(agent.network, graphs)
    assert not torch.allclose(nodes, moved, atol=1e-2)
    torch.testing.assert_close(nodes[:, order], moved, atol=1e-3, rtol=1e-4)
    torch.testing.assert_close(
        *map(agent.network.value, (nodes, moved), graphs), atol=1e-4, rtol=1e-4
    )


def test_renumbering_the_devices_renumbers_ppos_action():
    env, order = make(), np.random.default_rng(0).permutation(20)
    policy = agents.make_policy("ppo", env)
    for slot in play(env, policy):
        action, _ = policy.predict(renumbered(slot.before, order, np.arange(15)))
        assert np.array_equal(action[:20], slot.action[order])
        schedule = Schedule.from_action(action, 20, 15)
        assert schedule.rate is None and not schedule.files.any() and not schedule.rlnc


@pytest.mark.parametrize("name", AGENTS)
def test_a_choice_is_judged_as_likely_as_it_was_drawn(name):
    envs, agent = SB3VecEnv(16), agents.make_policy(name, Scenario())._network
    envs.seed(0)
    torch.manual_seed(0)
    graph = as_tensors(agent.describe(envs.reset(), Scenario()))
    with torch.no_grad():
        choices, drawn = agent.choose(nodes := agent.network(graph), graph, deterministic=False)
        torch.testing.assert_close(
            agent.judge(nodes, graph, choices.float())[0], drawn, atol=1e-4, rtol=1e-4
        )
    assert drawn.std() > 0.1


def test_shaped_rewards_add_up_to_the_completion_time_and_a_constant():
    envs, policy = ShapedRewards(SB3VecEnv(1)), agents.make_policy("clnc", Scenario())
    envs.seed(0)
    obs, total, ended = envs.reset(), 0.0, [False]
    need = ((obs["has"][0] == 0).sum(axis=1) / obs["mean_capacity"][0].max(axis=0)).sum()
    while not ended[0]:
        obs, rewards, ended, infos = envs.step(policy.predict(obs)[0])
        total += rewards[0]
    assert total == pytest.approx(10 * (1 - infos[0]["completion_time_s"] / 0.2 / need), rel=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_devices": 10},
        {"num_devices": 40, "num_files": 8},
        {"num_files": 30, "demand_ratio": 0.2},
        {"cell_radius_m": 50, "demand_ratio": 0.8},
        {"cell_radius_m": 1000},
        {"fading": "static", "rate_threshold": 5},
    ],
)
@pytest.mark.slow
def test_the_shipped_weights_beat_clnc_elsewhere_too(arguments):
    result = agents.compare(AGENTS, episodes=12, progress=False, **arguments)
    for name in AGENTS:
        assert result.summaries[name].unfinished == 0 and result.ratio(name).high < 1


@pytest.mark.slow
def test_learning_added_something():
    result = agents.compare(
        [*AGENTS, *(f"{name}-untrained" for name in AGENTS)], episodes=12, progress=False
    )
    assert all(result.ratio(name, f"{name}-untrained").high < 0.95 for name in AGENTS)


def test_the_shipped_files_are_small_and_name_their_command():
    assert sum(path.stat().st_size for path in SHIPPED.glob("*/*")) < 2e6
    for name in AGENTS:
        assert {path.name for path in (SHIPPED / name).iterdir()} == {
            "agent.json",
            "weights.safetensors",
        }
        card = json.loads((SHIPPED / name / "agent.json").read_text())
        assert card["command"].startswith(f"clnc-d2d train --agent {name} ")


@pytest.mark.slow
def test_saved_weights_act_the_same_in_a_fresh_process(tmp_path):
    env, shape, expected = make(scenario="playground"), {"width": 8, "depth": 1}, []
    for name in AGENTS:
        agent = learned.new_agent(name, shape, seed=5)
        agent_folder.save(
            tmp_path / name,
            agent,
            {"agent": name, "action_mode": agent.action_mode, "shape": shape},
        )
        expected.append(
            completion_time_s(env, learned.LearnedPolicy(env, agent, agent.action_mode))
        )
    code = """
import agents
result = agents.compare({"a": "./ppo", "b": "./ppo-search"}, "playground", episodes=1)
print([episode.completion_time_s for episode in result.episodes[1:]])"""
    assert run_python(code, cwd=tmp_path) == str(expected)


def edit_card(folder, **changes):
    (folder / "agent.json").write_text(
        json.dumps(json.loads((folder / "agent.json").read_text()) | changes)
    )


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[-10] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda weights: weights.write_bytes(weights.read_bytes()[:-100]), "damaged"),
        (flip_a_bit, "checksum"),
        (lambda weights: torch.save({}, weights), "no safetensors file"),
        (
            lambda weights: safetensors.torch.save_file({"w": torch.ones(1)}, weights),
            "not written by clnc-d2d",
        ),
        (
            lambda weights: shutil.copy(SHIPPED / "ppo-search" / weights.name, weights),
            "does not hold the ppo",
        ),
        (
            lambda weights: save_tensors(
                weights, {k: v / 0 for k, v in load_tensors(weights)[0].items()}
            ),
            "NaN",
        ),
        (lambda weights: weights.unlink(), "no such file"),
        (lambda weights: (weights.parent / "agent.json").write_text("{"), "agent.json is damaged"),
        (lambda weights: edit_card(weights.parent, format_version=99), "upgrade clnc-d2d"),
        (lambda weights: edit_card(weights.parent, agent="dqn"), "unknown agent"),
        (
            lambda weights: edit_card(weights.parent, shape={"width": 10**6, "depth": 3}),
            "width must be",
        ),
    ],
)
def test_damaged_or_foreign_weights_get_a_clear_error(damage, message, tmp_path):
    damage(shutil.copytree(SHIPPED / "ppo", tmp_path / "copy") / "weights.safetensors")
    with pytest.raises(ValueError, match=message):
        agents.make_policy(tmp_path / "copy", Scenario())


def test_tensors_that_are_replaced_while_read_come_whole_from_one_save(tmp_path):
    """As when a run's folder is compared while it still trains."""
    path = tmp_path / "live.safetensors"

    def save(size):
        save_tensors(path, {"values": torch.full((size,), size)}, notes=size)

    save(1)
    with ThreadPoolExecutor(1) as trainer:
        for saving in [trainer.submit(save, size) for size in range(2, 200)]:
            while not saving.done():
                tensors, size = load_tensors(path)
                assert tensors["values"].tolist() == [size] * size
    assert load_tensors(path)[1] == 199
