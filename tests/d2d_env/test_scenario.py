import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from d2d_env import Scenario, Schedule
from tests.playing import ENV_ID

NO_LINK = -np.inf
ISLAND = [[0, 0, NO_LINK], [0, 0, NO_LINK], [NO_LINK, NO_LINK, 0]]
NUMBERS = [field.name for field in dataclasses.fields(Scenario) if "range" in field.metadata]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_device": 3}, "'num_device'; valid: num_devices, num_files"),
        ({"num_devices": 1}, "num_devices must be .* from 2 to 512"),
        ({"num_devices": 10**9}, "num_devices"),
        ({"num_files": 1025}, "num_files"),
        ({"num_files": 2.5}, "num_files must be a whole number"),
        ({"max_slots": 0}, "max_slots"),
        ({"demand_ratio": 1}, "demand_ratio"),
        ({"file_size_bits": 0}, "file_size_bits"),
        ({"fading": "slow"}, "fading must be one of per-slot, static, none"),
        ({"action_mode": None}, "action_mode"),
        ({"cache": [[1, 0], [1, 0]]}, "nobody caches file 1"),
        ({"cache": [[1], [1]]}, "nothing is left to send"),
        ({"cache": [[1, 2], [0, 1]]}, r"cache has 2 at \[0, 1\]"),
        ({"cache": [[1, 0], [1]]}, "cache has rows of different lengths"),
        ({"cache": [["a"], ["b"]]}, "cache must be a matrix of numbers"),
        ({"cache": np.eye(3), "num_devices": 20}, "num_devices gives 20, cache gives 3"),
        ({"cache": np.eye(3), "num_files": 4}, "num_files gives 4, cache gives 3"),
        ({"cache": np.eye(3), "snr_db": np.eye(4)}, "cache gives 3, snr_db gives 4"),
        ({"positions_m": np.zeros((4, 4))}, "positions_m has shape"),
        ({"positions_m": [[0, 0], [np.nan, 0]]}, "positions_m has nan"),
        ({"snr_db": [[0, np.inf], [0, 0]]}, "snr_db has inf"),
        ({"snr_db": [[0, 1j], [0, 0]]}, "snr_db is complex"),
        ({"snr_db": np.broadcast_to(0.0, (10**6, 512, 512))}, "the limit is"),
        ({"snr_db": ISLAND}, "never reach device 2"),
        ({"snr_db": ISLAND, "cache": [[1, 1], [0, 1], [1, 0]]}, "file 1 can never reach device 2"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV_ID, **arguments)


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, "1", True, 10**400])
def test_no_number_may_be_non_finite_or_of_another_type(name, value):
    with pytest.raises(ValueError, match=name):
        Scenario(**{name: value})


def test_an_island_is_fine_if_it_has_all_that_it_needs():
    assert Scenario(snr_db=ISLAND, cache=[[1, 0], [0, 1], [1, 1]]).num_devices == 3


def test_implied_sizes_follow_a_change_and_given_ones_stay():
    assert Scenario().max_slots == 600
    assert Scenario().replace(num_devices=30).max_slots == 900
    assert dataclasses.replace(Scenario(), cache=np.eye(3)).max_slots == 18
    assert pickle.loads(pickle.dumps(Scenario())).replace(num_files=1).max_slots == 40
    assert Scenario(max_slots=600).replace(num_devices=30).max_slots == 600


def test_a_scenario_is_a_frozen_value_and_leaves_the_callers_arrays_alone():
    snr_db = np.full((3, 3), 7.0)
    scenario = Scenario(snr_db=snr_db)
    assert snr_db[0, 0] == 7 and {scenario} == {Scenario(snr_db=snr_db)}
    snr_db[0, 1] = 0
    assert scenario.snr_db[0, 1] == 7 and scenario != Scenario(snr_db=snr_db)
    with pytest.raises(ValueError, match="read-only"):
        scenario.snr_db[0, 1] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.num_files = 3


def test_a_schedule_lies_in_the_vector_as_documented():
    schedule = Schedule(np.array([0.5, 0]), np.array([[0, 1], [0, 0]]), 8, True, np.array([1, 4]))
    assert schedule.to_action().tolist() == [0.5, -1, -1, 1, -1, -1, 0.25, 1]


@given(arrays(np.float32, 17, elements=st.floats(-1, 1, width=32)))
def test_a_schedule_survives_its_vector(action):
    first = Schedule.from_action(action, 3, 4)
    second = Schedule.from_action(first.to_action(), 3, 4)
    assert (first.rate, first.rlnc) == (second.rate, second.rlnc)
    assert np.array_equal(first.power, second.power) and np.array_equal(first.files, second.files)
    np.testing.assert_allclose(first.priority, second.priority, rtol=1e-6)


@pytest.mark.parametrize(
    "field",
    [{"power": [2, 0]}, {"rate": 33}, {"rate": np.nan}, {"priority": [9, 1]}, {"files": [1, 1]}],
)
def test_a_bad_schedule_names_its_field(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        dataclasses.replace(Schedule.idle(2, 2), **field).to_action()
