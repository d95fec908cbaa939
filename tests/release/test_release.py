"""A program written against a release keeps working, with the same results."""

import itertools
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO

import agents
from d2d_env import Scenario
from tests.playing import STORED, completion_time_s, make
from tests.release import recording
from train.cli import main

# The recorded links are weak on purpose, and the recorded requests are for lacking files.
# The recorded estimate of the time left counts the base station's files too.
pytestmark = pytest.mark.filterwarnings(
    "ignore:links.*thermal noise",
    "ignore:requests=2 is capped",
    "ignore:Devices request only",
    "ignore:time_left gave more than",
)
HERE = Path(__file__).parent
SURFACES = {file.parent.name: json.loads(file.read_text()) for file in HERE.glob("*/surface.json")}
EPISODES = {}
for file in sorted(HERE.glob("*/episodes.npz")):
    with np.load(file) as stored:
        EPISODES |= stored
each_release = pytest.mark.parametrize("surface", SURFACES.values(), ids=list(SURFACES))
NO_DEFAULT = "_empty"


def positional(parameters):
    return [one for one in parameters if one[1].startswith("POSITIONAL")]


@each_release
def test_every_released_call_still_means_the_same(surface):
    now = recording.signatures()
    for path, released in surface["signatures"].items():
        if path.endswith(".Scenario"):  # It now lists the keywords that it took.
            released = [one for one in released if one[1] != "VAR_KEYWORD"]
        assert [one for one in released if one not in now[path]] == [], path
        assert positional(now[path])[: len(positional(released))] == positional(released), path
        added = [one for one in now[path] if one not in released and "VAR" not in one[1]]
        assert [name for name, _, default in added if default == NO_DEFAULT] == [], path


@each_release
def test_every_released_flag_still_means_the_same(surface):
    now = recording.flags()
    for flag, released in surface["flags"].items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        assert released | {"choices": []} == now[flag] | {"choices": []}, flag
    assert [flag for flag in now.keys() - surface["flags"] if now[flag]["required"]] == []


@each_release
def test_names_spaces_and_types_are_the_released_ones(surface):
    assert list(agents.POLICY_NAMES[: len(surface["policies"])]) == surface["policies"]
    assert recording.layouts() == surface["layouts"]


def test_released_pickles_of_a_scenario_and_a_schedule_open():
    scenario, schedule = pickle.loads((HERE / "ffb0b4c" / "values.pickle").read_bytes())
    assert {scenario} == {Scenario(cache=np.eye(3), fading="none")}
    assert scenario.replace(cache=np.eye(4)).max_slots == 32
    assert schedule.to_action().tolist() == [-0.5, -0.5, -1, -1, -1, -1]


@pytest.mark.parametrize("case", [k.removesuffix(" slots") for k in EPISODES if "slots" in k])
def test_each_policy_plays_and_the_env_answers_as_released(case):
    scenario, name = case.split()
    released = EPISODES[f"{case} actions"]
    by_episode = np.split(released, np.cumsum(EPISODES[f"{case} slots"])[:-1])
    settings = itertools.product(recording.MODES, recording.SEEDS)
    played = [
        recording.episode(scenario, name, mode, seed, given)
        for (mode, seed), given in zip(settings, by_episode, strict=True)
    ]
    actions, answers = (np.concatenate(parts) for parts in zip(*played, strict=True))
    np.testing.assert_allclose(answers, EPISODES[f"{case} answers"], rtol=1e-5, atol=1e-9)
    differs = ~np.isclose(actions, released, rtol=1e-4, atol=1e-7).all(axis=1)
    # A network's near ties fall either way, by the vector instructions of the CPU.
    near_ties = 0.5 if scenario in ("lossy", "bursts") else 0.05  # There all links are equal.
    assert differs.mean() <= (near_ties if name.startswith("ppo") else 0)


