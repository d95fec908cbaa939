"""Users' own measures, ``versus``, and the notes that guard against overclaiming."""

import dataclasses
import functools
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest

import agents
from tests.playing import ROOT
from train.cli import main

EXAMPLE = ROOT / "examples" / "own_measures.py"
compare = functools.partial(agents.compare, scenario="playground", episodes=8, progress=False)


def time_s(first, slots):
    return sum(slot.duration_s for slot in slots)


def few_slots(first, slots):
    return len(slots) <= 8


few_slots.higher_is_better = True
OWN = {"t": time_s, "quick": few_slots, "e": lambda _, slots: sum(s.energy_j for s in slots)}


class Faint(agents.Policy):
    grid = {"power": [1e-4, 1.0]}  # noqa: RUF012

    def __init__(self, env, power=1e-2):
        super().__init__(env)
        self.power, self.inner = power, agents.make_policy("ra-idnc", env)

    def act(self, obs):
        action = self.inner.act(obs)
        action[: len(obs["has"])] *= self.power
        action[-2] = -1
        return action


@pytest.fixture(scope="module")
def result():
    return compare(["search"], measures=OWN, measure="quick", reference="clnc-tuned", episodes=20)


def test_a_measure_that_repeats_ours_gives_our_figures(result):
    assert result.ratio("search", measure="t") == pytest.approx(
        result.ratio("search", measure="time")
    )
    assert result.ratio("search", measure="e") == pytest.approx(
        result.ratio("search", measure="energy")
    )


def test_a_measure_with_zeros_has_the_ratio_of_its_means(result):
    means = [row.measures["quick"] for row in result.summaries.values()]
    assert 0 < means[0] < 1 and result.ratio("search").value == pytest.approx(means[1] / means[0])
    assert "ratio of the mean" in result.caption() and "Higher is better" in str(result)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_measures_and_the_choice_among_them_are_saved(result, suffix, tmp_path):
    result.save(path := tmp_path / f"own.{suffix}")
    again = agents.Comparison.load(path)
    assert (again.episodes, again.measures, again.notes) == (
        result.episodes,
        result.measures,
        result.notes,
    )
    assert again.ratio("search") == result.ratio("search")
    compare(["search"], measure="energy", episodes=2).save(path)
    assert agents.Comparison.load(path).measure == "energy"


@pytest.mark.parametrize(("higher_is_better", "power"), [(False, 1.0), (True, 1e-4)])
def test_tuning_goes_the_measures_way(higher_is_better, power):
    measure = functools.partial(time_s)
    measure.higher_is_better = higher_is_better
    settings = {"measures": {"t": measure}, "measure": "t", "reference": "Faint", "episodes": 1}
    assert compare([Faint], scenario="tiny", cell_radius_m=20, tune=True, **settings).tuned == {
        "Faint": {"power": power}
    }


@pytest.mark.parametrize(
    ("measures", "cause"),
    [
        ({"energy": time_s}, "one of our columns"),
        ({"=1": time_s}, "start with a letter"),
        ([time_s], "map names to functions"),
        ({"bad": lambda *_: np.nan}, "'bad' failed on seed 0.*finite"),
    ],
)
def test_a_bad_measure_is_named(measures, cause):
    with pytest.raises((ValueError, RuntimeError), match=cause):
        compare([], measures=measures)


def test_the_examples_measures_reach_a_sweeps_folder_which_opens_without_them(tmp_path):
    (own := tmp_path / "own_measures.py").write_text(EXAMPLE.read_text())
    words = "sweep --vary num_files --values 8 20 --num-devices 6 --policies search --episodes 3"
    words += f" --jobs 1 --measures {own}:MEASURES --measure on_time --out {tmp_path}/out"
    assert main(words.split()) == 0
    own.write_text("raise SystemExit")
    assert main(["plot", f"{tmp_path}/out", "--measure", "total_energy_j"]) == 0
    measures = runpy.run_path(str(EXAMPLE))["MEASURES"]
    live = agents.compare(["search"], num_devices=6, num_files=20, episodes=3, measures=measures)
    stored = agents.Sweep.load(tmp_path / "out").comparisons[20]
    assert stored.ratio("search") == pytest.approx(live.ratio("search", measure="on_time"))
    assert pd.read_csv(tmp_path / "out" / "episodes.csv")["from_station"].between(0, 1).all()


def test_versus_counts_the_seeds_and_its_command_shows_the_worst(tmp_path, capsys):
    result = compare(["search", "join-rule"], episodes=12, num_files=5)
    times = pd.DataFrame(result.episodes).pivot(index="seed", columns="policy", values="elapsed_s")
    ratios, found = times["join-rule"] / times["search"], result.versus("join-rule", "search")
    assert (found.wins, found.losses) == ((ratios < 1 - 1e-9).sum(), (ratios > 1 + 1e-9).sum())
    assert found.worst_seeds[0] == ratios.idxmax() and found.ratio == result.ratio(
        "join-rule", "search"
    )
    assert main([*shlex.split(found.watch)[1:], "--frames=1", f"--out={tmp_path}/a.gif"]) == 0
    assert f"{times['search'][ratios.idxmax()]:.2f}"[:4] in capsys.readouterr().out


def test_a_users_policy_without_a_strong_rival_is_told_which_to_add():
    assert "add lookahead-search" in str(compare([Faint], episodes=1))
    for policies in ([Faint, "search"], ["ra-idnc"]):
        assert "strong rivals" not in str(compare(policies, episodes=1))


def test_decisions_that_outlast_their_slots_get_a_line(result):
    def timed(share):
        played = [
            dataclasses.replace(e, decision_time_s=share * e.elapsed_s / e.slots)
            for e in result.episodes
        ]
        return str(dataclasses.replace(result, episodes=tuple(played)))

    assert "search (3.0 times)" in timed(3) and "outlast" not in timed(0.9)


def test_a_ranking_by_energy_shows_the_time(result):
    time = f"{result.ratio('search', measure='time').value:.3f}"
    assert time in result.latex("energy")
    assert any(time in text.get_text() for text in result.figure("energy").axes[0].texts)


def test_the_limits_of_an_interval_are_said_where_it_is_shown():
    result = compare({"mine": ["search", "ra-idnc"]}, episodes=10)
    runs = ", ".join(f"{result.ratio('mine', run=run).value:#.3g}" for run in range(2))
    assert f"Runs of mine: {runs}" in str(result) and "89%" in result.caption()
