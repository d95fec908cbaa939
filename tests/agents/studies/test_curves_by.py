"""A curve for each placement, in Python and from the command line."""

import numpy as np
import pandas as pd
import pytest

import agents
from d2d_env import Scenario
from train.cli import main

TOP = np.tile([1, 1, 0, 0, 0, 0], (6, 1))
BY = {"spread": {"cache": np.eye(6) + np.eye(6)[::-1]}, "top": {"cache": TOP}}
FIXED = {"requests": 2, "requests_from": "library", "fallback_s": 0.5, "cell_radius_m": 100}
SETTINGS = {"episodes": 25, "progress": False, **FIXED}


def times_s(label, popularity):
    result = agents.compare([], reference="search", popularity=popularity, **BY[label], **SETTINGS)
    return np.array([episode.completion_time_s for episode in result.episodes])


@pytest.fixture(scope="module")
def swept():
    return agents.sweep(["search"], "popularity", [0.0, 1.0], by=BY, **SETTINGS)


def test_each_label_has_its_curve_and_its_paired_ratio_to_the_first(swept):
    ratios = [np.exp(np.log(times_s("top", s) / times_s("spread", s)).mean()) for s in (0, 1)]
    figure = swept.figure()
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == list(BY)
    assert list(figure.axes[1].lines[1].get_xdata()) == [0, 1]
    assert figure.axes[1].lines[1].get_ydata() == pytest.approx(ratios)
    assert swept.between("search", ("top", 1), ("spread", 1)).value == pytest.approx(ratios[1])
    assert "ratios to spread" in swept.caption() and "The policy is search." in swept.caption()
    assert "clnc" not in str(swept) and "Hit ratio" in str(swept)


def test_a_curves_arguments_may_follow_the_value_and_each_policy_meets_itself():
    by = {"near": {}, "far": lambda files: {"cell_radius_m": 100 * files}}
    result = agents.sweep(
        ["search", "idnc"], "num_files", [2, 3], by=by, episodes=2, progress=False
    )
    assert result.comparisons["far", 3].scenario == Scenario(num_files=3, cell_radius_m=300)
    rows = [line.split()[-1] for line in str(result).splitlines() if " near, " in line]
    assert rows == ["1.00"] * 4


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ({}, "one or more labels"),
        ({"a": 3}, "must map each label"),
        ({"a": {"num_files": 2}}, "both"),
    ],
)
def test_bad_curves_are_refused(by, message):
    with pytest.raises(ValueError, match=message):
        agents.sweep(["search"], "num_files", [2], by=by)


def test_it_is_saved_whole(swept, tmp_path):
    for suffix in ("json", "csv"):
        swept.save(tmp_path / f"s.{suffix}")
    loaded = agents.Sweep.load(tmp_path / "s.json")
    assert loaded.comparisons == swept.comparisons and loaded.latex() == swept.latex()
    assert pd.read_csv(tmp_path / "s.csv").curve.tolist() == ["spread"] * 2 + ["top"] * 2


def test_the_command_runs_in_parallel_resumes_and_notices_another_cache(
    swept, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    words = "sweep --vary popularity --values 0 1 --policies search --episodes 25 --jobs 2 --out s"
    words = [*words.split(), *(f"--{k.replace('_', '-')}={v}" for k, v in FIXED.items())]
    for label, arguments in BY.items():
        np.savetxt(f"{label}.txt", arguments["cache"], "%d")
        words += ["--by", label, f"cache={label}.txt"]
    assert main(words) == 0
    whole = (tmp_path / "s" / "episodes.csv").read_bytes()
    (tmp_path / "s" / "parts" / "000005.json").unlink()
    assert main(words) == 0 and (tmp_path / "s" / "episodes.csv").read_bytes() == whole
    pair = ("top", 1), ("spread", 1)
    assert agents.Sweep.load("s").between("search", *pair) == swept.between("search", *pair)
    np.savetxt("top.txt", TOP[:, ::-1], "%d")
    assert main(words) == 2


NAMED = pd.DataFrame(np.tri(4, 6, dtype=int), list("wxyz"), list("abcdef"))
FROM_LIBRARY = {"requests": 2, "requests_from": "library", "fallback_s": 1}


@pytest.mark.parametrize(
    "shared",
    [
        {"popularity": 1.5},
        {"popularity": 1.5, "file_names": list("fedcba")},
        {"popularity": dict(zip("abcdef", range(1, 7), strict=True))},
    ],
)
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"cache": NAMED}, {"cache": NAMED.iloc[::-1, ::-1]}),
        ({"networks": [{"cache": NAMED}]}, {"networks": [{"cache": NAMED.iloc[:, ::-1]}]}),
        ({"cache": NAMED}, {"networks": lambda _: {"cache": NAMED.iloc[:, ::-1]}}),
    ],
)
def test_a_placement_equals_itself_in_another_order(shared, first, second):
    settings = {"by": {"one": first, "other": second}, "episodes": 8, "progress": False}
    results = agents.sweep("search", "file_size_bits", [1e6], FROM_LIBRARY, **settings, **shared)
    assert results.between("search", ("other", 1e6), ("one", 1e6)) == (1, 1, 1)


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ({1: {}, "1": {"fading": "none"}}, "read the same"),
        ({"a": {"cache": NAMED}, "b": {"cache": NAMED.iloc[:, 1:]}}, "only some points have.* a,"),
    ],
)
def test_curves_that_cannot_be_paired_are_refused(by, message):
    with pytest.raises(ValueError, match=message):
        agents.sweep("search", "file_size_bits", [1e6], FROM_LIBRARY, by=by)
