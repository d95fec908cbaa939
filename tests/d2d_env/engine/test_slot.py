import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_env.engine.lookahead import try_actions
from tests import worked_example
from tests.plain_slot import plain_slot
from tests.playing import make, play, schedule_of, seeds, snr_db_for

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")


def fixed(cache, capacities, **arguments):
    env = make(cache=cache, snr_db=snr_db_for(capacities), fading="none", **arguments)
    env.reset(seed=0)
    return env


def test_the_worked_example_takes_7_33_seconds():
    env = make(**worked_example.ARGUMENTS)
    env.reset(seed=0)
    obs, first, terminated, _, info = env.step(schedule_of(env, {0: [0, 3], 1: [3]}, 2.5))
    assert info["served_by"].tolist() == [-1, -1, 1, 0, 1, 0]
    assert np.argwhere(obs["has"] == 0).tolist() == [[1, 2], [4, 2], [5, 1]]
    assert (first, terminated) == (-4.0, False)
    obs, second, terminated, _, info = env.step(schedule_of(env, {0: [1, 2]}, 3))
    assert terminated and obs["has"].all()
    assert info["completion_time_s"] == pytest.approx(22 / 3) == -(first + second)
    assert obs["delay_s"].tolist() == [0, 4, 0, 0, 0, 0]


@settings(max_examples=150)
@given(seeds, st.integers(2, 9), st.sampled_from([1, 3, 7, 70]), st.sampled_from([0, 0.5, 5, 40]))
def test_the_fast_slot_equals_the_plain_one(seed, devices, files, threshold):
    env = make(
        num_devices=devices,
        num_files=files,
        rate_threshold=threshold,
        cell_radius_m=250,
        max_slots=8,
    )
    rng = np.random.default_rng(seed)
    obs, _ = env.reset(seed=seed)
    is_over = False
    while not is_over:
        action = rng.uniform(-1, 1, env.action_space.shape).astype(np.float32)
        action[:devices] -= rng.uniform(0, 0.6)
        action[devices:-2] -= rng.choice([1 - 2 / files, 1])
        action[-2:] = rng.choice([-1, rng.uniform(0, 0.03), rng.uniform(0, 0.2)]), -1
        expected = plain_slot(obs, action, env.scenario)
        ahead, durations_s = try_actions(env.scenario, obs, action[None])
        obs, reward, terminated, truncated, info = env.step(action)
        for key, value in expected.items():
            found = (obs | info | {"duration_s": -reward})[key]
            np.testing.assert_allclose(found, value, rtol=1e-5, err_msg=key)
        assert np.array_equal(ahead["has"][0], obs["has"])
        assert durations_s[0] == pytest.approx(-reward, rel=1e-5)
        is_over = terminated or truncated


def test_a_transmitter_does_not_receive():
    env = fixed([[1, 0], [0, 1]], [[0, 4], [4, 0]])
    _, reward, _, _, info = env.step(schedule_of(env, {0: [0], 1: [1]}, 2))
    assert info["served_by"].tolist() == [-1, -1]
    assert reward == -1.0


@pytest.mark.parametrize(("excess", "served"), [(0.9e-5, True), (2e-5, False)])
def test_a_rate_may_pass_the_capacity_by_the_tolerance_only(excess, served):
    env = fixed([[1], [0]], [[0, 3], [3, 0]])
    assert env.step(schedule_of(env, {0: [0]}, 3 * (1 + excess)))[2] == served


@pytest.mark.parametrize(("stronger_sends", "sender"), [([1], 1), ([0, 1], 0)])
def test_a_listener_takes_the_strongest_packet_that_is_of_use(stronger_sends, sender):
    env = fixed([[1, 1], [1, 1], [0, 0]], [[0, 1, 2], [1, 0, 3], [1, 1, 0]])
    obs, *_, info = env.step(schedule_of(env, {0: [0], 1: stronger_sends}, 0.1))
    assert info["served_by"][2] == sender
    assert obs["has"][2].tolist() == [sender == 0, sender == 1]


@pytest.mark.parametrize(
    ("sends", "rate", "length", "reported"),
    [({0: [0]}, 32, 1, 32), ({0: [0]}, 0.25, 4, 0.25), ({}, 0.25, 1, 0)],
)
def test_a_wasted_slot_lasts_at_least_one_file_time(sends, rate, length, reported):
    env = fixed([[1], [0]], [[0, 0.1], [0.1, 0]], file_size_bits=3e6)
    _, reward, _, _, info = env.step(schedule_of(env, sends, rate))
    assert (reward, info["rate"]) == (-3.0 * length, reported)


@pytest.mark.parametrize(("far_priority", "rate"), [(1, 5), (4, 2)])
def test_the_env_picks_the_rate_by_the_priority_served(far_priority, rate):
    env = fixed([[1], [0], [0]], [[0, 5, 2], [1, 0, 1], [1, 1, 0]])
    info = env.step(schedule_of(env, {0: []}, priority=np.array([1, 1, far_priority])))[4]
    assert info["rate"] == pytest.approx(rate)


@pytest.mark.parametrize(("threshold", "far", "rate"), [(3, 2.6, 5), (9, 2.6, 2.6), (9, 2.4, 5)])
def test_the_envs_rate_keeps_to_the_threshold_or_to_half_the_best_link(threshold, far, rate):
    env = fixed([[1], [0], [0]], [[0, 5, far], [1, 0, 1], [1, 1, 0]], rate_threshold=threshold)
    info = env.step(schedule_of(env, {0: []}, priority=np.array([1, 1, 4])))[4]
    assert info["rate"] == pytest.approx(rate)


def test_the_env_fills_an_open_xor_and_silences_a_device_with_nothing_to_give():
    env = fixed([[1, 1], [0, 1], [1, 0], [0, 0]], np.full((4, 4), 3))
    info = env.step(
        schedule_of(env, {0: [], 3: [0]}, priority=np.array([1, 4, 4, 1]), power={3: 0.01})
    )[4]
    assert info["power"].tolist() == [1, 0, 0, 0]
    assert info["files"][0].tolist() == [True, True]
    assert info["served_by"].tolist() == [-1, 0, 0, -1]


@pytest.mark.parametrize("policy", ["random", "idnc", "clnc", "search"])
def test_theorem_1_gives_each_devices_completion_time(policy):
    env = make(num_devices=8, num_files=6, file_size_bits=2e6)
    for seed in range(5):
        slots = play(env, policy, seed)
        for device, wants in enumerate(slots[0].before["initial_wants"]):
            served = [slot.info for slot in slots if slot.info["served_by"][device] >= 0]
            harmonic_rate = len(served) / sum(1 / info["rate"] for info in served)
            predicted_s = 2.0 * wants / harmonic_rate + slots[-1].after["delay_s"][device]
            assert predicted_s == pytest.approx(served[-1]["elapsed_s"], rel=1e-6)
