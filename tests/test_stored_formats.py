"""Files that a release wrote still open. The samples in ``stored/`` are never changed."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO

import agents
from agents.learning.network import as_tensors
from agents.learning.ppo_coded_v2.graph import describe
from agents.learning.ppo_coded_v2.policy import embed, time_left
from d2d_env import Scenario, load_scenario
from tests.playing import STORED, completion_time_s, make, run_python
from train.cli import main

V1, V2, V3, V4, V5, V6, V7 = (STORED / f"v{version}" for version in range(1, 8))


@pytest.mark.parametrize("file", ["scenario.toml", "scenario.json"])
def test_a_scenario_opens(file):
    snr_db = [[0, 3.5, -np.inf], [1, 0, 2], [4, 5, 0]]
    expected = Scenario(cache=[[1, 0], [0, 1], [0, 0]], snr_db=snr_db, fading="none")
    assert load_scenario(V1 / file) == expected


@pytest.mark.parametrize(
    ("name", "value", "time_s"),
    [("ppo", 0.03030421, 0.7215361), ("ppo-search", -0.2501238, 0.6911631)],
)
def test_weights_mean_what_they_meant(name, value, time_s):
    env = make()
    agent = agents.make_policy(V1 / name, env)._network
    batch = {key: values[None] for key, values in env.reset(seed=0)[0].items()}
    graph = as_tensors(agent.describe(batch, env.scenario))
    assert agent.network.value(agent.network(graph), graph).item() == pytest.approx(value, rel=1e-3)
    tiny = make(scenario="tiny")
    assert completion_time_s(tiny, agents.make_policy(V1 / name, tiny)) == pytest.approx(time_s)


@pytest.mark.parametrize("name", ["ppo", "ppo-search"])
def test_a_run_resumes(name, tmp_path):
    run = shutil.copytree(V1 / name, tmp_path / "run")
    (run / "learning_curve.csv").unlink()
    assert main(["train", "--resume", str(run)]) == 0
    assert (run / "learning_curve.csv").read_text() == (
        V1 / name / "learning_curve.csv"
    ).read_text()


def test_a_sweep_is_redrawn_and_its_parts_are_taken_up(tmp_path):
    sweep = shutil.copytree(V1 / "sweep", tmp_path / "sweep")
    assert main(["plot", str(sweep)]) == 0
    assert "| 3 | rlnc |" in (sweep / "summary.md").read_text()
    (sweep / "episodes.csv").unlink()
    words = "sweep --vary num_files --values 2 3 --scenario tiny --policies rlnc --episodes 2"
    assert main([*words.split(), "--resume", "--out", str(sweep)]) == 0
    assert (sweep / "episodes.csv").read_text() == (V1 / "sweep" / "episodes.csv").read_text()


def test_a_scenario_of_version_2_opens():
    scenario = load_scenario(V2 / "scenario.toml")
    assert scenario.snr_db.tolist() == [[0, 14, -np.inf], [15, 0, 8], [-np.inf, 9, 0]]
    assert scenario.replace(noise_dbm_hz=-171).snr_db[0, 1] == 11
    assert (scenario.device_names, scenario.rates) == (("m3", "m10", "m21"), (0.5, 2))
    assert scenario.positions_m[1].tolist() == [5, 0, 12] and scenario.csi_correlation == 0.9
    moving = load_scenario(V2 / "moving.json")
    assert moving.trajectory.tolist() == [[0, 0, 0, 0], [0, 1, 100, 0], [8, 1, 260, 0]]


def test_a_half_finished_sweep_of_version_2_resumes(tmp_path):
    sweep = shutil.copytree(V2 / "sweep", tmp_path / "sweep")
    (sweep / "parts" / "000001.json").unlink()
    words = "sweep --vary csi_correlation --values 0.7 1 --scenario tiny --episodes 2 --jobs 1"
    words += " --policies bold=search:margin_db=0 --reference clnc-tuned --resume --out"
    assert main([*words.split(), str(sweep)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (sweep, V2 / "sweep"))
    pd.testing.assert_frame_equal(now, then, rtol=1e-5)
    assert "ratios to clnc-tuned" in (sweep / "summary.md").read_text()


def test_a_run_of_version_2_resumes_and_its_weights_mean_what_they_meant(tmp_path):
    run = shutil.copytree(V2 / "ppo-local", tmp_path / "run")
    env = make(scenario="stale")
    agent = agents.make_policy(run, env)._network
    batch = {key: values[None] for key, values in env.reset(seed=0)[0].items()}
    logits = agent.actor(as_tensors(agent.describe(batch, env.scenario))["local"])
    assert logits[..., 1:].abs().sum().item() == pytest.approx(0.23321, rel=1e-4)
    assert main(["train", "--resume", str(run)]) == 0


@pytest.mark.filterwarnings("default:The episodes used at most")
def test_a_sweep_of_version_1_resumes_with_its_inline_trace_and_nameless_devices(tmp_path):
    """Version 1 wrote any matrix inline, and dropped the labels of the user's files."""
    np.save(tmp_path / "trace.npy", trace := np.full((26_000, 2, 2), 9.0) * (1 - np.eye(2)))
    (tmp_path / "cache.csv").write_text("device,f0\nA,1\nB,0")
    words = "sweep --vary rate_threshold --values 1 --policies rlnc --episodes 1 --jobs 1"
    words += f" --snr-db {tmp_path}/trace.npy --cache {tmp_path}/cache.csv --out {tmp_path}/out"
    assert main(words.split()) == 0
    manifest = json.loads((path := tmp_path / "out" / "manifest.json").read_text())
    scenario = manifest["settings"]["studies"]["rate_threshold"]["scenario"]
    scenario["snr_db"], _ = trace.tolist(), scenario.pop("device_names")
    path.write_text(json.dumps(manifest | {"format_version": 1}))
    assert main([*words.split(), "--resume"]) == 0


