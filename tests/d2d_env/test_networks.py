"""A user's own model of the network, in every env and every comparison."""

import copy
import gc
import json
import random

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

import agents
import d2d_env
from d2d_env import Scenario, load_scenario, save_scenario
from tests.playing import ENV_ID, TURNS_ID, completion_time_s, linear_snr, make, play
from train.cli import main

QUIET = {"episodes": 4, "progress": False}


def station(rng):
    cache = rng.random((5, 3)) < 0.4
    cache[0], cache[1, 0] = True, False
    return {"cache": cache, "positions_m": rng.uniform(-150, 150, (5, 2))}


def links(rng):
    return {"snr_db": rng.uniform(3, 25, (5, 5))}


def trace(rng):
    return {"snr_db": rng.uniform(3, 25, (7, 5, 5))}


def walkers(rng):
    return {"trajectory": [[t, d, *rng.uniform(0, 200, 2)] for d in range(5) for t in (0, 4)]}


LISTED = [links(np.random.default_rng(seed)) for seed in range(3)]
TESTBED = np.where(np.abs(np.subtract.outer(*[np.arange(30)] * 2)) <= 2, 10.0, -np.inf)
TESTBED += np.arange(30)[:, None] / 10
TESTBED[27:] = -np.inf
MODELS = {
    "caches": {"networks": station},
    "links": {"networks": links, "fading": "jakes", "speed_m_s": 1},
    "trace": {"networks": trace, "trace_start": "random"},
    "walkers": {"networks": walkers},
    "list": {"networks": LISTED, "power_offsets_db": [9, 0, 0, 0, -3]},
    "testbed": {"snr_db": TESTBED, "random_devices": 5},
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


@each_model
@pytest.mark.slow
def test_compare_equals_the_users_own_loop_for_any_jobs(model):
    env = make(**model, num_files=3)
    own_s = [completion_time_s(env, "search", seed) for seed in range(4)]
    for jobs in (None, 2):
        result = agents.compare(["search"], env.scenario, jobs=jobs, **QUIET)
        assert [episode.completion_time_s for episode in result.episodes[4:]] == own_s
    assert len(set(own_s)) == 4


@each_model
@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
def test_a_batch_equals_single_envs(model, env_id):
    arguments = model | {"num_files": 3, "action_mode": "roles"}
    pair = [gym.make_vec(env_id, 3, mode, **arguments) for mode in ("vector_entry_point", "sync")]
    pair[0].action_space.seed(0)
    np.testing.assert_equal(*(envs.reset(seed=4)[0] for envs in pair))
    for action in [pair[0].action_space.sample() for _ in range(120)]:
        np.testing.assert_equal(*(envs.step(action)[:4] for envs in pair))


@each_model
def test_copies_pictures_and_the_per_device_env_follow(model):
    env = make(**model, num_files=3, action_mode="roles", render_mode="rgb_array")
    team, roles = d2d_env.parallel_env(env.scenario), [5, 2, 2, 2, 2]
    env.reset(seed=2), team.reset(seed=2)
    twin, fork = copy.deepcopy(env), env.fork(0)
    np.testing.assert_equal(fork.full_observation(), env.full_observation())
    rewards = {one.step(roles)[1] for one in (env, twin)}
    assert rewards == set(team.step(dict(zip(team.agents, roles, strict=True)))[1].values())
    assert env.render().ndim == 3


def test_an_episode_is_what_the_function_gave_and_the_rest_is_drawn_as_usual():
    given = []
    env = make(
        networks=lambda rng: given.append(links(rng)) or given[-1],
        fading="none",
        power_offsets_db=[3, 0, 0, 0, 0],
    )
    obs, usual = env.reset(seed=9)[0], make(num_devices=5).reset(seed=9)[0]
    expected = 10 ** ((given[-1]["snr_db"] + [[3], [0], [0], [0], [0]]) / 10) * (1 - np.eye(5))
    assert (
        linear_snr(obs) == pytest.approx(expected, rel=1e-5) and (obs["has"] == usual["has"]).all()
    )
    fixed = Scenario(networks=links, fading="static", num_files=6)
    result = agents.compare(["plan", "search"], fixed, episodes=2, progress=False)
    assert all(e.lower_bound_s <= e.completion_time_s for e in result.episodes)
    assert not Scenario(networks=trace, fading="static").has_fixed_channel


def test_a_policy_cannot_reach_the_function():
    seen = []

    class Nosy(agents.Policy):
        def __init__(self, scenario):
            super().__init__(scenario)
            seen.append(scenario)

        def act(self, obs):
            return agents.make_policy("search", self.scenario).predict(obs)[0]

    agents.compare([Nosy], networks=station, **QUIET)
    seen.append(agents.make_policy("search", make(networks=station)).scenario)
    for scenario in seen:
        assert (
            station not in gc.get_referents(vars(scenario.networks))
            and scenario.networks.name == "station"
        )
        with pytest.raises(ValueError, match="give them again"):
            make(scenario=scenario)


@pytest.mark.parametrize(
    ("networks", "cause"),
    [
        (lambda rng: links(np.random.default_rng()), "two different networks for one seed"),
        (lambda rng: {"positions_m": [[0, 0], [random.random(), 90]]}, "two different networks"),
        (lambda rng: {"snr_db": np.ones((3, 4))}, r"seed 0: snr_db has shape \(3, 4\)"),
        (lambda rng: {"cache": [[1, 0], [1, 0]]}, "seed 0: .*nobody caches file 1"),
        (lambda rng: {"snr_db": TESTBED}, "seed 0: missing links cut off"),
        (lambda rng: links(rng) | {"cache": np.eye(3)}, "number of devices disagrees"),
        (lambda rng: {"caches": 1}, "a network is a mapping"),
        (lambda: 1, "raised TypeError"),
        ([*LISTED, {"cache": np.eye(2)}], r"networks\[3\] has 2"),
        ("os:system", "never in a scenario file"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(networks, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(networks=networks)


def test_a_later_impossible_network_names_its_seed_and_keeps_the_finished_ones():
    def sometimes(rng):
        return {"cache": [[1, 0], [0, rng.random() < 0.9]]}

    with pytest.raises(ValueError, match=r"seed \d+ is refused: .*nobody caches") as stop:
        agents.compare(["search"], networks=sometimes, episodes=100, progress=False)
    assert f"seed {len(stop.value.comparison.episodes) // 2} is" in str(stop.value)


def test_random_devices_are_connected_and_all_get_their_turn():
    env, met = make(snr_db=TESTBED, random_devices=12, fading="none"), set()
    for seed in range(40):
        snr = linear_snr(env.reset(seed=seed)[0])
        assert connected_components(snr, connection="strong")[0] == 1
        devices = np.rint(100 * np.log10(snr.max(axis=1)) - 100).astype(int)
        assert tuple(map(str, devices)) == env._snapshot().names
        met |= set(devices)
    assert met == set(range(27))
    with pytest.raises(ValueError, match="at most 27 devices"):
        Scenario(snr_db=TESTBED, random_devices=28)


def test_a_random_start_uses_the_whole_trace_and_the_first_warns():
    steps = np.broadcast_to(np.linspace(10, 30, 201)[:, None, None], (201, 3, 3))
    with pytest.warns(UserWarning, match=r'of the trace.s 201 slots; set trace_start="random"'):
        agents.compare([], snr_db=steps, num_files=3, **QUIET)
    env = make(snr_db=steps, num_files=3, fading="none", trace_start="random")
    slots = [
        [round(100 * np.log10(linear_snr(s.before)[0, 1]) - 100) for s in play(env, "search", seed)]
        for seed in range(40)
    ]
    assert (
        all((np.diff(one) % 201 == 1).all() for one in slots)
        and np.ptp([one[0] for one in slots]) > 150
    )


@pytest.mark.parametrize("name", ["list", "testbed"])
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_what_needs_no_code_is_saved(name, suffix, tmp_path):
    save_scenario(scenario := Scenario(**MODELS[name]), tmp_path / f"a{suffix}")
    loaded = load_scenario(tmp_path / f"a{suffix}")
    assert loaded == scenario
    assert completion_time_s(make(scenario=loaded), "clnc") == completion_time_s(
        make(scenario=scenario), "clnc"
    )


def test_a_folder_is_a_list_and_its_files_set_nothing_else(tmp_path):
    for index, network in enumerate(LISTED):
        save_scenario(Scenario(**network), tmp_path / f"{index}.toml")
    assert Scenario(networks=tmp_path) == Scenario(networks=LISTED)
    save_scenario(Scenario(**LISTED[0], rate_threshold=3), tmp_path / "3.toml")
    with pytest.raises(ValueError, match="sets rate_threshold to 3"):
        Scenario(networks=tmp_path)


MODULE = """
import pathlib
pathlib.Path("imported").touch()
def model(rng):
    return {"positions_m": rng.uniform(0, 200, (4, 2))}
"""


@pytest.mark.slow
def test_the_commands_take_a_function_and_no_file_makes_them_import_it(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.py").write_text(MODULE)
    common = "--networks cell:model --num-files 3 --episodes 2"
    sweep = (
        f"sweep {common} --vary rate_threshold --values 0.5 --policies search --jobs 2 --out swept"
    )
    training = f"train {common} --agent ppo-local --steps 1 --out run"
    for words in (f"compare {common} --policies search --out a.json", sweep, training):
        assert main(words.split()) == 0
    assert main(["watch", "--networks", "cell:model", "--frames", "1"]) == 0
    assert (
        main(f"suite {common} --policies search --scenarios paper stale --no-tune --jobs 1".split())
        == 0
    )
    stored = agents.Comparison.load("a.json")
    assert pd.read_csv("swept/episodes.csv").elapsed_s.tolist() == pytest.approx(
        [e.elapsed_s for e in stored.episodes]
    )
    assert stored.scenario.networks.sha256 in (tmp_path / "swept/manifest.json").read_text()

    (tmp_path / "imported").unlink()
    (tmp_path / "cell.py").write_text(MODULE.replace("200", "300"))
    save_scenario(stored.scenario, "own.toml")
    (tmp_path / "naming.json").write_text(json.dumps({"networks": "cell:model"}))
    assert main(["plot", "swept"]) == 0 and main(["scenario", "--scenario", "own.toml"]) == 0
    for words in (
        "compare --scenario own.toml",
        "compare --scenario naming.json",
        "train --resume run",
    ):
        assert main(words.split()) == 2 and "--networks" in capsys.readouterr().err
    assert not (tmp_path / "imported").exists()
    assert (
        main(sweep.split()) == main(["train", "--resume", "run", "--networks", "cell:model"]) == 2
    )
    (tmp_path / "cell.py").write_text(MODULE)
    assert (
        main(sweep.split()) == main(["train", "--resume", "run", "--networks", "cell:model"]) == 0
    )
