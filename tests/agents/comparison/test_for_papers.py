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


def test_a_far_ratio_gets_an_arrow_and_leaves_the_axis_to_the_close_ones(results):
    one = results[0]
    slow = [
        dataclasses.replace(e, completion_time_s=e.elapsed_s * (1 + 9 * (e.policy == "search")))
        for e in one.episodes
    ]
    close = [dataclasses.replace(e, policy="near") for e in one.episodes if e.policy == "search"]
    figure = dataclasses.replace(one, episodes=(*slow, *close)).figure()
    low, high = figure.axes[0].get_xlim()
    assert 0 < low < one.ratio("search").low and 1 < high < 3.5
    assert "past the end of the axis" in [text.get_text() for text in figure.legends[0].texts]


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
        demand = {"requests": 3, "requests_from": "library"}
        return agents.sweep(
            [], "networks", values, reference="search", episodes=6, progress=False, **demand
        )

    result = swept({share: functools.partial(placement, share=share) for share in (0.1, 0.2, 0.6)})
    assert list(result.figure().axes[0].lines[0].get_xdata()) == [0.1, 0.2, 0.6]
    times_s = [[e.elapsed_s for e in result.comparisons[share].episodes] for share in (0.6, 0.1)]
    paired = result.between("search", 0.6, 0.1).value
    assert paired == pytest.approx(np.exp(np.log(np.divide(*times_s)).mean()))
    result.save(tmp_path / "own.json")
    assert agents.Sweep.load(tmp_path / "own.json").between("search", 0.6, 0.1).value == paired
    assert len(swept([lambda rng, s=s: placement(rng, s) for s in (0.1, 0.6)]).comparisons) == 2


def compiled(body, folder):
    """TeX's log of a page in two columns, and the PDF."""
    (folder / "paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout, (folder / "paper.pdf").read_bytes()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX, which .ci/run installs")
def test_a_saved_caption_can_be_pasted_and_no_sign_needs_a_bitmap_font(tmp_path):
    signs = "a → b ← `c` $5 ±1° ×2 µs §3 £4 €5 © a_b"
    result = agents.compare({signs: "search"}, "tiny", episodes=2, reference=signs, progress=False)
    result.save(tmp_path / "caption.txt")
    caption = (tmp_path / "caption.txt").read_text()
    assert "Untuned" in caption and not re.search(r"(?<!\\)%", caption)
    log, _ = compiled(
        rf"\begin{{figure}}\caption{{{caption}}}\end{{figure}}{result.latex()}", tmp_path
    )
    assert not re.search(r"tc\w\w\d{4}|\dpk>|sfrm", log.replace("\n", ""))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX, which .ci/run installs")
def test_five_measures_fit_one_column(tmp_path):
    own = {"extraordinarily_long_measurement": lambda *_: 12345.0}
    settings = {"episodes": 3, "progress": False, "requests": 1, "requests_from": "library"}
    by = {"uniformly at random": {}, "most popular files": {"demand_ratio": 0.3}}
    many = agents.sweep(["search"], "popularity", [0.5, 1], "tiny", by=by, measures=own, **settings)
    names = ["completion_time", "hit_ratio", "miss_ratio", "request_delay"]
    one = next(iter(many.comparisons.values()))
    tables = [
        many.latex([*names, "d2d_ratio"]),
        many.latex([*names, *own]),
        one.latex([*names, *own]),
    ]
    log, _ = compiled("".join(tables), tmp_path)
    assert all(r"\begin{table}" in table for table in tables) and "Overfull" not in log
    assert f"& {one.summaries['search'].hit_ratio:.3f} &" in tables[2]


def test_a_figures_own_savefig_has_no_type_3_font_and_an_svg_repeats(results, tmp_path):
    results[0].figure().savefig(tmp_path / "own.pdf")
    assert b"/Type3" not in (tmp_path / "own.pdf").read_bytes()
    for name in "ab":
        results[0].save(tmp_path / f"{name}.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_the_ratio_panel_shows_most_of_every_curve_and_explains_its_arrows():
    settings = {"reference": "search", "episodes": 5, "progress": False}
    far = agents.sweep(["ra-idnc"], "num_files", [10, 15], **settings).figure()
    low, high = far.axes[1].get_ylim()
    assert all(low < ratio < high and ratio > 2 for ratio in far.axes[1].lines[1].get_ydata())
    once = agents.sweep(["ra-idnc"], "num_devices", [3, 4, 30], **settings).figure()
    keys = [[text.get_text() for text in one.legends[0].get_texts()] for one in (far, once)]
    assert ["above the axis" in words for words in keys] == [False, True]


def test_a_caption_states_only_what_held():
    def own(rng):
        return {"cache": np.eye(8, 60) + (rng.random((8, 60)) < 0.3) > 0}

    settings = {
        "requests": 3,
        "popularity": 0.8,
        "fading": "none",
        "episodes": 2,
        "progress": False,
    }
    settings |= {"requests_from": "library", "fallback_s": 1}
    caption = agents.sweep(["search"], "networks", {"a": own}, **settings).caption()
    assert not re.search("is library|demand|training", caption) and "60 files" in caption
    caches = agents.sweep([], "cache", [np.eye(3), np.eye(3, 4, 1) + np.eye(3, 4)], episodes=1)
    assert "3 devices" in caches.caption() and not re.search(r"\d files", caches.caption())
    assert "training runs" in agents.compare(["ppo-coded-v2"], episodes=1, progress=False).caption()


def test_saving_onto_a_link_writes_what_it_points_to(results, tmp_path):
    (tmp_path / "link.csv").symlink_to("real.csv")
    results[0].save(tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink() and "search" in (tmp_path / "real.csv").read_text()


def test_unknown_keys_of_an_episode_are_ignored(results, tmp_path):
    results[0].save(path := tmp_path / "r.json")
    path.write_text(path.read_text().replace('"seed":', '"remark": "mine", "seed":'))
    assert agents.Comparison.load(path) == results[0]


def test_the_watch_command_keeps_what_changes_the_episode():
    result = agents.compare(["uncoded"], "tiny", max_slots=50, episodes=3, progress=False)
    assert "--max-slots=50" in result.versus("uncoded", "clnc").watch
    usual = agents.compare(["uncoded"], "tiny", num_files=6, episodes=3, progress=False)
    assert "max-slots" not in usual.versus("uncoded", "clnc").watch