OPEN_PICKLES = """
import clnc_d2d, pickle, pathlib
from stable_baselines3 import PPO
stored = pathlib.Path({stored!r})
result = pickle.loads((stored / "comparison.pickle").read_bytes())
assert result.ratio("search").value == 1 and "clnc-tuned" in str(result)
assert result.summaries["random"].unfinished == 4 and result.scenario.link_unit == "rssi-dbm"
model = PPO.load(stored / "graph_policy.zip")
assert type(model.policy) is clnc_d2d.GraphPolicy and type(result) is clnc_d2d.Comparison
played = clnc_d2d.compare(dict(m=model), model.policy_kwargs["scenario"], episodes=2)
pathlib.Path("again.pickle").write_bytes(pickle.dumps(played))
print(*(round(episode.elapsed_s, 3) for episode in played.episodes))
"""


@pytest.mark.parametrize("own", [None, "agents/__init__.py", "agents.py"])
@pytest.mark.slow
def test_pickles_and_models_that_name_our_modules_open_in_a_new_process(own, tmp_path):
    if own:
        (tmp_path / own).parent.mkdir(exist_ok=True)
        (tmp_path / own).write_text("THEIRS = 1")
    assert run_python(OPEN_PICKLES.format(stored=str(V2)), tmp_path) == "1.198 1.246 3.726 2.414"
    again = f"import pickle; print(pickle.load(open({str(tmp_path / 'again.pickle')!r}, 'rb')))"
    assert "ratio to clnc" in run_python(again, STORED)


def test_a_pickle_of_every_released_name_and_of_policies_opens():
    code = f"import pickle; print(len(pickle.load(open({str(V2 / 'names.pickle')!r}, 'rb'))))"
    assert run_python(code, STORED) == "35"
    env = make(scenario="playground", rate_threshold=1)
    names = ("random", "join-rule", "aloha", "flashlinq", "search", "clnc-tuned", "rlnc-outage")
    policies = pickle.loads((V2 / "names.pickle").read_bytes())[-len(names) :]
    for name, policy in zip(names, policies, strict=True):
        assert completion_time_s(env, policy) == completion_time_s(env, name)


def test_a_scenario_of_version_3_opens():
    scenario = load_scenario(V3 / "scenario.toml")
    assert (scenario.fading, scenario.carrier_hz, scenario.report_age_s) == ("jakes", 3.5e9, 0.002)
    assert (scenario.coding, scenario.erasure_probability) == ("rlnc", 0.1)
    assert list(scenario.power_offsets_db) == [10, 0, 0]
    env = make(scenario=scenario)
    caches = {env.reset(seed=seed)[0]["has"][1].tobytes() for seed in range(20)}
    assert caches == {bytes([0, 1]), bytes([1, 0])}


