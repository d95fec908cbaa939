import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.optimum.pricing import highest_value
from d2d_env import Scenario
from d2d_env.radio.rates import rate_rules
from tests.playing import completion_time_s, make, play, schedule_of, seeds, snr_db_for

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")
RADIOS = [{}, {"slot_overhead_s": 0.3}, {"rates": [0.01, 0.3, 1, 2, 5]}]


def rough_snr_db(seed, devices, mean_db):
    """Asymmetric, with missing links but for a ring."""
    rng = np.random.default_rng(seed)
    snr_db = rng.normal(mean_db, 9, (devices, devices)).clip(min=-18)
    return np.where(
        (rng.random(snr_db.shape) < 0.3) & ~np.roll(np.eye(devices, dtype=bool), 1, 1),
        -np.inf,
        snr_db,
    )


def best_common_sinr(snr, served_by):
    """By Perron and Frobenius, for each choice of every sender's weakest listener."""
    senders = sorted(set(served_by) - {-1})
    audiences = [[j for j, own in enumerate(served_by) if own == sender] for sender in senders]
    radius = 0.0
    for listeners in itertools.product(*audiences):
        gains = snr[np.ix_(senders, listeners)].T
        if not gains.diagonal().all():
            return 0.0
        coupling, noise = (
            gains / gains.diagonal()[:, None] - np.eye(len(gains)),
            1 / gains.diagonal(),
        )
        for loudest in np.eye(len(gains)):
            radius = max(
                radius, np.abs(np.linalg.eigvals(coupling + np.outer(noise, loudest))).max()
            )
    return 1 / radius


@settings(max_examples=30)
@given(seeds, st.integers(2, 5), st.sampled_from([-8, 5, 25]), st.sampled_from(RADIOS))
def test_the_branch_and_bound_equals_a_brute_force(seed, devices, mean_db, radio):
    snr = 10 ** (rough_snr_db(seed, devices, mean_db) / 10) * (1 - np.eye(devices))
    prices, rules = np.random.default_rng(seed).random(devices), rate_rules(Scenario(**radio))
    best = 0.0
    for served_by in itertools.product(range(-1, devices), repeat=devices):
        if max(served_by) >= 0 and all(served_by[k] < 0 for k in served_by if k >= 0):
            rate = np.log2(1 + best_common_sinr(snr, served_by))
            rate = max(
                (r for r in rules.table if r <= rate), default=0 if len(rules.table) else rate
            )
            best = max(
                best, rate / (1 + rate * rules.overhead) * prices[np.array(served_by) >= 0].sum()
            )
    found = np.zeros((4, devices))
    value, _ = highest_value(snr, prices, tuple(rules), 1e12, 0.0, found)
    assert best * (1 - 1e-12) <= value == pytest.approx(best, rel=1e-5)
    assert highest_value(snr, prices, tuple(rules), 60.0, 0.0, found)[0] >= best * (1 - 1e-12)


@settings(max_examples=40)
@given(seeds, st.integers(2, 7), st.sampled_from([-8, 5, 25]), st.sampled_from(RADIOS))
def test_no_policy_beats_the_bound(seed, devices, mean_db, radio):
    snr_db = rough_snr_db(seed, devices, mean_db)
    env = make(snr_db=snr_db, num_files=3, fading="none", rate_threshold=0, max_slots=500, **radio)
    obs, _ = env.reset(seed=seed)
    bound_s = agents.lower_bound_s(obs, env.scenario)
    assert 0 < agents.lower_bound_s(obs, env.scenario, work=500) <= bound_s * 1.02
    if devices <= 4:
        assert bound_s <= agents.optimal_time_s(obs, env.scenario)
    planner = agents.make_policy("plan", env, tries=8, seed=0)
    for policy in ("rlnc", "rlnc-search", "clnc-tuned", planner):
        assert bound_s <= completion_time_s(env, policy, seed)


def test_the_bound_allows_for_the_envs_tolerance_of_rates():
    env = make(cache=[[1], [0]], snr_db=snr_db_for([[0, 4], [4, 0]]), fading="none")
    bound_s = agents.lower_bound_s(env.reset(seed=0)[0], env.scenario)
    time_s = env.step(schedule_of(env, {0: [0]}, 4 * (1 + 9e-6)))[4]["completion_time_s"]
    assert 0.2499 < bound_s <= time_s < 0.25


def test_prices_see_that_two_links_cannot_share_a_slot():
    """All four hear each other alike, so a slot serves one sender's listeners, three at most."""
    cache = 1 - np.eye(4)
    env = make(cache=cache, snr_db=snr_db_for(np.full((4, 4), 2.0)), fading="none")
    assert agents.lower_bound_s(env.reset(seed=0)[0], env.scenario) == pytest.approx(
        4 / 6, rel=0.02
    )


def test_the_bound_is_tight_at_the_default_size_and_keeps_to_its_work_at_any():
    env = make(fading="static", num_files=6)
    bound_s = agents.lower_bound_s(env.reset(seed=0)[0], env.scenario)
    assert bound_s < completion_time_s(env, "plan") <= completion_time_s(env, "search")
    assert completion_time_s(env, "search") < 1.8 * bound_s
    large = make(fading="static", num_devices=300)
    assert agents.lower_bound_s(large.reset(seed=0)[0], large.scenario, work=1e7) > 0


def test_plan_is_near_the_optimum_and_the_same_whatever_was_played_before():
    result = agents.compare(["plan"], "tiny", episodes=20, progress=False)
    assert 1 - 1e-5 <= result.summaries["plan"].ratio_to_optimum.value < 1.04
    late = agents.compare(["plan"], "tiny", episodes=1, seed=19, progress=False)
    assert late.episodes[-1].elapsed_s == result.episodes[-1].elapsed_s


@pytest.mark.parametrize("radio", RADIOS[1:])
def test_optimal_counts_the_table_and_the_overhead(radio):
    env = make(scenario="tiny", **radio)
    for seed in range(4):
        slots = play(env, "optimal", seed)
        optimum_s = agents.optimal_time_s(slots[0].before, env.scenario)
        assert slots[-1].info["completion_time_s"] == pytest.approx(optimum_s, rel=1e-5)
        assert optimum_s <= completion_time_s(env, "search", seed) * (1 + 1e-5)


@pytest.mark.parametrize("sir_db", np.linspace(2, 30, 29))
def test_the_bound_holds_for_a_rate_at_the_very_edge_of_the_tolerance(sir_db):
    """Two pairs that only each other's interference limits, and the highest rate that they take."""
    near, far = 90.0, 90.0 - sir_db
    snr_db = [[0, near, far, far], [near, 0, far, far], [far, far, 0, near], [far, far, near, 0]]
    cache, (low, high) = [[1] * 4, [0] * 4] * 2, (0.1, 20.0)
    for _ in range(45):
        env = make(snr_db=snr_db, cache=cache, fading="none", rates=[rate := (low + high) / 2])
        obs = env.reset(seed=0)[0]
        if (env.step(schedule_of(env, {0: [0], 2: [0]}, rate))[4]["served_by"] >= 0).sum() == 2:
            low, scenario = rate, env.scenario
        else:
            high = rate
    assert 0.9 * 4 / low < agents.lower_bound_s(obs, scenario) <= 4 / low
