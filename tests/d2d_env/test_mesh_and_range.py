"""A D2D range, the partly connected ``mesh``, and the IDNC literature's delay."""

import copy
import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.catalogue import Listed, listed_in
from d2d_env import Scenario, load_scenario, save_scenario
from tests.playing import ENV_ID, make, play, schedule_of, seeds

QUIET = {"progress": False}
CELL = {"requests": 2, "requests_from": "library", "fallback_s": 0.2, "demand_ratio": 0.8}
CELL |= {"num_devices": 8, "num_files": 10}


@given(seeds, st.floats(0, 900))
def test_the_misses_equal_a_brute_force_from_the_positions(seed, range_m):
    places_m = np.random.default_rng(seed).uniform(-300, 300, (8, 3))
    obs, _ = make(**CELL, positions_m=places_m, d2d_range_m=range_m).reset(seed=seed)
    for device, file in itertools.product(range(8), range(10)):
        holders = places_m[obs["has"][:, file] > 0]
        is_near = any(np.linalg.norm(place - places_m[device]) <= range_m for place in holders)
        assert obs["missed"][device, file] == (obs["wants"][device, file] and not is_near)


@pytest.mark.parametrize("arguments", [CELL | {"d2d_range_m": 250}, {"scenario": "mesh"}])
def test_a_batch_equals_single_envs(arguments):
    envs = gym.make_vec(ENV_ID, 3, **arguments)
    singles = [play(make(**arguments), "search", seed) for seed in range(3)]
    envs.reset(seed=0)
    for slots in zip(*singles, strict=False):
        obs, rewards, *_ = envs.step(np.array([slot.action for slot in slots]))
        for env, slot in enumerate(slots):
            assert data_equivalence({key: obs[key][env] for key in obs}, slot.after, exact=True)
            assert rewards[env] == -slot.duration_s
    assert all("completion_time_s" in slots[-1].info for slots in singles)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"requests": 1, "d2d_range_m": 9}, "give fallback_s"),
        (CELL | {"d2d_range_m": 9, "snr_db": np.full((8, 8), 9.0)}, "give positions_m"),
        (CELL | {"d2d_range_m": 9, "networks": [{"snr_db": np.full((8, 8), 9.0)}]}, "positions_m"),
        ({"networks": "mesh(2)"}, "share up to 1"),
        ({"networks": "mesh(0.25)", "num_devices": 5}, "cannot connect 5 devices"),
    ],
)
def test_what_cannot_be_played_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**arguments)


@settings(max_examples=10)
@given(seeds, st.sampled_from([(20, 0.25, 48), (12, 0.5, 33)]))
def test_a_mesh_is_the_connected_graph_of_the_nearest_pairs(seed, size):
    env = make(
        scenario=load_scenario("mesh").replace(num_devices=size[0], networks=f"mesh({size[1]})")
    )
    obs, _ = env.reset(seed=seed)
    graph, places_m = nx.Graph(obs["capacity"] > 0), env._simulator.state.positions_m[0]
    pairs = sorted(
        itertools.combinations(range(size[0]), 2),
        key=lambda pair: np.linalg.norm(places_m[pair[0]] - places_m[pair[1]]),
    )
    assert nx.is_connected(graph) and set(graph.edges) == set(pairs[: size[2]])
    losses = obs["erasure_probability"][obs["capacity"] > 0]
    assert losses.min() >= 0.05 and losses.max() <= 0.25


@pytest.mark.parametrize(
    "name", ["idnc:max_transmitters=4", "search", "idnc:disjoint=true", "rlnc:disjoint=true"]
)
def test_no_packet_is_decoded_in_a_collision(name):
    slots = play(make(scenario="mesh", max_slots=80), name)
    for slot in slots:
        heard = (slot.info["power"] > 0) @ (slot.before["capacity"] > 0).astype(int)
        assert (heard[slot.after["rank"] > slot.before["rank"]] == 1).all()
        assert "disjoint" not in name or (heard + (slot.info["power"] > 0)).max() == 1
    assert max(np.count_nonzero(slot.info["power"]) for slot in slots) > 1
    assert "=4" in name or len(slots) < 35


