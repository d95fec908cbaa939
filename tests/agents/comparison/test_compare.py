import csv
import json

import numpy as np
import pytest
from numba.core import event
from scipy import stats

import agents
from agents.comparison.running.labelled import PolicyError
from agents.comparison.statistics.digits import number
from agents.comparison.statistics.estimates import estimate, geometric_mean
from d2d_env import Scenario, Schedule
from tests import worked_example
from tests.playing import completion_time_s, make, schedule_of


def quietly(*given, **arguments):
    return agents.compare(*given, progress=False, **arguments)


def test_every_measure_on_the_worked_example():
    env = make(**worked_example.ARGUMENTS)

    def paper(obs):
        if obs["has"][5, 0]:
            return schedule_of(env, {0: [1, 2]}, 3)
        return schedule_of(env, {0: [0, 3], 1: [3]}, 2.5)

    summary = quietly(paper, env.scenario, episodes=1, rate_threshold=2.8).summaries["paper"]
    assert summary.mean_time_s == summary.median_time_s == pytest.approx(22 / 3)
    assert (summary.slots, summary.transmitters_per_slot) == (2, 1.5)
    assert (summary.under_threshold_share, summary.rlnc_share, summary.unfinished) == (0.5, 0, 0)
    assert summary.mean_wait_s == pytest.approx((4 * 4 + 3 * 22 / 3) / 7)
    assert summary.energy_j == pytest.approx((2 * 4 + 10 / 3) * 10**-7.26)


def test_the_ratio_is_paired_by_seed_and_geometric():
    env, result = make(num_devices=6), quietly(["rlnc"], episodes=5, seed=10, num_devices=6)
    ratios = [
        completion_time_s(env, "rlnc", s) / completion_time_s(env, "clnc", s) for s in range(10, 15)
    ]
    assert result.ratio("rlnc").value == pytest.approx(stats.gmean(ratios))
    assert result.summaries["rlnc"].rlnc_share == 1
    assert result.ratio("clnc") == (1, 1, 1)


def test_the_interval_agrees_with_students_t():
    logs = np.random.default_rng(0).normal(0.3, 1, 400)
    found = estimate(list(np.exp(logs)), geometric_mean)
    expected = stats.t.interval(0.95, 399, logs.mean(), stats.sem(logs))
    assert np.log([found.low, found.high]) == pytest.approx(expected, abs=0.01)


def test_unfinished_episodes_are_counted_and_never_averaged():
    result = quietly({"idle": lambda obs: Schedule.idle(20, 15)}, episodes=10, max_slots=54)
    idle, clnc = result.summaries["idle"], result.summaries["clnc"]
    assert (idle.unfinished, idle.mean_time_s, idle.ratio) == (10, None, None)
    finished = [one.elapsed_s for one in result.episodes if one.finished]
    assert 0 < clnc.unfinished == 10 - len(finished) < 10
    assert clnc.mean_time_s == pytest.approx(np.mean(finished))
    assert "10/10" in str(result) and "Unfinished episodes" in str(result)


def test_an_episode_does_not_depend_on_those_before_it():
    late = quietly(["uncoded", "random"], "tiny", episodes=1, seed=3).episodes
    every = quietly(["uncoded", "random"], "tiny", episodes=4).episodes
    assert [one.elapsed_s for one in late] == [one.elapsed_s for one in every if one.seed == 3]


def test_a_failing_policy_is_named_with_its_seed():
    with pytest.raises(PolicyError, match="'broken' failed on seed 4: ZeroDivisionError"):
        quietly({"broken": lambda obs: 1 / 0}, seed=4)


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", " =x", "'x", "\tx"])
def test_saved_results_are_versioned_and_hold_no_formula(label, tmp_path):
    result = quietly({label: "search"}, "playground", episodes=2)
    result.save(tmp_path / "a.csv")
    result.save(tmp_path / "a.json")
    with (tmp_path / "a.csv").open(newline="") as file:
        row = list(csv.DictReader(file))[-1]
    saved = json.loads((tmp_path / "a.json").read_text())
    assert (row["policy"], saved["episodes"][-1]["policy"]) == (f"'{label}", label)
    assert float(row["completion_time_s"]) == result.episodes[-1].completion_time_s
    assert int(row["format_version"]) == saved["format_version"] == 1
    assert saved["scenario"]["cell_radius_m"] == 100


@pytest.mark.parametrize(
    ("policies", "arguments", "message"),
    [
        (["idnc", "idnc"], {}, "two policies are called 'idnc'"),
        ({"clnc": "search"}, {}, "kept for the reference"),
        ({"old": agents.make_policy("clnc", Scenario())}, {"num_files": 3}, "another scenario"),
        ([3], {}, "must be a function"),
        (["nowhere:policy"], {}, "cannot load policy"),
        (None, {"episodes": 0}, "episodes"),
        (None, {"seed": -1}, "seed"),
        (None, {"radius": 3}, "cell_radius_m"),
    ],
)
def test_bad_arguments_are_named(policies, arguments, message):
    with pytest.raises(ValueError, match=message):
        quietly(policies, **arguments)


def test_a_narrow_terminal_gets_the_whole_table_in_blocks(monkeypatch):
    result, tables = quietly(["rlnc"], "tiny", episodes=2), []
    for columns in ("1000", "80"):
        monkeypatch.setenv("COLUMNS", columns)
        tables.append(str(result))
    wide, narrow = tables
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert set(narrow.split()) == set(wide.split())


def test_numbers_have_three_digits():
    values = (0.4617, 9.996, 12.34, 4617.9, 1e12, 2e-5, 0, None)
    assert list(map(number, values)) == [
        "0.462",
        "10.0",
        "12.3",
        "4,618",
        "1e+12",
        "2e-05",
        "0",
        "-",
    ]


def test_compiling_is_no_part_of_the_decision_time(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("numba.core.event.timer", lambda: now[0])

    def policy(obs):
        now[0] += 1
        with event.trigger_event("numba:compile"):
            now[0] += 100
        return -np.ones(27)

    result = agents.compare({"own": policy}, "tiny", episodes=1, max_slots=3, progress=False)
    assert [one.decision_time_s for one in result.episodes if one.policy == "own"] == [1]
