"""Every row says how it was made, and any row can be the reference."""

import json
import threading
import time

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO

import agents
import d2d_env
from agents.comparison.reports.figures import policy_styles
from agents.comparison.reports.latex import escape_latex
from agents.comparison.reports.table import escape_markdown
from agents.comparison.statistics.digits import interval
from agents.comparison.statistics.estimates import Estimate
from agents.search.coded_search import CodedSearch
from train.cli import main

QUIET = {"episodes": 3, "progress": False}
CELL = d2d_env.load_scenario("library", num_devices=6)


def learner(**options):
    env = gym.make("CLNC-D2D-Shortlist-v0", scenario=CELL, **options)
    return PPO("MlpPolicy", env, seed=10**7)


def test_every_output_names_the_options_with_which_a_row_can_be_played_again(tmp_path):
    policies = {"m": learner(size=6, relays=False), "rule": "shortlist-rule:haste=0.15"}
    result = agents.compare(policies, CELL, **QUIET)
    spec = result.played_as["rule"]
    assert spec == "shortlist-rule:haste=0.15:size=6:relays=False"
    assert agents.compare({"rule": spec}, CELL, **QUIET).ratio("rule") == result.ratio("rule")
    outputs = [str(result), result.caption(), str(result.versus("m", "rule"))]
    for suffix in ("json", "csv", "tex", "md", "txt"):
        result.save(path := tmp_path / f"result.{suffix}")
        outputs.append(path.read_text("utf-8"))
        if suffix in ("json", "csv"):
            assert agents.Comparison.load(path).played_as == result.played_as
    for text in outputs:
        for said in (spec, "on a Shortlist with size=6, relays=False"):
            assert any(form(said) in text for form in (str, escape_latex, escape_markdown))


def test_tuned_options_are_named_at_their_points():
    swept = agents.sweep(
        ["flashlinq"], "cell_radius_m", [30, 400], "playground", tune=True, **QUIET
    )
    for point, one in swept.comparisons.items():
        for option, value in one.tuned.get("flashlinq", {}).items():
            assert f"{option}={value}" in one.played_as["flashlinq"]
            assert one.played_as["flashlinq"] in swept.caption(), point
    assert any(one.tuned for one in swept.comparisons.values())


def test_a_curve_matches_its_reference_to_the_learner():
    model = learner(relays=False)
    curve = agents.LearningCurve(CELL, episodes=3, reference="shortlist-rule")
    result = agents.compare({"m": model}, CELL, reference="shortlist-rule", seed=10**6, **QUIET)
    assert curve.record(model, 0) == result.ratio("m")
    assert "shortlist-rule:relays=False" in curve.caption()


def test_a_decision_includes_the_work_of_the_interface(monkeypatch):
    now_s, search = [0.0], CodedSearch.shortlisted

    def slow_search(*arguments):
        now_s[0] += 1
        return search(*arguments)

    monkeypatch.setattr(time, "perf_counter", lambda: now_s[0])
    monkeypatch.setattr(CodedSearch, "shortlisted", slow_search)
    mine = agents.adapt(lambda obs: 0, face="shortlist")
    result = agents.compare({"m": mine}, "tiny", reference="shortlist-rule", **QUIET)
    assert [row.decision_time_s for row in result.summaries.values()] == [1, 1]


class Loud(agents.Policy):
    grid = {"power": [1e-6, 1.0]}  # noqa: RUF012

    def __init__(self, env, power=1e-6):
        super().__init__(env)
        self.power = power

    def act(self, obs):
        schedule = d2d_env.Schedule.idle(*obs["has"].shape)
        schedule.power[self.rng.integers(len(obs["has"]))] = self.power
        return schedule


def test_tuning_the_rivals_leaves_a_users_policy_alone():
    tuned = {
        tune: agents.compare([Loud, "flashlinq"], "tiny", tune=tune, **QUIET).tuned
        for tune in (True, "rivals")
    }
    assert tuned[True].pop("Loud") == {"power": 1.0} and tuned[True] == tuned["rivals"] != {}
    with pytest.raises(ValueError, match='"rivals"'):
        agents.compare([], tune="rival")


def test_against_equals_playing_again_with_that_reference():
    cell = {"scenario": "tiny", "erasure_probability": "uniform(0, 0.95)", **QUIET}
    results = {
        one: agents.compare(["clnc", "search"], reference=one, **cell) for one in ("clnc", "search")
    }
    for own, other in (("clnc", "search"), ("search", "clnc")):
        turned = results[other].against(own)
        assert turned.latex() == results[own].latex() and turned.notes == results[own].notes
    swept = agents.sweep(["search"], "num_files", [2, 3], "tiny", **QUIET).against("search")
    assert [one.reference for one in swept.comparisons.values()] == ["search"] * 2
    with pytest.raises(ValueError, match="no policy 'other'"):
        swept.against("other")


@pytest.mark.parametrize(
    ("ends", "text"),
    [((0.985, 0.971, 0.99962), "0.985 [0.971, 0.9996]"), ((1.004, 1, 1.02), "1.004 [1.00, 1.02]")],
)
def test_an_interval_shows_on_which_side_of_1_it_ends(ends, text):
    assert interval(Estimate(*ends)) == text


def test_any_two_curves_differ_in_grey_and_keep_their_looks_in_any_order():
    labels = ["mine", "other", "rule", "coded-search", "search", "clnc", "idnc"]
    styles = policy_styles(labels, {"rule": "shortlist-rule:size=6"})
    assert len({style["marker"] for style in styles.values()}) == len(labels)
    assert [name for name in labels if styles[name]["linestyle"] == "-"] == ["mine", "other"]
    assert styles == policy_styles(labels[::-1], {"rule": "shortlist-rule"})