def test_disjoint_senders_are_listed_on_a_mesh_and_keep_a_given_limit():
    env = make(scenario="mesh")
    added = set(listed_in(Listed.DEFAULT, env.scenario)) - set(
        listed_in(Listed.DEFAULT, Scenario())
    )
    assert added == {
        f"{name}:{way}=true" for name in ("idnc", "rlnc") for way in ("disjoint", "overlap")
    }
    slots = play(env, "idnc:disjoint=true:max_transmitters=2")
    assert max(np.count_nonzero(slot.info["power"]) for slot in slots) == 2


def test_a_policy_of_ours_is_not_advised_to_train():
    jammed = agents.compare(
        ["idnc:max_transmitters=none"], "mesh", episodes=2, max_slots=60, **QUIET
    )
    assert "finished 0 of 2" in str(jammed) and "train a stock" not in str(jammed)


def test_a_mesh_is_saved_as_its_law(tmp_path):
    save_scenario(scenario := load_scenario("mesh", num_devices=24), tmp_path / "own.toml")
    assert load_scenario(tmp_path / "own.toml") == scenario == copy.deepcopy(scenario)
    assert scenario.replace(num_devices=16).networks.num_devices == 16


def delay_of(script, **arguments):
    slots = iter(script)
    env = make(**arguments)
    policy = {"m": lambda obs: schedule_of(env, next(slots), rate=1)}
    return agents.compare(policy, episodes=1, **arguments, **QUIET)._of("m")[0]


def test_the_idnc_delay_of_a_case_solved_by_hand():
    """Devices 0 and 3 have both files. 1 lacks both, and hears both of them. 2 lacks file 1, and
    hears only 0."""
    links = np.full((4, 4), -np.inf)
    links[0, 1] = links[0, 2] = links[3, 1] = 0
    cell = {"cache": [[1, 1], [0, 0], [1, 0], [1, 1]], "snr_db": links, "fading": "none"}
    script = [
        {0: [0], 3: [0]},  # They collide at 1, which counts nothing. 2 has that file: 1 slot.
        {0: [0, 1]},  # 1 cannot decode it: 1 slot. 2 is done.
        {3: [0]},  # 1 decodes it.
        {0: [0]},  # 1 has it: 1 slot. 2 wants nothing.
        {0: [1]},
    ]
    episode = delay_of(script, **cell, rates=[1])
    assert (episode.idnc_delay_slots, episode.decoding_delay_s) == (3 / 4, 4 / 4)


@pytest.mark.parametrize(
    "channel",
    [
        {"erasure_probability": 0.4},
        {"erasure_probability": 0.4, "erasure_burst_slots": 4},
        {"csi_correlation": 0.5, "fading": "per-slot"},
        {"fading": "jakes", "speed_m_s": 0.05, "report_age_s": 0.5},
    ],
)
def test_a_useless_packet_counts_just_where_a_useful_one_would_have_arrived(channel):
    """Device 1 gets twelve packets of a file that it has, or else twelve new files."""
    cell = {"cache": [[1] * 14, [1] + [0] * 13], "snr_db": np.full((2, 2), 3.0), "fading": "none"}
    env, rest = make(**cell | channel, max_slots=999), itertools.repeat({0: []})
    env.reset(seed=0)
    arrived = sum(
        env.step(schedule_of(env, {0: []}, rate=1))[4]["served_by"][1] == 0 for _ in range(12)
    )
    episode = delay_of(itertools.chain([{0: [0]}] * 12, rest), **cell | channel, max_slots=999)
    assert 0 < arrived < 12 and episode.idnc_delay_slots == arrived / 2


def test_no_policy_learns_a_links_state_from_the_idnc_delay():
    env, shown = make(cache=[[1, 1], [1, 0]], erasure_probability=0.5, fading="none"), []
    env._count_idnc_delay()
    for seed in range(12):
        env.reset(seed=seed)
        obs, *_, info = env.step(schedule_of(env, {0: [0]}, rate=1e-3))
        shown.append((env._idnc_delay_slots(), str([info, obs["delay_s"], obs["rank"], list(obs)])))
    assert len({delay for delay, _ in shown}) == 2 and len({seen for _, seen in shown}) == 1
