"""Intervals over training runs, other measures, and the way from results to a paper."""

import re
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
from agents.comparison.statistics.ratios import ratio_of_logs
from d2d_env import Schedule, load_scenario
from d2d_env.turns import TurnsEnv
from tests.playing import STORED, TURNS_ID, make, play
from train.cli import main

QUIET = {"episodes": 6, "progress": False}
RUNS = ["search", "clnc-tuned", "join-rule"]


@pytest.mark.parametrize(("runs", "least"), [(5, 0.93), (3, 0.90)])
@pytest.mark.parametrize(
    ("of_runs", "of_seeds", "other_runs"),
    [(0.1, 0.1, 1), (0.01, 0.2, 1), (0.05, 0.1, 3), (0, 0.1, 1)],
)
def test_intervals_cover_the_truth_and_are_not_much_wider(
    runs, least, of_runs, of_seeds, other_runs
):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        shared = rng.normal(size=100)
        own, other = (
            shared
            + rng.normal(0, of_seeds, 100)
            + rng.normal(0, 0.1, (count, 100))
            + rng.normal(0, of_runs, (count, 1)) * (count > 1)
            for count in (runs, other_runs)
        )
        _, low, high = ratio_of_logs(own + np.log(0.7), other)
        covered.append(low <= 0.7 <= high)
    assert least <= np.mean(covered) <= (0.999 if other_runs > 1 else 0.995)


@pytest.fixture(scope="module")
def result():
    return agents.compare({"mine": RUNS, "rival": "flashlinq"}, "playground", **QUIET)


def test_runs_make_one_row_and_each_can_be_looked_up(result):
    apart = agents.compare(RUNS, "playground", **QUIET)
    alone = [apart.ratio(name) for name in RUNS]
    assert [result.ratio("mine", run=run) for run in range(3)] == alone
    assert result.by_run().ratio("mine[1]") == alone[1]
    assert result.ratio("mine").value == pytest.approx(
        np.prod([one.value for one in alone]) ** (1 / 3)
    )
    assert (
        list(result.summaries) == ["clnc", "mine", "rival"] and result.summaries["mine"].runs == 3
    )
    assert len(result.figure().axes[0].texts) == 3
    for text in (str(result), result.latex(), result.figure().caption.replace("\n", " ")):
        assert "the 3 training runs of mine" in text
    with pytest.raises(ValueError, match="different policies"):
        agents.compare({"mine": ["search", "search"]})


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_what_is_saved_loads_whole(suffix, tmp_path):
    tuned = agents.compare(
        {"=mine": ["itlinq", "aloha"]}, "hall", num_files=3, tune=True, reference="ra-idnc", **QUIET
    )
    tuned.save(tmp_path / f"a{suffix}")
    loaded = agents.Comparison.load(tmp_path / f"a{suffix}")
    assert (loaded.episodes, loaded.reference, loaded.tuned) == (
        tuned.episodes,
        "ra-idnc",
        tuned.tuned,
    )
    assert tuned.tuned and loaded.scenario == (tuned.scenario if suffix == ".json" else None)


@pytest.mark.parametrize("file", ["comparison.json", "comparison.csv"])
def test_a_released_comparison_loads_and_says_what_it_lacks(file):
    loaded = agents.Comparison.load(STORED / "v2" / file)
    assert loaded.reference == "clnc-tuned" and loaded.summaries["random"].unfinished == 4
    assert (
        loaded.ratio("search", measure="energy").value == pytest.approx(1)
        and "toprule" in loaded.latex()
    )
    with pytest.raises(ValueError, match="saved without the decoding delay"):
        loaded.ratio("search", measure="decoding_delay")


def test_other_measures_are_those_of_the_slots():
    offsets_db = np.linspace(-6, 6, 10)
    env = make(scenario="playground", power_offsets_db=offsets_db)
    result = agents.compare(["search"], env.scenario, episodes=1, progress=False, measure="energy")

    def by_hand(name):
        slots = play(env, name)
        idle = [(s.before["rank"] < 8) & (s.info["served_by"] < 0) for s in slots]
        energy = sum(s.duration_s * s.info["power"] @ 10 ** (offsets_db / 10) for s in slots)
        return np.array(
            [energy, sum(s.duration_s * i.sum() for s, i in zip(slots, idle, strict=True))]
        )

    found = result.ratio("search").value, result.ratio("search", measure="decoding_delay").value
    assert found == pytest.approx(by_hand("search") / by_hand("clnc"), rel=1e-5)
    assert "energy ratio to clnc" in str(result)
    with pytest.raises(ValueError, match="0 in some episodes"):
        agents.compare(["search"], cache=[[1], [0]], **QUIET).ratio("search", measure="delay")