def test_the_ratios_of_a_sweep_get_an_axis_that_fits_them():
    swept = agents.sweep(["search"], "num_files", [3, 4], "tiny", episodes=20, progress=False)
    low, high = swept.figure().axes[1].get_ylim()
    assert 0.5 < low < min(one.ratio("search").low for one in swept.comparisons.values()) < 1 < high


def test_python_the_command_and_plot_give_one_caption(tmp_path):
    policies = {"rule": "shortlist-rule:size=6"}
    swept = agents.sweep(policies, "num_files", [2, 3], "tiny", cell_radius_m=90, **QUIET)
    words = "sweep --vary num_files --values 2 3 --scenario tiny --cell-radius-m 90 --episodes 3"
    words += f" --policies rule=shortlist-rule:size=6 --jobs 1 --out {tmp_path}"
    for command in (words, f"plot {tmp_path}"):
        assert main(command.split()) == 0
        caption = (tmp_path / "captions.txt").read_text("utf-8")
        assert caption == f"num_files: {escape_latex(swept.caption())}\n" and "tiny" in caption
        (tmp_path / "captions.txt").unlink()
    for value, loaded in agents.Sweep.load(tmp_path).comparisons.items():
        own = swept.comparisons[value]
        assert loaded.scenario == own.scenario and loaded.played_as == own.played_as
        assert [e.optimum_s for e in loaded.episodes] == [e.optimum_s for e in own.episodes]
    assert set(pd.read_csv(tmp_path / "summary.csv")["played_as"].dropna()) == {*policies.values()}


def test_the_flag_tunes_the_rivals_and_a_folder_keeps_that(tmp_path):
    words = f"sweep --vary num_files --values 2 --scenario tiny --episodes 2 --out {tmp_path}"
    words += " --jobs 1 --policies clnc"
    assert main([*words.split(), "--tune-rivals"]) == 0
    assert json.loads((tmp_path / "manifest.json").read_text())["settings"]["tunes_rivals_only"]
    assert main([*words.split(), "--tune"]) == 2


def test_a_stopped_sweep_calls_no_point_failed():
    def stops_at_three_files(obs):
        if obs["has"].shape[1] == 3 and len(obs["has"]) == 4:
            raise KeyboardInterrupt
        return agents.make_policy("idnc", d2d_env.Scenario()).act(obs)

    by = {"few": {"num_devices": 3}, "more": {"num_devices": 4}}
    with pytest.raises(KeyboardInterrupt) as stop:
        agents.sweep([stops_at_three_files], "num_files", [2, 3], "tiny", by=by, **QUIET)
    assert "failed" not in str(stop.value.results) and "lacks 1 of" in str(stop.value.results)


def test_names_work_in_any_letter_case(capsys):
    result = agents.compare(
        ["CLNC", "RA-IDNC", "Search:urgency=2"], "tiny", reference="Idnc", **QUIET
    )
    assert list(result.summaries) == ["idnc", "clnc", "ra-idnc", "search:urgency=2"]
    assert result.ratio("RA-IDNC", "CLNC") == result.ratio("ra-idnc", "clnc")
    assert type(agents.make_policy("RLNC", CELL)) is type(agents.make_policy("rlnc", CELL))
    words = "compare --scenario tiny --episodes 1 --reference UNCODED --policies a=CLNC"
    assert (
        main([*words.split(), "RLNC:loss_aware=true"]) == 0 and "uncoded" in capsys.readouterr().out
    )
    with pytest.raises(ValueError, match="did you mean 'ra-idnc'") as error:
        agents.compare(["RA_IDNC"])
    assert "flashlinq" not in str(error.value)


def test_an_env_stands_for_its_scenario():
    env = gym.make("CLNC-D2D-Ranked-v0", scenario="tiny")
    ratio = agents.compare(["search"], "tiny", **QUIET).ratio("search")
    assert agents.compare(["search"], env, **QUIET).ratio("search") == ratio
    assert (
        agents.sweep(["search"], "num_files", [4], env, **QUIET).comparisons[4].ratio("search")
        == ratio
    )
    assert agents.suite(["search"], env, tune=False, **QUIET).ratio("search").value == ratio.value
    assert agents.LearningCurve(env, episodes=2).record("clnc", 0).value == 1
    config = {"scenario": "tiny", "num_files": 3}  # As RLlib passes it.
    assert d2d_env.D2DEnv(config).scenario == d2d_env.load_scenario("tiny", num_files=3)


@pytest.mark.slow
def test_no_thread_of_a_pool_outlives_its_work():
    before = threading.active_count()
    agents.compare(["search"], "tiny", jobs=2, **QUIET)
    assert threading.active_count() <= before


def test_a_scenario_is_checked_however_it_was_built():
    listed = {"networks": [{"snr_db": np.full((4, 4), 9.0)}], "requests": 2, "fallback_s": 1}
    for make in (
        lambda: d2d_env.Scenario(**listed).replace(d2d_range_m=50),
        lambda: d2d_env.D2DEnv(**listed).reset(options={"d2d_range_m": 50}),
        lambda: agents.sweep([], "d2d_range_m", [50], d2d_env.Scenario(**listed)),
    ):
        with pytest.raises(ValueError, match="needs distances"):
            make()


@pytest.mark.parametrize(
    "name", ["cell_radius_m", "shadowing_db", "noise_dbm_hz", "max_power_dbm_hz", "path_loss_db"]
)
def test_an_argument_that_a_mesh_ignores_is_a_note_and_no_part_of_the_scenario(name):
    with pytest.warns(UserWarning, match=f"{name} has no effect"):
        result = agents.compare([], "mesh", num_files=2, **{name: 77}, **QUIET)
    assert f"{name} has no effect" in result.notes[-1] and "77" not in result.caption()
