"""A user's own graph, in every form, is the network of the collision model."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import agents
from agents.catalogue import Listed, listed_in
from d2d_env import Scenario, load_scenario, save_scenario
from d2d_env.rendering.network import draw_network
from tests.playing import make, play, seeds

RING = nx.cycle_graph(4)


def by_recipe(graph, **arguments):
    linked = nx.to_numpy_array(graph, sorted(graph), weight=None) > 0
    return Scenario(snr_db=np.where(linked, 0, -np.inf), rates=[1], fading="none", **arguments)


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def forms_of(graph, folder):
    """Each with whether it needs the unit."""
    matrix, pairs = nx.to_numpy_array(graph, sorted(graph)), list(graph.edges)
    lines = "".join(f"{one},{other}\n" for one, other in pairs)
    nx.write_graphml(graph, folder / "a.graphml")
    nx.write_gml(graph, folder / "a.gml")
    nx.write_edgelist(graph, folder / "a.txt")
    np.savetxt(folder / "upper.txt", np.triu(matrix), "%d")
    nx.to_pandas_adjacency(graph, dtype=bool).to_csv(folder / "truths.csv")
    netjson = {"type": "NetworkGraph", "nodes": [{"id": str(node)} for node in graph]}
    netjson["links"] = [{"source": str(a), "target": str(b), "cost": 1} for a, b in pairs]
    repeated = nx.MultiGraph([*pairs, *pairs, (0, 0)])
    files = [folder / "a.graphml", folder / "a.gml", written(folder, "n.json", json.dumps(netjson))]
    files.append(written(folder, "a.json", json.dumps(nx.node_link_data(graph, edges="edges"))))
    yield from ((one, False) for one in (graph, repeated, *files))
    arrays = (
        matrix,
        matrix > 0,
        np.tril(matrix),
        7 * matrix,
        nx.adjacency_matrix(graph, sorted(graph)),
    )
    lists = pairs, graph.edges, [*pairs, (1, 1), pairs[0][::-1]], nx.to_pandas_edgelist(graph)
    texts = [
        written(folder, f"{n}.csv", head + lines) for n, head in enumerate(("", "u,v\n", "A,B\n"))
    ]
    texts += [folder / name for name in ("a.txt", "upper.txt", "truths.csv")]
    yield from ((one, True) for one in (*arrays, *lists, *texts))


@settings(max_examples=5, deadline=None)
@given(seeds)
def test_a_random_graph_in_every_form_equals_the_recipe(tmp_path_factory, seed):
    graph, losses = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed), 0.2
    expected = by_recipe(graph, erasure_probability=losses)
    for form, needs_unit in forms_of(graph, tmp_path_factory.mktemp("forms")):
        unit = "graph" if needs_unit else None
        assert Scenario(links=form, link_unit=unit, erasure_probability=losses) == expected, form
    own = make(links=graph, erasure_probability=losses)
    episodes = [play(env, "idnc:overlap=true") for env in (own, make(scenario=expected))]
    assert [slot.action.tolist() for slot in episodes[0]] == [
        s.action.tolist() for s in episodes[1]
    ]


def test_a_directed_graph_stays_directed_wherever_it_goes(tmp_path):
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 0)])
    scenario = Scenario(links=graph)
    save_scenario(scenario, tmp_path / "a.toml")
    nx.write_gml(graph, tmp_path / "a.gml")
    pairs = written(tmp_path, "a.csv", "0,1\n1,2\n2,0\n1,0\n")
    assert "format_version = 7" in (tmp_path / "a.toml").read_text()
    assert (
        {
            load_scenario(tmp_path / "a.toml"),
            pickle.loads(pickle.dumps(scenario)).replace(num_files=15),
            Scenario(links=tmp_path / "a.gml"),
            Scenario(links=f"{pairs}:mirror=false", link_unit="graph"),
        }
        == {scenario, by_recipe(graph)}
        == {scenario}
    )


def test_nodes_keep_their_names_and_the_rest_is_matched_by_them(tmp_path):
    cache = written(tmp_path, "cache.csv", "device,f\ncat,0\nant,1\nbee,0\n")
    scenario = Scenario(links=nx.Graph([("bee", "cat"), ("ant", "bee")]), cache=cache)
    assert scenario.device_names == ("cat", "ant", "bee")
    assert np.isfinite(scenario.snr_db[0]).tolist() == [True, False, True]


def test_a_gml_file_with_repeated_labels_and_edges_goes_by_its_ids(tmp_path):
    nodes = "".join(f'node [ id {node} label "Łódź" ]\n' for node in range(3))
    edges = "edge [ source 0 target 1 ]\n" * 2 + "edge [ source 1 target 2 ]"
    path = written(tmp_path, "a.gml", f"graph [\n{nodes}{edges}\n]")
    assert Scenario(links=path) == by_recipe(nx.path_graph(3))


def test_a_graph_in_pieces_is_refused_by_name_unless_devices_are_picked():
    graph = nx.Graph([("a", "b"), ("b", "c"), ("x", "y")])
    graph.add_node("z")
    with pytest.raises(ValueError, match="cut off x, y, z"):
        Scenario(links=graph)
    assert Scenario(links=graph, devices="a,b,c").num_devices == 3
    assert make(links=graph, random_devices=3).reset(seed=0)[0]["capacity"].sum() == 4


def test_an_attribute_of_the_edges_is_a_column(tmp_path):
    graph = nx.Graph([(0, 1, {"quality": 0.75, "kind": "wifi"}), (1, 2, {"quality": 0.5})])
    nx.write_graphml(graph, tmp_path / "a.graphml")
    scenario = Scenario(links=f"{tmp_path / 'a.graphml'}:value=quality", link_unit="pdr")
    assert scenario.erasure_probability.tolist() == [[0, 0.25, 1], [0.25, 0, 0.5], [1, 0.5, 0]]


def test_own_links_replace_the_drawn_graph_of_mesh_and_keep_its_losses():
    expected = by_recipe(RING, erasure_probability="uniform(0.05, 0.25)")
    assert load_scenario("mesh", links=RING) == expected
    assert load_scenario("mesh").replace(snr_db=expected.snr_db) == expected
    assert "idnc:overlap=true" in listed_in(Listed.DEFAULT, Scenario(links=RING))


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("source,target\n0,1\n1,2\n2,0\n", None, 'no values.*link_unit="graph"'),
        (",ant,bee,cat\nant,0,1,0\nbea,1,0,1\ncat,0,1,0\n", "graph", "bea.*bee"),
        ("0 1 3\n1 2\n2 3\n3 4\n", "graph", "no list of pairs"),
        ("0 1 4\n1 0 2\n2 1 3\n3 2 4\n4 3 0\n", "graph", "no list of pairs"),
        ("from,to,linked\na,b,1\nb,c,1\na,c,0\n", "graph", "value=3"),
        ("0,1,-1,1\n1,0,1,-1\n-1,1,0,1\n1,-1,1,0\n", "graph", ":missing=-1"),
        ("source,target,cost\na,b,1\nb,a,4\n", "pdr", "^(?!.*percent).*ETX.*one over the cost"),
        ("a,b,1.5\nb,a,2\nb,c,3\nc,b,1\nc,a,2\n", "pdr", "^(?!.*percent).*ETX"),
    ],
)
def test_a_file_that_is_no_such_graph_gets_its_cause(tmp_path, text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(links=written(tmp_path, "a.csv", text), link_unit=unit)


@pytest.mark.parametrize(
    ("argument", "text", "unit", "warning", "cure", "links"),
    [
        ("snr_db", "0,12,0\n12,0,9\n0,9,0\n", None, "0 dB, which is a link", ":missing=0", 4),
        ("links", "from,to,pdr\na,b,.9\nb,c,.9\nc,a,.9\n", "pdr", "one-way", ":mirror=true", 6),
        ("links", "0,1,0\n1,0,1\n0,1,0\n", "pdr", "0 or 1", 'link_unit="graph"', 4),
    ],
)
def test_a_warning_reaches_the_table_and_its_cure_works(
    tmp_path, argument, text, unit, warning, cure, links
):
    path = written(tmp_path, "a.csv", text)
    with pytest.warns(UserWarning, match=warning):
        result = agents.compare([], **{argument: path}, link_unit=unit, episodes=1, progress=False)
    assert any(warning in note and cure in note for note in result.notes)
    is_option = cure.startswith(":")
    cured = Scenario(
        **{argument: f"{path}{cure}" if is_option else path},
        link_unit=unit if is_option else "graph",
    )
    assert np.isfinite(cured.snr_db).sum() - 3 == links


def test_a_damaged_cell_in_a_list_of_pairs_is_never_read_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="NaN as a device"):
        Scenario(links=written(tmp_path, "a.csv", "0,1\n1,2\n2,0\n2,NaN\n"), link_unit="graph")
    with pytest.raises(ValueError, match="is not text"):
        Scenario(
            links=written(tmp_path, "b.csv", "from,to\nant\0,bee\nbee,cat\n"), link_unit="graph"
        )


def test_names_from_a_code_page_that_was_not_named_get_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_bytes("name,x,y\nhala,0,0\nmłyn,40,0\n".encode("cp1250"))
    with pytest.warns(UserWarning, match=":encoding="):
        Scenario(positions_m=path)
    assert Scenario(positions_m=f"{path}:encoding=cp1250").device_names == ("hala", "młyn")


def test_a_graph_without_positions_is_drawn_with_its_neighbours_near():
    graph = nx.relabel_nodes(nx.cycle_graph(12), lambda node: 5 * node % 12)
    places = draw_network(Scenario(links=graph)).axes[0].collections[-1].get_offsets()
    distances = np.linalg.norm(places[:, None] - places, axis=2) + 9 * np.eye(12)
    assert all(graph.has_edge(node, nearest) for node, nearest in enumerate(distances.argmin(1)))


@pytest.mark.parametrize("name", ["idnc", "rlnc"])
def test_overlap_accepts_a_collision_that_serves_more(name):
    """On a path of five, 1 and 3 collide at 2, which has the file, and serve both ends at once."""
    env = make(links=nx.path_graph(5), cache=[[0], [1], [1], [1], [0]])
    assert len(play(env, f"{name}:disjoint=true")) == 2
    [slot] = play(env, f"{name}:overlap=true")
    assert slot.info["served_by"].tolist() == [1, -1, -1, -1, 3]
    with pytest.raises(ValueError, match="give one"):
        agents.make_policy(name, env, disjoint=True, overlap=True)
