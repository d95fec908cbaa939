"""A stale channel, motion, a rate table and signalling time."""

import copy

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import agents
from agents.studies.points import SUITE
from d2d_env import Scenario, Schedule, load_scenario
from d2d_env.engine.state import State, slot_key
from d2d_env.radio.rates import rate_rules
from d2d_env.radio.staleness import draw_true_snr
from d2d_env.runtime.randomness import REPORT_ERRORS
from tests.plain_slot import plain_slot
from tests.playing import ENV_ID, TURNS_ID, linear_snr, make, play, schedule_of, seeds, snr_db_for

ALL_FOUR = {"csi_correlation": 0.7, "speed_m_s": 30, "rates": "lte", "slot_overhead_s": 0.05}
BLIND = ("random", "uncoded", "rlnc", "idnc")
RATE_AWARE = [
    n for n in agents.POLICY_NAMES if n not in (*BLIND, "optimal", "plan") and "untr" not in n
]
LONE = {"cache": [[1], [0]], "snr_db": [[0, 10], [10, 0]]}


@numba.njit
def _true_snr(plain_state, correlation):
    state = State(*plain_state)
    snr, key = np.zeros_like(state.snr[0]), slot_key(state, 0, REPORT_ERRORS)
    senders = np.arange(len(snr))
    draw_true_snr(key, correlation, state.reported_gain[0], state.mean_snr[0], senders, snr)
    return snr


def true_snr(env):
    """Of the coming slot."""
    return _true_snr(env._simulator.state[:], env.scenario.csi_correlation).astype(float)


def positions_m(env):
    return env._snapshot().positions_m


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_true_gain_stays_exponential_and_correlates_with_the_report_by_rho_squared(rho):
    arguments = {"snr_db": np.full((150, 150), 0.0), "num_files": 2}
    env, upper = make(csi_correlation=rho, **arguments), np.triu_indices(150, 1)
    obs, _ = env.reset(seed=0)
    reported, true = linear_snr(make(**arguments).reset(seed=0)[0])[upper], true_snr(env)
    assert np.array_equal(true, true.T) and stats.kstest(true[upper], "expon").pvalue > 0.001
    assert np.corrcoef(reported, true[upper])[0, 1] == pytest.approx(rho**2, abs=0.03)
    assert linear_snr(obs)[upper] == pytest.approx(rho**2 * reported + 1 - rho**2, rel=1e-5)
    assert np.array_equal(obs["capacity"], obs["mean_capacity"]) == (rho == 0)


@pytest.mark.parametrize(("rho", "share"), [(0.7, 0.8), (0.95, 1.0), (0.3, 1.2)])
def test_a_lone_links_outage_is_the_noncentral_chi_square(rho, share):
    env, tries = make(csi_correlation=rho, fading="static", **LONE), 1500
    obs, _ = env.reset(seed=1)
    rate, unknown = share * obs["capacity"][0, 1], 1 - rho**2
    steps = [env.fork(seed).step(schedule_of(env, {0: [0]}, rate)) for seed in range(tries)]
    lost = [step for step in steps if not step[2]]
    known = linear_snr(obs)[0, 1] / 10 - unknown
    expected = stats.ncx2.cdf(2 * (2**rate - 1) / 10 / unknown, 2, 2 * known / unknown)
    assert stats.binomtest(len(lost), tries, expected).pvalue > 0.001
    # Only a slot that was hopeless by the report pays for an idle one.
    assert -lost[0][1] == pytest.approx(1 / rate if share <= 1 else max(1 / rate, 1))
    assert lost[0][4]["lost_from"].tolist() == [-1, 0 if share <= 1 else -1]


