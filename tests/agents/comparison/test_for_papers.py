"""Tables and figures go into a two-column article as they are."""

import dataclasses
import functools
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import agents

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")  # A label has letters that the font lacks.
LABELS = [
    "PPO (γ=0.99)",
    "größer ≥ Ω², łąka",
    "中文 🙂",
    r'a_b & \c{ $5% "x" ~^ [#]',
    "runs/" + "long_name/" * 9,
]


@pytest.fixture(scope="module")
def results():
    """Seven scenarios with twenty rows, of which one has five runs."""
    one = agents.compare(
        ["search", "uncoded"], "playground", num_files=12, episodes=4, progress=False
    )
    own = [episode for episode in one.episodes if episode.policy == "search"]
    rows = [(label, 0) for label in [*LABELS, *agents.POLICY_NAMES[13:24]]] + [
        ("mine", r) for r in range(5)
    ]
    more = [
        dataclasses.replace(e, policy=label, run=run, completion_time_s=e.elapsed_s * (1 + run / 9))
        for label, run in rows
        for e in own
    ]
    wide = dataclasses.replace(one, episodes=(*one.episodes, *more))
    return (
        one,
        wide,
        agents.Suite("scenario", {f"scenario {i}": wide for i in range(7)}),
        agents.Sweep("num_devices", dict.fromkeys((5, 10, 20), wide)),
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX, which .ci/run installs")
def test_the_tables_compile_in_two_columns_and_fit(results, tmp_path):
    for index, result in enumerate(results):
        result.save(tmp_path / f"t{index}.tex")
    body = "".join(rf"See \ref{{tab:t{i}}}.\input{{t{i}}}" for i in range(len(results)))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    for _ in range(2):
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            errors="replace",
        )
        assert done.returncode == 0, done.stdout[-1500:]
    too_wide = [float(pt) for pt in re.findall(r"Overfull \\hbox \(([\d.]+)pt", done.stdout)]
    assert max(too_wide, default=0) < 1 and not re.search("undefined|too large", done.stdout)
    assert r"\begin{table}" in (tmp_path / "t0.tex").read_text()
    assert not any("resizebox" in path.read_text() for path in tmp_path.glob("t*.tex"))


def test_figures_have_a_columns_or_a_pages_width_and_no_caption(results):
    for result, width_in in zip(results, (3.4, 3.4, 7, 3.4), strict=True):
        figure = result.figure()
        drawn = [text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))]
        assert figure.get_figwidth() == width_in and not any("interval" in text for text in drawn)
    assert "12 files" in results[0].caption() and "=" not in results[0].caption()


def test_a_caption_words_what_is_switched_off():
    result = agents.compare(["clnc"], num_devices=5, fading="none", episodes=2, progress=False)
    assert "with 5 devices, 15 files, no fading. The seeds" in result.caption()


def test_a_caption_tells_of_requests_that_only_the_networks_give():
    def networks(rng):
        return {"cache": np.eye(3), "wants": np.roll(np.eye(3), 1, axis=1)}

    options = {"episodes": 2, "progress": False, "fading": "none"}
    one = agents.compare(["clnc"], networks=networks, **options)
    many = agents.sweep(["clnc"], "networks", {"mine": networks}, **options)
    assert "requests its own files" in one.caption() and "requests its own files" in many.caption()


def test_a_cut_bar_is_marked(results):
    one = results[0]
    slow = [
        dataclasses.replace(e, completion_time_s=e.elapsed_s * (1 + 9 * (e.policy == "search")))
        for e in one.episodes
    ]
    texts = dataclasses.replace(one, episodes=tuple(slow)).figure().axes[0].texts
    assert [text.get_text().startswith("→") for text in texts[:2]] == [False, True]


@pytest.mark.parametrize("which", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_every_saved_file_carries_its_notes(results, which, tmp_path):
    result = results[which]
    for suffix in ["csv", "json", "tex", "txt", "svg", "pdf", *["md"] * bool(which)]:
        result.save(path := tmp_path / f"result.{suffix}")
        assert b"Untuned" in path.read_bytes(), suffix
    result.save(tmp_path / "result.png")
    assert "Untuned" in Image.open(tmp_path / "result.png").text["Description"]
    assert result.figure().get_suptitle() == "untuned"


def test_placements_are_labelled_paired_and_on_a_numeric_axis(tmp_path):
    def placement(rng, share):
        return {"cache": np.eye(5) + (rng.random((5, 5)) < share) > 0}

    def swept(values):
        return agents.sweep(
            [], "networks", values, reference="search", episodes=6, progress=False, requests=2
        )

    result = swept({share: functools.partial(placement, share=share) for share in (0.1, 0.2, 0.6)})
    assert list(result.figure().axes[0].lines[0].get_xdata()) == [0.1, 0.2, 0.6]
    times_s = [[e.elapsed_s for e in result.comparisons[share].episodes] for share in (0.6, 0.1)]
    paired = result.between("search", 0.6, 0.1).value
    assert paired == pytest.approx(np.exp(np.log(np.divide(*times_s)).mean()))
    result.save(tmp_path / "own.json")
    assert agents.Sweep.load(tmp_path / "own.json").between("search", 0.6, 0.1).value == paired
    assert len(swept([lambda rng, s=s: placement(rng, s) for s in (0.1, 0.6)]).comparisons) == 2