@pytest.mark.parametrize("case", [k.removesuffix(" steps") for k in EPISODES if "steps" in k])
def test_turns_and_the_per_device_env_answer_as_released(case):
    answers = recording.interface_answers(*case.split())
    np.testing.assert_allclose(answers, EPISODES[f"{case} steps"], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("case", SURFACES["34d5e7b"]["tuned"])
def test_the_tuner_chooses_as_released(case):
    assert recording.tuned_options(*case.split()) == SURFACES["34d5e7b"]["tuned"][case]


@pytest.mark.parametrize("case", SURFACES["b085b01"]["tuned"])
@pytest.mark.slow
def test_the_tuner_chooses_as_released_for_the_coded_searches_and_requests(case):
    assert recording.tuned_options(*case.split()) == SURFACES["b085b01"]["tuned"][case]


def test_a_users_own_measures_have_the_released_values():
    for now, released in zip(
        recording.own_measures(), SURFACES["b085b01"]["measures"], strict=True
    ):
        np.testing.assert_allclose(now, released, rtol=1e-5)


@pytest.mark.parametrize(
    ("release", "play"),
    [("b085b01", recording.labelled_sweep), ("6ef2eea", recording.sweep_by_placement)],
)
def test_a_half_finished_sweep_opens_and_agrees_with_a_whole_one(release, play):
    half, whole = agents.Sweep.load(HERE / release / "sweep.json"), play()
    assert list(half.comparisons) == list(whole.comparisons)[: len(whole.comparisons) // 2]
    kept = ["policy", "seed", "completion_time_s", "slots", "mean_wait_s", "energy_j"]
    for point in half.comparisons:
        then, now = (pd.DataFrame(one.comparisons[point].episodes) for one in (half, whole))
        pd.testing.assert_frame_equal(now[kept], then[kept], rtol=1e-5)


SUITE = (
    "suite --scenarios pedestrian stale --num-devices 6 --num-files 4 --episodes 2 "
    "--policies rlnc-outage --jobs 1"
)


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("34d5e7b/suite", SUITE),
        ("6ef2eea/sweep", recording.SWEEP_BY),
        ("fca637c/mesh-sweep", recording.MESH_SWEEP),
        ("fca637c/rule-sweep", recording.RULE_SWEEP),
    ],
)
def test_a_half_finished_tuned_study_resumes_as_it_began(tmp_path, folder, words):
    """It keeps the list of policies and the grids of its own release."""
    released = HERE / folder
    suite = shutil.copytree(released, tmp_path / "suite")
    for part in sorted(suite.glob("parts/*"))[1::2]:
        part.unlink()
    assert main([*words.split(), "--resume", "--out", str(suite)]) == 0
    now, then = (pd.read_csv(folder / "episodes.csv") for folder in (suite, released))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)


def test_released_pickles_of_policies_play_on():
    env = make(scenario="stale", num_devices=6, num_files=4)
    names = ["xor-outage", "uncoded-search", "carrier-sense", STORED / "v3" / "ppo-coded", "clnc"]
    policies = pickle.loads((HERE / "34d5e7b" / "policies.pickle").read_bytes())
    for name, policy in zip(names, policies, strict=True):
        policy.set_random_seed(0)
        fresh = agents.make_policy(name, env, seed=0)
        assert completion_time_s(env, policy) == completion_time_s(env, fresh)


def test_a_released_model_of_a_shortlist_plays_with_its_options():
    model = PPO.load(HERE / "fca637c" / "shortlist-ppo.zip")
    released = SURFACES["fca637c"]["shortlist_times_s"]
    np.testing.assert_allclose(recording.shortlist_times_s(model), released, rtol=1e-5)


def test_released_pickles_from_the_middle_of_an_episode_play_on():
    env, rule, _, _ = pickle.loads((HERE / "fca637c" / "objects.pickle").read_bytes())
    twin = agents.Shortlist(make(**recording.SCENARIOS["bursts"]), size=3)
    twin_rule = agents.make_policy("shortlist-rule", twin.unwrapped)
    twin.reset(seed=0)
    for _ in range(4):
        action = twin_rule.act(twin.unwrapped.full_observation())
        now = twin.step(0)
    assert (rule.act(env.unwrapped.full_observation()) == action).all()
    then = env.step(0)
    np.testing.assert_allclose([*then[0], then[1]], [*now[0], now[1]], atol=1e-6)


def test_a_released_comparison_and_curve_open_whole():
    folder = HERE / "fca637c"
    _, _, result, curve = pickle.loads((folder / "objects.pickle").read_bytes())
    for name in ("comparison.csv", "comparison.json"):
        loaded = agents.Comparison.load(folder / name)
        assert loaded.episodes == result.episodes and loaded.tuned == result.tuned
        assert set(result.notes) <= set(loaded.notes)
    assert "mine" in result.latex()
    before = curve.ratios()[10]
    assert curve.record(agents.adapt(lambda obs: 1, face="shortlist"), steps=20) == before
    assert "shortlist-rule" in str(curve)