@pytest.mark.parametrize("arguments", [ALL_FOUR, ALL_FOUR | {"rates": None}, {"rates": [1, 2.5]}])
@given(seed=seeds, is_open=st.booleans(), threshold=st.sampled_from([0.5, 0, 4]))
def test_the_plain_twin_agrees(arguments, seed, is_open, threshold):
    env = make(num_devices=7, num_files=5, cell_radius_m=250, rate_threshold=threshold, **arguments)
    obs, rng = env.reset(seed=seed)[0], np.random.default_rng(seed)
    margin_db = 10 * np.log10(rate_rules(env.scenario).margin)
    for _ in range(4):
        action = rng.uniform(-1, 0.3, env.action_space.shape).astype(np.float32)
        action[-2:] = -1 if is_open else rng.uniform(0, 0.15), -1
        truth = true_snr(env) if env.scenario.is_stale else None
        expected = plain_slot(obs, action, env.scenario, truth, margin_db)
        obs, reward, terminated, _, info = env.step(action)
        for key, value in expected.items():
            found = -reward if key == "duration_s" else (obs | info)[key]
            np.testing.assert_allclose(found, value, rtol=1e-4, err_msg=key)
        if terminated:
            break


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
def test_batched_equals_single(env_id):
    arguments = ALL_FOUR | {"num_devices": 4, "num_files": 2, "action_mode": "roles"}
    native, looped = (
        gym.make_vec(env_id, 3, m, **arguments) for m in ("vector_entry_point", "sync")
    )
    assert data_equivalence(native.reset(seed=0), looped.reset(seed=0), exact=True)
    native.action_space.seed(0)
    for _ in range(120):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), looped.step(actions)
        assert (
            data_equivalence(ours[:4], theirs[:4], exact=True)
            and ours[4].keys() == theirs[4].keys()
        )


@pytest.mark.parametrize("env_id", [ENV_ID, TURNS_ID])
def test_envs_that_differ_in_the_unreported_part_alone_make_the_same_picks(env_id):
    env, outcomes = gym.make(env_id, action_mode="roles", **ALL_FOUR).unwrapped, set()
    env.reset(seed=0)
    for seed in range(8):
        twin, rng, info = env.fork(seed), np.random.default_rng(seed), {}
        assert not np.array_equal(true_snr(env), true_snr(twin))
        while not info:
            action = rng.choice([2, 2, 2, 2, 7], 20) if env_id == ENV_ID else rng.integers(3)
            (obs, *_, info), (twins_obs, *_, twins) = env.step(action), twin.step(action)
            assert info or np.array_equal(obs, twins_obs)
        assert all(np.array_equal(info[key], twins[key]) for key in ("power", "files", "rate"))
        outcomes.add(np.array_equal(info["served_by"], twins["served_by"]))
    assert False in outcomes


def test_moving_devices_keep_their_speed_and_stay_uniform_in_the_cell():
    env = make(num_devices=500, num_files=1, speed_m_s=40, max_slots=999)
    env.reset(seed=0)
    path = [positions_m(env)]
    for _ in range(60):
        env.step(Schedule.idle(500, 1))
        path.append(positions_m(env))
    steps_m = np.linalg.norm(np.diff(path, axis=0), axis=2)
    assert steps_m.max() < 40 + 1e-9 and np.median(steps_m) == pytest.approx(40)
    normals = np.exp(1j * (np.pi / 6 + np.arange(6) * np.pi / 3))
    for places in path[20::20]:
        share = (places @ [normals.real, normals.imag]).max(axis=1) / (500 * np.sqrt(3) / 2)
        assert share.max() <= 1 + 1e-9 and stats.kstest(share**2, "uniform").pvalue > 0.001
        sectors = np.arctan2(places[:, 1], places[:, 0]) // (np.pi / 3) + 3
        assert stats.chisquare(np.bincount(sectors.astype(int))).pvalue > 0.001


def test_a_position_depends_on_the_elapsed_time_alone():
    short, long = (make(speed_m_s=90, slot_overhead_s=overhead_s) for overhead_s in (0, 9))
    for env, slots in ((short, 30), (long, 3)):
        first = env.reset(seed=0)[0]
        for _ in range(slots):
            obs = env.step(Schedule.idle(20, 15))[0]
    assert np.array_equal(positions_m(short), positions_m(long))
    assert data_equivalence(first, make().reset(seed=0)[0], exact=True)
    assert not np.array_equal(first["mean_capacity"], obs["mean_capacity"])
    fork = long.fork(0)
    assert np.array_equal(positions_m(fork), positions_m(long))
    assert long.step(schedule_of(long, {0: []}, rate=1e-30))[0] in long.observation_space


