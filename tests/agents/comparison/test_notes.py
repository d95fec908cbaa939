"""Every kind of note is found where it holds, and reaches every output of every study."""

import json
import string
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure
from stable_baselines3 import PPO

import agents
import d2d_env
from agents.comparison.notes.finding import Finding
from agents.comparison.notes.kinds import KINDS, as_note
from agents.comparison.reports.latex import escape_latex
from agents.comparison.reports.table import escape_markdown
from agents.comparison.running import tuning
from agents.comparison.statistics.digits import interval
from tests.playing import ENV_ID
from train.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUIET = {"episodes": 2, "progress": False}
SUFFIXES = ("json", "csv", "tex", "md", "txt", "pdf")


@pytest.fixture
def every_note(monkeypatch, tmp_path):
    """Each kind holds, but only where its evidence is at hand: no output can find it anew."""
    monkeypatch.chdir(tmp_path)
    notes = []
    for name, kind in KINDS.items():
        fields = [
            field for _, field, *_ in string.Formatter().parse(kind.fact + kind.cure) if field
        ]
        finding = Finding(
            ["PPO; lr=3e-4"], {one: f"{one} of {name}" for one in fields if one != "label"}
        )

        def find(evidence, kind=kind, finding=finding):
            return (
                [finding] if (evidence.shown if kind.is_of_measure else evidence.profiles) else []
            )

        monkeypatch.setitem(KINDS, name, kind._replace(find=find))
        notes += kind._replace(find=lambda _, finding=finding: [finding]).notes(None)
    return notes


@pytest.fixture
def figures(monkeypatch):
    """The corner and the caption of each figure that is saved."""
    saved = []

    def keep(figure, file, **options):
        saved.append((" ".join(figure.get_suptitle().split()), figure.caption))

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


def in_python(result):
    for suffix in SUFFIXES:
        result.save(f"result.{suffix}")
    return {"printed": str(result), "caption": result.caption()}


def by_compare():
    result = agents.compare(["search"], "tiny", **QUIET)
    printed = {"versus": str(result.versus("search", "clnc"))}
    result.save("means.tex", ["completion_time", "energy"])
    return printed | in_python(result) | {"loaded": str(agents.Comparison.load("result.csv"))}


def by_sweep():
    printed = in_python(agents.sweep(["search"], "num_files", [2, 3], "tiny", **QUIET))
    return printed | {"loaded": str(agents.Sweep.load("result.json"))}


def by_suite():
    return in_python(agents.suite(["search"], ["tiny", "playground"], tune=False, **QUIET))


def by_curve():
    curve = agents.LearningCurve("tiny", episodes=2, rivals=["search"])
    curve.record("rlnc", 10)
    return in_python(curve) | {"loaded": str(agents.LearningCurve.load("result.csv"))}


COMMON = "--policies search --episodes 2 --jobs 1"
COMMANDS = {
    "compare": [
        f"compare --scenario tiny {COMMON} --out a.{one}" for one in SUFFIXES if one != "txt"
    ],
    "sweep": [f"sweep --scenario tiny --vary num_files --values 2 3 {COMMON} --out a", "plot a"],
    "suite": [f"suite --scenarios tiny playground --no-tune {COMMON} --out a"],
    "train": ["train --agent sb3-a2c --action-mode ranked --scenario tiny --steps 8 --episodes 1"],
}


@pytest.mark.parametrize("study", [by_compare, by_sweep, by_suite, by_curve, *COMMANDS])
def test_every_kind_reaches_every_output(study, every_note, figures, capsys):
    outputs = study() if callable(study) else {}
    for words in COMMANDS.get(study, ()):
        assert main(words.split()) == 0
        outputs[f"printed by {words!r}"] = capsys.readouterr().out
    without_notes = ("config.json", "agent.json")
    for path in Path().rglob("*.*"):
        if (
            path.suffix[1:] in SUFFIXES[:-1]
            and path.name not in without_notes
            and "parts" not in path.parts
        ):
            text = path.read_text("utf-8")
            outputs[path.name] = (
                str(json.loads(text)) if path.suffix == ".json" else text.replace('""', '"')
            )
    assert figures and len(outputs) >= 3
    for note in every_note:
        is_short = ("caption", ".txt")
        for name, text in outputs.items():
            said = note.in_caption if name.endswith(is_short) else note
            forms = said, escape_markdown(said), escape_latex(said), repr(str(said))[1:-1]
            is_reproducible = name == "episodes.csv" and KINDS[note.kind].is_of_clock
            assert any(form in text for form in forms) != is_reproducible, (note.kind, name)
            assert not name.endswith(".tex") or escape_latex(note.in_caption) in text
        assert all(note.mark in corner and note.in_caption in text for corner, text in figures)


