import functools
import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.paper.graph import Vertex, graph_of_links
from agents.paper.selection import select_among
from d2d_env import Schedule
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from tests.playing import make, play, seeds, snr_db_for

LITERAL = functools.partial(agents.greedy_mwis, one_transmitter=True)


def test_a_graph_solved_by_hand():
    capacities = [[0, 2, 4], [2, 0, 0.25], [4, 0.25, 0]]
    env = make(cache=[[1, 1], [0, 1], [1, 0]], snr_db=snr_db_for(capacities), fading="none")
    obs, _ = env.reset(seed=0)
    graph = agents.conflict_graph(obs, env.scenario)
    both, fast = [Vertex(0, 2, 1, 0), Vertex(0, 2, 2, 1)], Vertex(0, 4, 2, 1)
    assert set(graph) == {*both, fast}  # The links between 1 and 2 are under the threshold.
    assert {frozenset(edge) for edge in graph.edges} == {frozenset([v, fast]) for v in both}
    # T̄ is (1/2 + 4)/2 for device 1 and (1/4 + 4)/2 for device 2, so device 1 comes first.
    expected = np.array([4 * 2.25 * 2, 2 * 2.125 * 2, 2 * 2.125 * 4])
    weights = np.array([graph.nodes[vertex]["weight"] for vertex in (*both, fast)])
    np.testing.assert_allclose(weights / weights[0], expected / expected[0], rtol=1e-6)
    assert agents.greedy_mwis(graph) == agents.exact_mwis(graph) == both


def test_transmitters_conflict_over_a_receiver_and_by_half_duplex():
    has = np.array([[1, 0], [0, 1], [1, 0], [0, 1]])
    graph = graph_of_links((has, 1 - has), (has @ (1 - has).T).astype(float), np.ones(4))
    assert not graph.has_edge(Vertex(0, 1, 1, 0), Vertex(2, 1, 3, 0))
    assert graph.has_edge(Vertex(0, 1, 1, 0), Vertex(2, 1, 1, 0))
    assert graph.has_edge(Vertex(0, 1, 1, 0), Vertex(1, 1, 2, 1))


@settings(max_examples=300)
@given(seeds, st.integers(2, 7), st.integers(1, 5), st.sampled_from([1, 2, 4, 1000]), st.booleans())
def test_bitsets_choose_what_algorithm_2_chooses(seed, devices, files, distinct_rates, is_tied):
    rng = np.random.default_rng(seed)
    has = np.ones((devices, 130), np.int8)  # The files in play are spread over three words.
    has[:, rng.choice(130, files, replace=False)] = rng.random((devices, files)) < 0.5
    rates = np.triu(rng.integers(distinct_rates + 1, size=(devices, devices)), 1)
    links = (rates + rates.T) * (has.astype(int) @ (1 - has.astype(int)).T > 0) / 4
    priorities = np.ones(devices) if is_tied else 2.0 ** rng.uniform(0, 6, devices)

    file_for = np.full(devices, -1)
    sender = select_among(Files(pack(has), pack(1 - has)), links, priorities, True, file_for)
    chosen = LITERAL(graph_of_links((has, 1 - has), links, priorities))
    found = {(sender, device, file) for device, file in enumerate(file_for) if file >= 0}
    assert found == {(v.transmitter, v.receiver, v.file) for v in chosen}


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_devices": 9, "num_files": 6},
        {"num_devices": 7, "num_files": 5, "cell_radius_m": 80},
        {"num_devices": 60, "num_files": 2, "rate_threshold": 9},
    ],
)
def test_clnc_acts_as_it_would_on_the_graph(arguments):
    env = make(**arguments)
    literal = agents.make_policy("clnc", env, mwis=LITERAL)
    for seed in range(3):
        for slot in play(env, "clnc", seed)[:25]:
            assert np.array_equal(literal.predict(slot.before)[0], slot.action)


def test_scaled_priorities_keep_the_papers_ratios_for_512_devices():
    env = make(num_devices=512, num_files=2, cell_radius_m=3000)
    obs, _ = env.reset(seed=0)
    capacity = obs["capacity"].astype(float) + np.diag(np.full(512, np.inf))
    estimate = obs["initial_wants"] * (1 / capacity).sum(axis=0) / 511
    order = np.argsort(-estimate, kind="stable")
    exact = [2 ** (512 - place) * Fraction(estimate[device]) for place, device in enumerate(order)]
    priorities = agents.paper_priorities(obs, env.scenario)[order]
    scales = [
        float(value / Fraction(ours) / 2**256)
        for value, ours in zip(exact, priorities, strict=True)
    ]
    assert scales == pytest.approx([scales[0]] * 512, rel=1e-9)
    assert priorities.min() ** 2 > 1e-300 and priorities.max() ** 2 < 1e300
    action, _ = agents.make_policy("ra-idnc", env).predict(obs)
    assert Schedule.from_action(action, 512, 2).rate >= 0.5


@given(seeds, st.integers(0, 10))
def test_exact_mwis_equals_brute_force_and_greedy_is_maximal(seed, size):
    graph, weights = nx.gnp_random_graph(size, 0.4, seed), np.random.default_rng(seed).random(size)
    nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
    subsets = (s for count in range(size + 1) for s in itertools.combinations(graph, count))
    independent = [
        s for s in subsets if not any(graph.has_edge(*e) for e in itertools.combinations(s, 2))
    ]
    assert tuple(sorted(agents.exact_mwis(graph))) == max(
        independent, key=lambda s: weights[list(s)].sum()
    )
    greedy = agents.greedy_mwis(graph)
    assert tuple(sorted(greedy)) in independent and nx.is_dominating_set(graph, greedy)


def test_graphs_that_are_too_large_are_refused():
    env = make(num_devices=100, num_files=50)
    with pytest.raises(ValueError, match="10,000 vertices"):
        agents.conflict_graph(env.reset(seed=0)[0], env.scenario)
    with pytest.raises(ValueError, match="use greedy_mwis"):
        agents.exact_mwis(nx.empty_graph(401))