@pytest.mark.parametrize(("asked", "sent"), [(2.9, 2), (2, 2), (0.9, 0), (None, 3)])
def test_a_rate_is_rounded_down_and_the_overhead_is_added(asked, sent):
    env = make(rates=[3, 1, 2], slot_overhead_s=0.25, fading="none", **LONE)
    env.reset(seed=0)
    _, reward, terminated, _, info = env.step(schedule_of(env, {0: [0]}, asked))
    assert (info["rate"], terminated, info["power"].any()) == (sent, sent > 0, sent > 0)
    assert -reward == pytest.approx(0.25 + 1 / (sent or 1))


@pytest.mark.parametrize("name", ["search", "clnc-tuned"])
def test_the_overhead_and_the_table_count_in_the_choice_of_a_rate(name):
    """Serving the near listener alone is best until a slot is dear, or its rate is capped."""
    network = {
        "cache": [[1], [0], [0]],
        "snr_db": snr_db_for([[0, 12, 4], [12, 0, 2], [2, 2, 0]]),
    }

    def first_rate(**radio):
        env = make(fading="none", **network, **radio)
        return play(env, agents.make_policy(name, env, priorities=lambda *_: [0, 1, 1]))[0].info[
            "rate"
        ]

    rates = [first_rate(), first_rate(slot_overhead_s=2), first_rate(rates=[2, 3, 5])]
    assert rates == pytest.approx([12, 4, 3], rel=1e-4)


@pytest.mark.parametrize("name", RATE_AWARE)
def test_each_rate_aware_policy_finishes_the_suite_and_obeys_its_margin(name):
    for scenario in SUITE:
        assert "completion_time_s" in play(make(scenario=scenario, num_files=5), name)[-1].info
    env = make(fading="none", **LONE)
    for margin_db in (0, 3):
        slots = play(env, agents.make_policy(name, env, margin_db=margin_db, seed=0))
        sinr = 10 * slots[-1].info["power"][0] / 10 ** (margin_db / 10)
        assert slots[-1].info["rate"] == pytest.approx(np.log2(1 + sinr), rel=1e-4)


@pytest.mark.parametrize("name", [n for n in agents.POLICY_NAMES if "untr" not in n])
def test_a_network_that_the_table_makes_impossible_ends_at_once(name):
    network = {
        "cache": [[1], [0], [0]],
        "snr_db": snr_db_for([[0, 3, 0.1], [3, 0, 0.1], [1, 1, 0]]),
    }
    network["snr_db"][0, 1] = -20
    [slot] = play(make(rates="lte", fading="none", max_slots=10**9, **network), name)
    assert "completion_time_s" not in slot.info


@pytest.mark.parametrize("radio", [{"csi_correlation": 0.9}, {"speed_m_s": 1}])
def test_the_bound_optimal_and_plan_refuse_a_channel_that_only_seems_fixed(radio):
    env = make(scenario="tiny", **radio)
    for refused in (
        lambda: agents.lower_bound_s(env.reset(seed=0)[0], env.scenario),
        lambda: agents.make_policy("optimal", env),
        lambda: agents.make_policy("plan", env),
    ):
        with pytest.raises(ValueError, match="fixed channel"):
            refused()


def test_a_picture_shows_a_lost_packet():
    env = make(csi_correlation=0.1, render_mode="rgb_array", **LONE)
    shown = {}
    for seed in range(12):
        obs, _ = env.reset(seed=seed)
        terminated = env.step(schedule_of(env, {0: [0]}, obs["capacity"][0, 1]))[2]
        shown[terminated] = shown.get(terminated) or copy.deepcopy(env)
    middle = np.s_[200:400]  # Of the link. Text elsewhere has pixels of the cross's colour.
    marks = {ok: (one.render()[middle] == 0x11).all(axis=2).any() for ok, one in shown.items()}
    assert marks == {False: True, True: False}


def test_the_realistic_correlation_is_that_of_its_speed():
    scenario = load_scenario("realistic")
    doppler_hz = scenario.speed_m_s * 2e9 / 299_792_458
    assert scenario.csi_correlation == pytest.approx(
        special.j0(2 * np.pi * doppler_hz * 0.01), abs=5e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": []}, "rates must be"),
        ({"rates": [0, 1]}, "rates must be"),
        ({"rates": "5g"}, "rates must be"),
        ({"speed_m_s": 1, **LONE}, "motion would change nothing"),
        ({"speed_m_s": 1, "positions_m": [[0, 0], [600, 0]]}, "cell_radius_m to 60[01]"),
    ],
)
def test_a_radio_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**arguments)