@pytest.mark.slow
def test_a_suite_in_python_equals_the_commands_and_aggregates(tmp_path, capsys):
    words = "suite --scenarios tiny playground --episodes 6 --jobs 1 --num-files 3 --measure energy"
    assert main([*words.split(), "--policies", "m=itlinq", "m=aloha", "--out", str(tmp_path)]) == 0
    live = agents.suite(
        {"m": ["itlinq", "aloha"]}, ["tiny", "playground"], num_files=3, measure="energy", **QUIET
    )
    live.save(tmp_path / "live.json")
    parts = [one.ratio("m").value for one in live.comparisons.values()]
    assert live.ratio("m").value == pytest.approx(np.prod(parts) ** 0.5)
    assert "all scenarios" in capsys.readouterr().out and live.comparisons["playground"].tuned
    for stored in map(agents.Suite.load, (tmp_path, tmp_path / "live.json")):
        assert (
            stored.ratio("m") == pytest.approx(live.ratio("m")) and stored.latex() == live.latex()
        )
        assert stored.comparisons["playground"].tuned == live.comparisons["playground"].tuned
    # The same seeds twice are no more evidence than once.
    twice = agents.suite({"m": RUNS}, {"a": "tiny", "b": "tiny"}, tune=False, **QUIET)
    assert twice.ratio("m") == pytest.approx(twice.comparisons["a"].ratio("m"))


def test_a_sweep_in_python_takes_live_policies():
    swept = agents.sweep({"own": Remembering}, "num_files", [2, 4], "playground", **QUIET)
    alone = agents.compare({"own": Remembering}, "playground", num_files=4, **QUIET)
    assert swept.comparisons[4].ratio("own") == alone.ratio("own") and swept.figure().axes


class Remembering(agents.Policy):
    def __init__(self, env):
        super().__init__(env)
        self.turn = [0]

    def act(self, obs):
        self.turn[0] += 1
        schedule = Schedule.idle(*obs["has"].shape)
        schedule.power[self.turn[0] % len(schedule.power)] = 1
        return schedule


def test_each_episode_starts_clean_even_with_what_cannot_be_copied():
    import threading

    locked = Remembering(load_scenario("playground"))
    locked.lock = threading.Lock()
    policies = {"class": Remembering, "object": locked, "method": Remembering(locked.scenario).act}
    times_s = [e.elapsed_s for e in agents.compare(policies, "playground", **QUIET).episodes[6:]]
    env = make(scenario="playground")
    assert (
        times_s
        == [play(env, Remembering(env), seed)[-1].info["elapsed_s"] for seed in range(6)] * 3
    )


def test_users_code_gets_another_seed_and_the_same_stream():
    seen = []

    class Planner(Remembering):
        def set_random_seed(self, seed=None):
            super().set_random_seed(seed)
            seen.append(
                (
                    seed,
                    self.rng.bit_generator.seed_seq.entropy,
                    torch.initial_seed(),
                    self.rng.random(),
                    torch.rand(1),
                )
            )

    agents.compare([Planner], "playground", episodes=2, seed=41, jobs=1, progress=False)
    for env_seed, (seed, entropy, of_torch, drawn, by_torch) in zip(
        (41, 42), seen[1:], strict=True
    ):
        assert env_seed not in (seed, *entropy, of_torch) and 0 <= seed < 2**32
        assert drawn == np.random.default_rng([env_seed, 1]).random()
        assert by_torch == torch.rand(1, generator=torch.Generator().manual_seed(env_seed))


def untrained(seed, env=None, num_envs=4):
    return PPO(
        "MlpPolicy",
        env or agents.SB3VecEnv(num_envs, env_id=TURNS_ID, scenario="tiny"),
        seed=seed,
        n_steps=16,
        batch_size=16,
    )


def test_shared_networks_and_other_trainings_are_told():
    brief = {"episodes": 3, "progress": False, "max_slots": 2, "scenario": "tiny"}
    with pytest.warns(UserWarning, match="trained on 2 of the reported"):
        agents.compare({"m": untrained(1)}, **brief)
    with pytest.warns(UserWarning, match="share the networks of 3 envs"):
        agents.compare({"m": [untrained(500), untrained(501)]}, **brief)
    with warnings.catch_warnings(action="error"):
        fine = agents.compare({"m": list(map(untrained, agents.training_seeds(2)))}, **brief)
    assert not any("trained" in note for note in fine.notes)
    assert min(np.diff([10**6, *agents.training_seeds(400)])) > 2**22

    class Mine(TurnsEnv):
        pass

    models = {
        "a": untrained(None, gym.make(TURNS_ID, scenario="hall")),
        "b": untrained(None, Mine()),
    }
    shown = str(agents.compare(models, episodes=1, max_slots=2, progress=False))
    assert re.search(
        r"(?s)on paper:.*a was trained on another scenario: hall.*b was trained on Mine", shown
    )


def test_a_learning_curve_has_a_band_over_runs_and_leaves_training_alone(tmp_path):
    curve, seeds = agents.LearningCurve(episodes=3), agents.training_seeds(2)
    models = [untrained(seed).learn(128, callback=curve.callback(every=64)) for seed in seeds]
    plain = untrained(seeds[1]).learn(128).policy.state_dict()
    assert all(
        torch.equal(plain[key], value) for key, value in models[1].policy.state_dict().items()
    )
    assert list(curve.ratios()) == [64, 128]

    by_hand = agents.LearningCurve("playground", episodes=6)
    for run, name in enumerate(RUNS):
        by_hand.record("random", 0, run)
        by_hand.record(name, 100, run)
    expected = agents.compare({"m": RUNS}, "playground", seed=10**6, **QUIET).ratio("m")
    assert by_hand.ratios()[100] == expected and by_hand.ratios()[0].value > 1
    by_hand.save(tmp_path / "curve.csv")
    assert len(by_hand.figure().axes[0].collections) == 1
    assert (tmp_path / "curve.csv").read_text().count("\n") == 9
