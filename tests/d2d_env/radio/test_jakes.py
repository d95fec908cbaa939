"""Fading that runs in time, and erasures, against theory and a plain twin."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import integrate, special, stats

import agents
from agents.catalogue import Listed, listed_in
from d2d_env import Scenario, Schedule, load_scenario
from d2d_env.radio.airtime import LIGHT_M_S
from d2d_env.radio.jakes import bessel_j0
from d2d_env.runtime.jit import kernel
from tests.playing import ENV_ID, TURNS_ID, linear_snr, make, play, schedule_of, seeds

CYCLE_S = 0.01  # Of the Doppler shift.
JAKES = {"fading": "jakes", "speed_m_s": LIGHT_M_S / 2e9 / CYCLE_S}


def gains(obs):
    links = np.tril_indices(len(obs["has"]), -1)
    return linear_snr(obs)[links] / np.expm1(obs["mean_capacity"][links] * np.log(2))


def test_the_bessel_function():
    j0 = kernel(lambda x: bessel_j0(x))
    assert [j0(x) for x in np.linspace(0, 90, 50)] == pytest.approx(
        special.j0(np.linspace(0, 90, 50)), abs=1e-5
    )


@pytest.mark.parametrize("own_links", [{}, {"snr_db": np.full((20, 20), 9.0)}])
def test_gains_are_exponential_and_correlate_as_j0_to_the_fourth(own_links):
    env = make(
        **JAKES, **own_links, file_size_bits=1e6 * CYCLE_S / 20
    )  # An idle slot is 1/20 cycle.
    idle, series = Schedule.idle(20, 15), []
    for seed in range(120):
        series.append(
            [gains(env.reset(seed=seed)[0]), *(gains(env.step(idle)[0]) for _ in range(14))]
        )
    by_lag = np.swapaxes(series, 0, 1).reshape(15, -1)
    assert stats.kstest(by_lag[0], "expon").statistic < 0.02
    assert np.corrcoef(by_lag)[0] == pytest.approx(
        special.j0(2 * np.pi * np.arange(15) / 20) ** 4, abs=0.03
    )


def test_capacity_shows_the_report_of_that_age_and_no_more():
    fresh, aged = (make(**JAKES, file_size_bits=1e3, report_age_s=age_s) for age_s in (0, 1e-3))
    then = gains(fresh.reset(seed=3)[0])
    aged.reset(seed=3)
    known = special.j0(2 * np.pi * 1e-3 / CYCLE_S) ** 4
    assert gains(aged.step(Schedule.idle(20, 15))[0]) == pytest.approx(
        known * then + 1 - known, rel=1e-3
    )
    with pytest.raises(ValueError, match="leave csi_correlation at 1"):
        Scenario(**JAKES, csi_correlation=0.9)


def test_the_gain_is_a_function_of_the_place():
    there_and_back = [[0, 0, 0, 0], [1, 0, 7, 2], [2, 0, 0, 0], [0, 1, 50, 0], [0, 2, 0, 60]]
    env = make(fading="jakes", trajectory=there_and_back, num_files=2)
    start, away, back = (
        gains(env.reset(seed=1)[0]),
        *(gains(env.step(Schedule.idle(3, 2))[0]) for _ in range(2)),
    )
    assert back == pytest.approx(start, rel=1e-4)
    assert np.isclose(away, start, rtol=1e-4).tolist() == [False, False, True]


@pytest.mark.parametrize(("share", "decodes"), [(0.96, True), (1.04, False)])
def test_a_very_long_packet_meets_the_ergodic_capacity(share, decodes):
    ergodic = integrate.quad(lambda gain: np.log2(1 + 30 * gain) * np.exp(-gain), 0, 60)[0]
    env = make(
        **JAKES, snr_db=np.full((2, 2), 10 * np.log10(30)), cache=[[1], [0]], file_size_bits=1e9
    )
    for seed in range(30):
        env.reset(seed=seed)
        assert env.step(schedule_of(env, {0: [0]}, share * ergodic))[2] == decodes


@settings(max_examples=25)
@given(seeds)
def test_reception_is_that_of_the_plain_mean_over_the_airtime(seed):
    rng = np.random.default_rng(seed)
    cache = np.eye(6, dtype=int)
    env = make(
        **JAKES,
        cache=cache,
        snr_db=rng.uniform(0, 30, (6, 6)),
        file_size_bits=10 ** rng.uniform(3, 5),
    )
    env.reset(seed=seed)
    state, waves = env._simulator.state, env._simulator.groups[0].waves
    power, rate = np.r_[rng.uniform(0.1, 1, 2), np.zeros(4)], rng.uniform(1, 3)
    times_s = (np.arange(2000) + 0.5) / 2000 * env.scenario.file_time_s / rate
    first_leg = state.courses[0, :, 0]
    places_m = first_leg[:, :2] + first_leg[:, 2:4] * JAKES["speed_m_s"] * times_s[:, None, None]
    turns = np.einsum("dwa,tda->tdw", waves.vectors[0], places_m)
    phases, below = np.zeros((6, 6, 16)), np.tril_indices(6, -1)
    phases[below] = phases[below[::-1]] = waves.phases[0].T
    channel = np.exp(2j * np.pi * (phases + turns[:, :, None] + turns[:, None])).sum(-1)
    signal = power[:, None] * state.mean_snr[0] * np.abs(channel) ** 2 / 16
    mean = np.log2(1 + signal / (1 + signal.sum(1, keepdims=True) - signal)).mean(0)[:, 2:]
    served_by = env.step(Schedule(power, cache > 0, rate))[4]["served_by"][2:]
    is_clear = (np.abs(mean - rate) > 0.06).all(axis=0) & ((mean > rate).sum(axis=0) < 2)
    assert (
        served_by[is_clear].tolist()
        == np.where(mean.max(0) > rate, mean.argmax(0), -1)[is_clear].tolist()
    )


def test_rlnc_under_erasures_takes_the_largest_of_the_negative_binomials():
    cache = [[1] * 4, [0] * 4, [0] * 4, [1, 1, 0, 0]]
    env = make(
        cache=cache, snr_db=np.full((4, 4), 30), fading="none", rates=[1], erasure_probability=0.3
    )
    slots = [len(play(env, "rlnc", seed)) for seed in range(1500)]
    counts = np.arange(200)
    all_done = np.prod(
        [stats.nbinom.cdf(counts - wants, wants, 0.7) for wants in (4, 4, 2)], axis=0
    )
    assert np.mean(slots) == pytest.approx((1 - all_done).sum(), abs=3.5 * stats.sem(slots))
    played = play(env, "rlnc", 5)
    assert {slot.duration_s for slot in played} == {1.0} and any(
        s.info["lost_from"].max() == 0 for s in played
    )


CHANNELS = [
    {"scenario": "pedestrian"},
    {"scenario": "highway", "erasure_probability": 0.2},
    {"erasure_probability": 0.4},
]


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
@pytest.mark.parametrize("channel", CHANNELS)
def test_a_batch_equals_single_envs(env_id, channel):
    arguments = channel | {"num_devices": 5, "num_files": 3, "action_mode": "roles"}
    pair = [gym.make_vec(env_id, 3, mode, **arguments) for mode in ("vector_entry_point", "sync")]
    pair[0].action_space.seed(0)
    np.testing.assert_equal(*(envs.reset(seed=4)[0] for envs in pair))
    for action in [pair[0].action_space.sample() for _ in range(150)]:
        np.testing.assert_equal(*(envs.step(action)[:4] for envs in pair))


@pytest.mark.parametrize("age_s", [0, 1e-3])
def test_a_fork_keeps_the_report_and_draws_what_follows_from_it(age_s):
    env = make(**JAKES, report_age_s=age_s, file_size_bits=1e6 * CYCLE_S / 2000, max_slots=999)
    env.reset(seed=0)
    idle = Schedule.idle(20, 15)
    now = gains(env.step(idle)[0])
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env.fork(1), env.fork(2)
    soon = [gains(one.step(idle)[0]) for one in (env, *twins)]
    assert all(np.abs(one - now).max() < 0.1 for one in soon)
    for _ in range(760):  # To the first zero of J₀.
        later = [one.step(idle)[0] for one in (env, *twins)]
    later = np.array(list(map(gains, later)))
    assert (later[0] == later[1:3]).all() and np.abs(np.corrcoef(later[2:]) - np.eye(3)).max() < 0.3


@pytest.mark.parametrize("scenario", ["pedestrian", "highway"])
def test_every_rate_aware_policy_finishes_with_few_lost_packets(scenario):
    result = agents.compare(listed_in(Listed.SUITE), scenario, episodes=2, progress=False)
    assert all(episode.finished for episode in result.episodes)
    slots = [
        slot.info for seed in range(5) for slot in play(make(scenario=scenario), "join-rule", seed)
    ]
    own, rates = load_scenario(scenario), [info["rate"] for info in slots if info["rate"]]
    coherence_times = (
        own.file_time_s / np.median(rates) * own.speed_m_s * own.carrier_hz / LIGHT_M_S / 0.423
    )
    assert coherence_times < 0.25 if scenario == "pedestrian" else coherence_times > 10
    assert np.mean([info["served_by"].max() >= 0 for info in slots]) > 0.85


@pytest.mark.parametrize("channel", [JAKES, {"fading": "static", "erasure_probability": 0.1}])
def test_bounds_refuse_and_pictures_work(channel):
    env = make(**channel, num_devices=4, num_files=2, render_mode="ansi")
    obs = play(env, "search")[0].before
    for limit in (agents.lower_bound_s, agents.optimal_time_s):
        with pytest.raises(ValueError, match="fixed channel"):
            limit(obs, env.scenario)
    assert "slot" in env.render().lower()
