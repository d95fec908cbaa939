"""A program written against a release keeps working, with the same results."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import agents
from d2d_env import Scenario
from tests.release import recording

RELEASE = Path(__file__).with_name("ffb0b4c")
SURFACE = json.loads((RELEASE / "surface.json").read_text())
with np.load(RELEASE / "episodes.npz") as stored:
    EPISODES = dict(stored)
NO_DEFAULT = "_empty"


def positional(parameters):
    return [one for one in parameters if one[1].startswith("POSITIONAL")]


def test_every_released_call_still_means_the_same():
    now = recording.signatures()
    for path, released in SURFACE["signatures"].items():
        assert [one for one in released if one not in now[path]] == [], path
        assert positional(now[path])[: len(positional(released))] == positional(released), path
        added = [one for one in now[path] if one not in released and "VAR" not in one[1]]
        assert [name for name, _, default in added if default == NO_DEFAULT] == [], path


def test_every_released_flag_still_means_the_same():
    now = recording.flags()
    for flag, released in SURFACE["flags"].items():
        assert set(released["choices"]) <= set(now[flag]["choices"]), flag
        assert released | {"choices": []} == now[flag] | {"choices": []}, flag
    assert [flag for flag in now.keys() - SURFACE["flags"] if now[flag]["required"]] == []


def test_names_spaces_and_types_are_the_released_ones():
    assert list(agents.POLICY_NAMES[: len(SURFACE["policies"])]) == SURFACE["policies"]
    assert recording.layouts() == SURFACE["layouts"]


def test_released_pickles_of_a_scenario_and_a_schedule_open():
    scenario, schedule = pickle.loads((RELEASE / "values.pickle").read_bytes())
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
    assert differs.mean() <= (0.05 if name.startswith("ppo") else 0)