def test_results_of_version_3_open_with_their_runs_and_tuned_options():
    result = agents.Comparison.load(V3 / "comparison.json")
    assert [*result.ratio("mine")[:3]] == pytest.approx([0.72682, 0.14331, 3.6862], rel=1e-3)
    assert result.ratio("mine", run=1) != result.ratio("mine", run=0)
    assert "mine[1]: crowding=0.4" in str(result) and "networks=model" in str(result)
    assert agents.Sweep.load(V3 / "suite.json").ratio("search").value == pytest.approx(
        0.8101, rel=1e-3
    )


def test_a_half_finished_tuned_suite_of_version_3_resumes(tmp_path):
    suite = shutil.copytree(V3 / "suite", tmp_path / "suite")
    for part in sorted(suite.glob("parts/*"))[1::2]:
        part.unlink()
    words = "suite --scenarios tiny hall --policies aloha --episodes 2 --jobs 1 --resume --out"
    assert main([*words.split(), str(suite)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (suite, V3 / "suite"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)


@pytest.mark.parametrize(("name", "time_s"), [("ppo-coded", 0.691163), ("sensing", 9.641162)])
def test_a_run_of_version_3_plays_as_it_did_and_resumes(name, time_s, tmp_path):
    run, tiny = shutil.copytree(V3 / name, tmp_path / "run"), make(scenario="tiny")
    assert completion_time_s(tiny, agents.make_policy(run, tiny, seed=0)) == pytest.approx(
        time_s, rel=1e-4
    )
    assert main(["train", "--resume", str(run)]) == 0


def test_a_scenario_of_version_4_opens():
    assert load_scenario(V4 / "scenario.toml").wants.tolist() == [[0, 1, 0], [0, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_results_and_curves_of_version_4_open(suffix):
    result = agents.Comparison.load(V4 / f"comparison.{suffix}")
    assert result.measures == {"quick": True} and result.ratio("search").value == pytest.approx(
        5 / 3
    )
    curve = agents.LearningCurve.load(V4 / f"curve.{suffix}")
    assert curve.ratios(label="two")[10].value == pytest.approx(0.756365)


def test_a_curve_of_version_3_opens(tmp_path):
    (path := tmp_path / "curve.csv").write_text(
        "run,steps,measure,ratio,ratio_low,ratio_high,ratio_is_partial,format_version\n"
        "all,10,energy,0.5,0.4,0.6,False,3\n0,10,energy,0.5,0.4,0.6,False,3\n"
    )
    curve = agents.LearningCurve.load(path)
    assert (
        curve.ratios() == {10: (0.5, 0.4, 0.6)} and "Energy" in curve.figure().axes[0].get_ylabel()
    )


def test_a_half_finished_sweep_of_version_4_resumes_with_its_measure(tmp_path, monkeypatch):
    sweep = shutil.copytree(V4 / "sweep", tmp_path / "sweep")
    (sweep / "parts" / "000001.json").unlink()
    (tmp_path / "counting.py").write_text("def count(first_obs, slots):\n    return len(slots)\n")
    monkeypatch.chdir(tmp_path)
    words = "sweep --vary requests --values 1 2 --scenario tiny --policies search --episodes 2"
    assert (
        main(
            [
                *words.split(),
                "--jobs=1",
                "--measures=counting:count",
                "--measure=count",
                "--out=sweep",
            ]
        )
        == 0
    )
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (sweep, V4 / "sweep"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)


def test_weights_of_version_4_mean_what_they_meant_and_their_run_resumes(tmp_path):
    run, env = shutil.copytree(V4 / "ppo-coded-v2", tmp_path / "run"), make(scenario="library")
    weights = agents.make_policy(run, env)._weights
    graph = describe(
        {key: values[None] for key, values in env.reset(seed=0)[0].items()}, env.scenario
    )
    assert time_left(weights, embed(weights, graph), graph) == pytest.approx([9.35895], rel=1e-4)
    assert main(["train", "--resume", str(run)]) == 0


def test_a_scenario_of_version_5_opens():
    scenario = load_scenario(V5 / "scenario.toml")
    assert (scenario.file_names, scenario.popularity) == (("news", "map", "song"), (1, 5, 2))
    assert (scenario.requests_from, scenario.fallback_s) == ("library", 0.5)
    assert scenario.erasure_probability.tolist() == [[0, 0.1], [0.3, 0]]
    assert (scenario.erasure_burst_slots, scenario.num_candidates) == (4, 2)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_results_of_version_5_open_with_their_hits_and_misses(suffix):
    episode = agents.Comparison.load(V5 / f"comparison.{suffix}").episodes[2]
    assert (episode.hit_ratio, episode.d2d_ratio, episode.miss_ratio) == (0.25, 0.25, 0.5)
    assert episode.request_delay_s == pytest.approx(0.6882777)


def test_a_half_finished_sweep_of_version_5_resumes_with_its_curves(tmp_path):
    sweep = shutil.copytree(V5 / "sweep", tmp_path / "sweep")
    (sweep / "parts" / "000002.json").unlink()
    words = "sweep --vary popularity --values 0 1 --scenario tiny --policies search --episodes 2"
    words += " --requests 2 --requests-from library --fallback-s 0.5 --jobs 1"
    words += " --by small demand_ratio=0.75 --by large demand_ratio=0.25 --out"
    assert main([*words.split(), str(sweep)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (sweep, V5 / "sweep"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)
    assert "| 1 | large | 0.254 | 0.254 | 0.330 " in (sweep / "summary.md").read_text()


def test_a_ranked_run_of_version_5_plays_as_it_did_and_resumes(tmp_path):
    run, env = shutil.copytree(V5 / "ranked", tmp_path / "run"), make()
    assert completion_time_s(env, agents.make_policy(run, env)) == pytest.approx(10.41347, rel=1e-4)
    assert main(["train", "--resume", str(run)]) == 0


def test_a_scenario_of_version_6_opens():
    scenario = load_scenario(V6 / "scenario.toml")
    assert (str(scenario.networks), scenario.num_devices) == ("mesh(0.5)", 8)
    assert (scenario.d2d_range_m, scenario.fallback_s) == (40, 2)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_results_of_version_6_open_with_their_idnc_delay_and_notes(suffix):
    result = agents.Comparison.load(V6 / f"comparison.{suffix}")
    assert result.measure == "idnc_delay" and [note.kind for note in result.notes] == ["untuned"]
    assert [episode.idnc_delay_slots for episode in result.episodes] == [0.5, 0.6, 0.4, 0.15]


def test_a_half_finished_sweep_of_version_6_resumes(tmp_path):
    sweep = shutil.copytree(V6 / "sweep", tmp_path / "sweep")
    (sweep / "parts" / "000001.json").unlink()
    words = "sweep --scenario mesh --vary networks --values mesh(0.3) mesh(0.6) --num-files 3"
    words += " --policies idnc:disjoint=true --measure idnc_delay --episodes 2 --jobs 1 --out"
    assert main([*words.split(), str(sweep)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (sweep, V6 / "sweep"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)


def test_a_model_of_version_6_is_known_as_one_of_a_shortlist():
    result = agents.compare(
        {"m": PPO.load(V6 / "shortlist.zip")}, "tiny", episodes=2, progress=False
    )
    assert result.summaries["m"].mean_time_s == pytest.approx(0.649893, rel=1e-4)


def test_a_scenario_of_version_7_opens_with_its_one_way_link():
    scenario = load_scenario(V7 / "scenario.toml")
    assert (scenario.link_unit, scenario.device_names) == ("graph", ("a", "b", "c"))
    assert np.isfinite(scenario.snr_db).astype(int).tolist() == [[1, 1, 0], [1, 1, 1], [1, 0, 1]]


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_results_of_version_7_open_with_their_rows_options_and_notes(suffix):
    result = agents.Comparison.load(V7 / f"comparison.{suffix}")
    assert result.played_as == {"mine": "idnc:overlap=True"}
    assert [(note.kind, note.labels) for note in result.notes] == [("untuned", ("search",))]


def test_a_half_finished_sweep_of_version_7_resumes(tmp_path):
    sweep = shutil.copytree(V7 / "sweep", tmp_path / "sweep")
    (sweep / "parts" / "000001.json").unlink()
    words = f"sweep --scenario {V7 / 'scenario.toml'} --vary num_files --values 2 3 --episodes 2"
    assert main([*words.split(), "--policies", "search", "--jobs", "1", "--out", str(sweep)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (sweep, V7 / "sweep"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)