def test_a_sentence_finds_its_kind_again(every_note):
    for note in every_note:
        assert (again := as_note(str(note))) == note
        assert again.mark == note.mark or note.kind.startswith("scenario_differs")


def model(seed=10**7, **arguments):
    env = gym.make(ENV_ID, **{"scenario": "tiny", "action_mode": "ranked"} | arguments)
    return PPO("MlpPolicy", env, seed=seed)


class OwnEnv(d2d_env.D2DEnv):
    pass


def loaded(tmp_path):
    model().save(tmp_path / "model")
    return PPO.load(tmp_path / "model")


def with_time_left(scenario):
    where = d2d_env.load_scenario(scenario)
    return agents.make_policy(
        "coded-search", where, time_left=lambda obs: agents.estimate_time_left(obs, where)
    )


def idle(obs):
    return d2d_env.Schedule.idle(*obs["has"].shape)


def slow(obs):
    time.sleep(0.002)
    return np.eye(27)[np.argmax(obs["rank"])]


def of_the_end(first, slots):
    return slots[-1].info["completion_time_s"]


def rare(first, slots):
    luck = first["capacity"][0, 1] * 1e3 % 1
    return (luck < 0.8) / luck**2


LISTED = [{"cache": np.eye(3)}, {"cache": 1 - np.eye(3)}]
HITS = {"cache": [[1, 1], [1, 0]], "requests": 1}
CASES = {
    "trained_on_reported_seeds": lambda _: ({"m": model(0)}, {}),
    "runs_share_seeds": lambda _: ({"m": [model(), model()]}, {}),
    "trained_elsewhere": lambda _: ({"m": model(scenario="hall")}, {}),
    "made_elsewhere": lambda _: ({"m": with_time_left("hall")}, {}),
    "control_not_beaten": lambda _: ({"m": model(), "rule": "ranked-rule"}, {}),
    "trained_on_own_env": lambda _: (
        {"m": PPO("MlpPolicy", OwnEnv("tiny", action_mode="ranked"))},
        {},
    ),
    "trained_on_these_networks": lambda _: (
        {"m": model(scenario=None, networks=LISTED)},
        {"scenario": None, "networks": LISTED},
    ),
    "unknown_coding": lambda folder: ({"m": loaded(folder)}, {}),
    "untuned": lambda _: (["search"], {}),
    "objects_not_tuned": lambda _: (
        {"m": agents.make_policy("aloha", d2d_env.load_scenario("tiny"))},
        {"tune": True},
    ),
    "missing_rival": lambda _: ({"m": model()}, {}),
    "missing_rlnc_rival": lambda _: (
        {"m": model(coding="rlnc"), "x": "search"},
        {"scenario": "hall", "coding": "rlnc"},
    ),
    "missing_control": lambda _: ({"m": model(), "c": "ranked-constant"}, {}),
    "nothing_to_choose": lambda _: ({"m": model(scenario="lossy")}, {"scenario": "lossy"}),
    "reference_ignores_losses": lambda _: ([], {"erasure_probability": "uniform(0, 0.95)"}),
    "few_finished": lambda _: ([idle], {}),
    "measure_leaves_out_unfinished": lambda _: ([idle], {"measures": {"end": of_the_end}}),
    "measure_includes_unfinished": lambda _: ([idle], {"measures": {"one": lambda *_: 1}}),
    "slow_decisions": lambda _: ([slow], {"file_size_bits": 1}),
    "idle_seeds": lambda _: (
        [],
        {"scenario": None, **HITS, "requests_from": "library", "episodes": 20},
    ),
    "few_seeds_carry_a_mean": lambda _: (
        [],
        {"measures": {"rare": rare}, "measure": "rare", "episodes": 60},
    ),
    "unused_trace": lambda _: ([], {"scenario": None, "snr_db": np.full((900, 3, 3), 9.0)}),
    "caches_without_hits": lambda _: ([], {"scenario": None, **HITS}),
    "scenario_differs_from_what_was_asked": lambda _: ([], {"demand_ratio": 0.9}),
}


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"unequal_runs"}))
def test_each_kind_is_found_where_it_holds(kind, tmp_path):
    policies, settings = CASES[kind](tmp_path)
    result = agents.compare(policies, **{"scenario": "tiny"} | QUIET | settings)
    assert kind in [note.kind for note in result.notes]


