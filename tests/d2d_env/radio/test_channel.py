import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from d2d_env.runtime.logarithm import log1p
from tests.playing import linear_snr, make, play, schedule_of, seeds, snr_db_for

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")


@numba.njit
def call_log1p(x):
    return log1p(x)


def mean_snr_db(obs):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(linear_snr({"capacity": obs["mean_capacity"]}))


@given(st.floats(-0.999999, 1e10) | st.floats(1e-30, 1e-3))
def test_our_logarithm_agrees_with_the_c_librarys(x):
    assert call_log1p(x) == pytest.approx(math.log1p(x), rel=2e-12, abs=1e-300)


@pytest.mark.parametrize(
    ("distance_m", "snr_db"), [(200, 9.681), (1000, -16.6), (10, 58.6), (0, 58.6)]
)
def test_the_link_budget(distance_m, snr_db):
    obs, _ = make(positions_m=[[0, 0], [0, distance_m]], shadowing_db=0).reset(seed=0)
    assert mean_snr_db(obs)[0, 1] == pytest.approx(snr_db, abs=1e-3)


def test_shadowing_is_log_normal_and_fading_exponential():
    obs, _ = make(positions_m=np.zeros((100, 2))).reset(seed=0)
    links = np.triu_indices(100, 1)
    assert stats.kstest(mean_snr_db(obs)[links], stats.norm(58.6, 4).cdf).pvalue > 0.01
    gains = linear_snr(obs)[links] / 10 ** (mean_snr_db(obs)[links] / 10)
    assert stats.kstest(gains, stats.expon.cdf).pvalue > 0.01
    for key in ("capacity", "mean_capacity"):
        assert np.array_equal(obs[key], obs[key].T) and not obs[key].diagonal().any()


def test_fading_is_independent_from_slot_to_slot():
    env = make(snr_db=np.zeros((60, 60)))
    first = linear_snr(env.reset(seed=0)[0])[np.triu_indices(60, 1)]
    second = linear_snr(env.step(schedule_of(env, {}))[0])[np.triu_indices(60, 1)]
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.07


def test_devices_are_uniform_in_the_hexagon():
    env, points = make(num_devices=500, num_files=1, cell_radius_m=1), []
    for seed in range(20):
        env.reset(seed=seed)
        points.extend(env._snapshot().positions_m)
    normals = np.pi / 6 + np.pi / 3 * np.arange(6)
    scale = (points @ np.array([np.cos(normals), np.sin(normals)])) / np.cos(np.pi / 6)
    assert scale.max() <= 1
    assert stats.kstest(scale.max(axis=1) ** 2, stats.uniform.cdf).pvalue > 0.01
    assert stats.chisquare(np.bincount(scale.argmax(axis=1))).pvalue > 0.01


def test_every_policy_meets_the_same_channel():
    env = make(num_devices=6)
    for one, other in zip(play(env, "rlnc", 3), play(env, "random", 3), strict=False):
        assert np.array_equal(one.after["capacity"], other.after["capacity"])


@pytest.mark.parametrize(
    ("fading", "changes", "fades"),
    [("per-slot", True, True), ("static", False, True), ("none", False, False)],
)
def test_the_kinds_of_fading(fading, changes, fades):
    slot = play(make(fading=fading), "clnc")[0]
    assert np.array_equal(slot.before["capacity"], slot.after["capacity"]) != changes
    assert np.array_equal(slot.after["capacity"], slot.after["mean_capacity"]) != fades


def test_a_trace_is_replayed_in_a_cycle_from_to():
    env = make(snr_db=snr_db_for([[[9, 1], [2, 9]], [[9, 3], [0, 9]]]), fading="none")
    seen = [env.reset(seed=0)[0], *(env.step(schedule_of(env, {}))[0] for _ in range(2))]
    expected = [[[0, 1], [2, 0]], [[0, 3], [0, 0]], [[0, 1], [2, 0]]]
    np.testing.assert_allclose([obs["capacity"] for obs in seen], expected, rtol=1e-6)


def test_capacity_is_capped_and_faint_links_keep_their_digits():
    obs, _ = make(snr_db=[[0, 900], [-90, 0]], fading="none").reset(seed=0)
    assert obs["capacity"][0, 1] == 32
    assert obs["capacity"][1, 0] == pytest.approx(1e-9 / math.log(2), rel=1e-6)


@pytest.mark.filterwarnings("ignore:The caches hold about")
@given(seeds, st.integers(2, 30), st.integers(1, 130), st.floats(0.001, 0.999))
def test_every_file_is_cached_and_somebody_wants_something(seed, devices, files, demand):
    env = make(num_devices=devices, num_files=files, demand_ratio=demand)
    obs, _ = env.reset(seed=seed)
    assert obs["initial_wants"].max() <= max((demand + 0.05) * files + 0.51, 1)
    assert obs["has"].any(axis=0).all() and not obs["has"].all()
    assert np.array_equal(obs["rank"], obs["has"].sum(axis=1))
    assert np.array_equal(obs["initial_wants"], files - obs["rank"])


@pytest.mark.parametrize("devices", [8, 200])
def test_a_device_caches_its_share_within_five_points(devices):
    obs, _ = make(num_devices=devices, num_files=100, demand_ratio=0.8).reset(seed=0)
    assert 15 <= obs["rank"].min() < obs["rank"].max() <= 25
