"""Measures that are rare, signed or often 0: the verdict, the ratio, and their coverage."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import agents
from agents.comparison.running.measures import BY_TIME
from agents.comparison.statistics.means import difference_of_means, ratio_of_means
from agents.comparison.statistics.summaries import centre_of

QUIET = {"progress": False}


def late(first, slots):
    return float(slots[-1].info["elapsed_s"] > 1.23)


def slack(first, slots):
    return 8 - slots[-1].info["elapsed_s"]


slack.higher_is_better = True


def test_a_rare_measure_has_a_small_ratio_and_a_verdict():
    rare, usual = np.zeros((2, 1, 1000))
    rare[0, 0], usual[0, :991] = 1, 1
    ratio = ratio_of_means(rare, usual)
    assert ratio.value == pytest.approx(1 / 991) and ratio.low == 0 and 0.004 < ratio.high < 0.007
    assert ratio_of_means(usual, rare) is None
    result = agents.compare(
        ["search", "flashlinq"], "playground", episodes=60, measures={"late": late}, **QUIET
    )
    for pair in (("search", "flashlinq"), ("flashlinq", "search")):
        assert "search is better" in str(result.versus(*pair, measure="late"))


def test_a_measure_that_changes_sign_goes_by_its_difference():
    result = agents.compare(
        ["search"], episodes=30, measures={"slack": slack}, measure="slack", **QUIET
    )
    means = [result.summaries[name].measures["slack"] for name in ("search", "clnc")]
    assert means[0] > 0 > means[1] and result.summaries["search"].ratio is None
    report = str(result.versus("search", "clnc"))
    assert f"minus clnc's: {means[0] - means[1]:.2f} [" in report and "search is better" in report
    with pytest.raises(ValueError, match="no ratio; use versus"):
        result.ratio("search")


def rare(rng, size):
    hardness = rng.random(size)
    return (hardness < 0.01) | (rng.random(size) < 0.01), hardness < 0.4


def often_zero(rng, size):
    shared = rng.exponential(size=size)
    return shared * (rng.random(size) < 0.15), shared * (rng.random(size) < 0.5)


def signed(rng, size):
    shared = rng.normal(size=size)
    return 1 + shared + rng.normal(size=size), 2 + 2 * shared


def both_rare(rng, size):
    return rng.random(size) < 0.02, rng.random(size) < 0.04


@pytest.mark.parametrize("episodes", [30, 200])
@pytest.mark.parametrize(
    ("draw", "means"),
    [(rare, (0.0199, 0.4)), (often_zero, (0.15, 0.5)), (signed, (1, 2)), (both_rare, (0.02, 0.04))],
)
def test_the_intervals_cover_the_truth(draw, means, episodes):
    rng, differences, ratios = np.random.default_rng(0), [], []
    for _ in range(600):
        own, other = (side.astype(float) for side in draw(rng, (1, episodes)))
        if own.any() or other.any():  # With nothing but ties there is no verdict.
            found = difference_of_means(own, other)
            differences.append(found.low <= means[0] - means[1] <= found.high)
        if ratio := ratio_of_means(own, other):
            ratios.append(ratio.low <= means[0] / means[1] <= ratio.high)
    assert np.mean(differences) > 0.925
    if draw is both_rare and episodes == 30:  # Too few events to be sure of the denominator.
        assert len(ratios) < 60
    else:
        assert len(ratios) > 200 and np.mean(ratios) > 0.925
    assert draw is not signed or np.mean(differences) < 0.975


def test_runs_that_differ_widen_the_interval():
    rng = np.random.default_rng(0)
    other, noise = rng.exponential(size=(1, 400)), rng.normal(0, 0.01, (3, 400))
    alike, apart = (
        ratio_of_means(other * scale + noise + 0.1, other + 0.1)
        for scale in (1, [[0.8], [1], [1.2]])
    )
    assert apart.high - apart.low > 0.5 and alike.high - alike.low < 0.02


def test_own_measures_count_unfinished_episodes_or_say_that_they_do_not():
    def needs_the_end(first, slots):
        return slots[-1].info["completion_time_s"]

    own = {"late": late, "end": needs_the_end}
    result = agents.compare(["search"], max_slots=20, episodes=12, measures=own, **QUIET)
    cut_off = [episode for episode in result.episodes if not episode.finished]
    assert all(episode.measures == {"late": 1} for episode in cut_off)
    assert result.summaries["clnc"].measures == {"late": 1}
    with pytest.warns(UserWarning, match="clnc finished 0 of 12"):
        assert not result.ratio("search", measure="late").is_partial
    for said in (f"late includes {len(cut_off)} unfinished", f"end leaves out {len(cut_off)}"):
        assert said in str(result) and said in result.caption()


@pytest.mark.parametrize("name", ["time_s", "wait_s", "hit_ratio", "request_delay_s"])
def test_an_own_measure_overwrites_no_column_and_comes_back(name, tmp_path):
    settings = {"episodes": 2, "requests": 1, **QUIET}
    plain = agents.sweep([], "num_files", [4], **settings)
    own = agents.sweep([], "num_files", [4], measures={name: lambda *_: 77.0}, **settings)
    plain.save(tmp_path / "plain.csv"), own.save(tmp_path / "own.csv")
    before, after = (pd.read_csv(tmp_path / f"{which}.csv") for which in ("plain", "own"))
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert after.drop(columns=before.columns).values.tolist() == [[77]] and "77.0" in str(own)
    own.comparisons[4].save(tmp_path / "one.csv")
    assert agents.Comparison.load(tmp_path / "one.csv").summaries["clnc"].measures == {name: 77}


def times_of(result, label):
    return np.array([one.completion_time_s for one in result.episodes if one.policy == label])


def test_a_seed_of_nothing_but_hits_is_left_out_of_the_geometric_mean():
    cell = {"num_devices": 3, "num_files": 4, "requests": 1, "requests_from": "library"}
    settings = {"episodes": 60, "tune": False, "fallback_s": 1, **cell, **QUIET}
    results, ratios = agents.suite(["search"], ["paper", "hall"], **settings), []
    for result in results.comparisons.values():
        own, other = times_of(result, "search"), times_of(result, "clnc")
        assert 0 < (other == 0).sum() < 20
        ratios.append(np.exp(np.log(own[other > 0] / other[other > 0]).mean()))
        ratio = result.ratio("search")
        assert ratio.value == pytest.approx(ratios[-1]) and not ratio.is_partial
    assert results.ratio("search").value == pytest.approx(np.sqrt(ratios[0] * ratios[1]))
    assert results.ratio("search").value < 0.97


def test_a_band_covers_the_runs_also_with_a_value_of_zero():
    played = agents.compare([], "tiny", episodes=1, **QUIET).episodes[0]
    episodes = [
        dataclasses.replace(played, run=run, seed=seed, completion_time_s=run + 1.0)
        for run in range(3)
        for seed in range(200)
    ]
    episodes[0] = dataclasses.replace(episodes[0], completion_time_s=0.0)
    # Student's t for three runs is 4.30, and their standard error 1/√3.
    assert centre_of(episodes, BY_TIME.among(episodes)) == pytest.approx((2, 0, 4.48), abs=0.01)


def test_a_higher_hit_ratio_wins():
    played = agents.compare([], "library", episodes=30, **QUIET)
    episodes = [
        dataclasses.replace(one, policy=label, hit_ratio=share + one.seed / 1000)
        for label, share in (("clnc", 0.2), ("better", 0.6))
        for one in played.episodes
    ]
    result = dataclasses.replace(played, episodes=tuple(episodes))
    found = result.versus("better", "clnc", measure="hit_ratio")
    assert found.wins == 30 and "better is better" in str(found)