def test_a_sound_comparison_has_no_note():
    mine = agents.adapt(lambda obs: np.array([0, 0.5, 0.5, 0]), face="ranked")
    policies = {"m": mine, "weak": "ranked-rule:first=-1:least_gain=4", "rival": "coded-search"}
    assert agents.compare(policies, **QUIET).notes == ()


def test_the_verdict_gives_the_paired_ratio_to_the_control():
    result = agents.compare({"m": model(), "rule": "ranked-rule"}, "tiny", **QUIET)
    [note] = [note for note in result.notes if note.kind == "control_not_beaten"]
    assert note.labels == ("m",) and interval(result.ratio("m", "rule")) in note


def test_a_finder_that_raises_costs_no_episode(monkeypatch):
    monkeypatch.setitem(KINDS, "untuned", KINDS["untuned"]._replace(find=lambda _: 1 / 0))
    result = agents.compare([], "tiny", **QUIET)
    assert len(result.episodes) == 2 and "ZeroDivisionError" in result.notes[0]


def test_a_csv_keeps_the_records_of_its_notes(tmp_path):
    result = agents.compare(["search", "flashlinq"], "tiny", **QUIET)
    result.save(tmp_path / "a.csv")
    again = agents.Comparison.load(tmp_path / "a.csv")
    assert [note.record() for note in again.notes] == [note.record() for note in result.notes]
    assert "flashlinq" in again.notes[0].labels


def test_a_caption_puts_a_scenario_in_words_for_its_readers():
    result = agents.compare({"m": model(num_files=3)}, "tiny", **QUIET)
    assert "scenario: tiny with num_files=3" in str(result)
    assert "scenario: tiny with 3 files." in result.caption()


def test_a_note_that_holds_at_some_points_names_them():
    results = agents.suite(["search"], ["paper", "hall"], tune=False, **QUIET)
    assert "not here (at hall); add --tune" in results.notes[0] and results.notes[0] in str(results)


@pytest.mark.parametrize("label", ["PPO; lr=3e-4", "ppo bandwidth_hz=wide", "{label}. A"])
def test_a_label_stays_whole_in_a_caption(label):
    caption = agents.compare({label: model(scenario="hall")}, "tiny", **QUIET).caption()
    assert f"{label} was trained on another scenario: hall." in caption


def test_a_scenario_has_only_the_name_that_it_was_given():
    def title(*scenario, **arguments):
        return str(agents.compare([], *scenario, **arguments, **QUIET)).partition(":")[0]

    assert "the default scenario with" in title(num_devices=6, num_files=8, cell_radius_m=100)
    assert title("lossy", num_files=3).endswith("on lossy with num_files=3")


def test_a_learning_curve_tunes_its_rivals():
    levels = []
    for tune in (False, True):
        curve = agents.LearningCurve(
            "hall", episodes=8, rivals=["flashlinq"], tune=tune, num_devices=8
        )
        curve.record("search", 10)
        assert ("Untuned" in curve.caption()) != tune
        levels.append(curve.figure().axes[0].lines[-1].get_ydata()[0])
    assert levels[1] < levels[0]


def test_a_curve_tunes_its_rivals_on_seeds_that_it_does_not_plot(monkeypatch):
    tuned_on, play = set(), tuning.run_episode
    monkeypatch.setattr(
        tuning, "run_episode", lambda one, seed, *rest: tuned_on.add(seed) or play(one, seed, *rest)
    )
    curve = agents.LearningCurve("tiny", episodes=4, reference="flashlinq", tune=True)
    curve.record("search", 10)
    assert tuned_on and not tuned_on & set(range(10**6, 10**6 + 4))
