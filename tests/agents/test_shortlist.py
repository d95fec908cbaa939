"""A learner's choice among the slots of ``coded-search``: ``Shortlist``, and ``time_left``."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import agents
from agents.search import slots
from d2d_env import Schedule, load_scenario
from tests.playing import ENV_ID, completion_time_s, make, play, seeds, snr_db_for
from train.cli import main

QUIET = {"episodes": 3, "progress": False}
SMALL = {"num_devices": 8, "num_files": 6}
SCENARIOS = {
    "paper": SMALL,
    "stale": {"scenario": "stale", **SMALL},
    "pedestrian": {"scenario": "pedestrian", **SMALL},
    "realistic": {"scenario": "realistic", **SMALL},
    "bursts": {"scenario": "lossy", "erasure_burst_slots": 4},
    "library": {"scenario": "library", "num_devices": 8},
    "misses": {"requests": 2, "requests_from": "library", "fallback_s": 0.1, "demand_ratio": 0.9},
    "stale requests": {"scenario": "stale", "requests": 2, **SMALL},
    "mesh": {"scenario": "mesh", "num_files": 5},
}
each_scenario = pytest.mark.parametrize("arguments", SCENARIOS.values(), ids=list(SCENARIOS))


def packets_left_s(obs):
    if "wants" in obs:
        return 0.05 * (obs["wants"] > obs["has"] | obs.get("missed", 0)).sum(axis=(1, 2))
    return 0.05 * (obs["has"].shape[2] - obs["rank"]).sum(axis=1)


def steps_of(env, choose, seed=0):
    obs, steps = env.reset(seed=seed)[0], []
    while not (steps and any(steps[-1][2:4])):
        steps.append(env.step(choose(obs)))
        obs = steps[-1][0]
        assert obs in env.observation_space
    return steps


@pytest.mark.filterwarnings("ignore:.*is different from the unwrapped")
@pytest.mark.parametrize("scenario", ["tiny", "lossy"])
def test_the_checkers_pass(scenario):
    env = agents.Shortlist(gym.make(ENV_ID, scenario=scenario), size=3, urgency=2)
    check_env(env, skip_render_check=True)
    check_for_sb3(env)


@each_scenario
def test_action_0_is_what_coded_search_sends(arguments):
    own = steps_of(agents.Shortlist(make(**arguments), price=1.0), lambda _: 0)
    plain = play(make(**arguments), "coded-search:price=1.0")
    assert [step[4]["elapsed_s"] for step in own] == [slot.info["elapsed_s"] for slot in plain]


@each_scenario
def test_time_left_chooses_as_a_user_would_from_the_outcomes(arguments):
    env = agents.Shortlist(make(**arguments), size=5)

    def choose(_):
        return np.argmin(env.lengths_s + packets_left_s(env.outcomes).reshape(5, -1).mean(axis=1))

    policy = agents.make_policy("coded-search", make(**arguments), time_left=packets_left_s, size=5)
    by_hand = steps_of(env, choose)[-1][4]["completion_time_s"]
    assert completion_time_s(make(**arguments), policy) == by_hand


@settings(max_examples=10)
@given(seeds)
@pytest.mark.parametrize("scenario", ["tiny", "library"])
def test_on_a_fixed_channel_an_outcome_is_what_the_slot_leaves(scenario, seed):
    env = agents.Shortlist(make(scenario=scenario, num_devices=5))
    env.reset(seed=seed)
    for slot in range(4):
        twin = copy.deepcopy(env)
        elapsed_s, after = twin.step(slot)[4]["elapsed_s"], twin.unwrapped.full_observation()
        assert env.lengths_s[slot] == pytest.approx(elapsed_s, rel=1e-4)
        assert env.outcomes.keys() == after.keys()
        if scenario == "library" or (after["rank"] == env.outcomes["rank"][slot]).all():
            np.testing.assert_allclose(env.outcomes["delay_s"][slot], after["delay_s"], rtol=1e-4)
            assert (env.outcomes["has"][slot] == after["has"]).mean() > 0.9
        assert np.abs(env.outcomes["rank"][slot] - after["rank"]).sum() <= (scenario == "tiny")


def test_an_outcome_tells_nothing_of_the_fading_to_come():
    env = agents.Shortlist(make(**SMALL))
    env.reset(seed=0)
    assert (env.outcomes["capacity"] == env.unwrapped.full_observation()["mean_capacity"]).all()


@pytest.mark.parametrize("scenario", ["lossy", "stale"])
def test_sampled_outcomes_have_the_mean_of_the_true_ones(scenario):
    env = agents.Shortlist(make(scenario=scenario, num_devices=8), size=2)
    env.reset(seed=3)
    expected = env.outcomes["rank"].reshape(2, -1, 8)[0].mean(axis=0)
    action = agents.make_policy("coded-search", env.unwrapped).act(env.unwrapped.full_observation())
    true = np.mean(
        [env.unwrapped.fork(seed).step(action)[0]["rank"] for seed in range(400)], axis=0
    )
    assert (expected % 1).any() and expected == pytest.approx(true, abs=0.12)


def test_a_return_is_a_falling_straight_line_of_the_time():
    env, rng = agents.Shortlist(make(**SMALL)), np.random.default_rng(0)
    episodes = [steps_of(env, lambda _: rng.integers(4)) for _ in range(4)]
    times_s = [steps[-1][4]["completion_time_s"] for steps in episodes]
    returns = [sum(step[1] for step in steps) for steps in episodes]
    assert np.corrcoef(times_s, returns)[0, 1] == pytest.approx(-1)


def test_the_rule_needs_nothing_but_the_observation():
    def rule(obs):
        slots = obs[3:].reshape(-1, 7)
        return np.argmin([0, *(0.7 * slots[:, 2:5].mean(axis=1) + 0.3 * slots[:, 1])])

    by_hand = steps_of(agents.Shortlist(make()), rule)[-1][4]["completion_time_s"]
    assert completion_time_s(make(), "shortlist-rule") == by_hand


def test_features_of_a_finished_episode_are_small():
    last = play(env := make(scenario="lossy"), "search")[-1].after
    assert np.abs(agents.graph_features(last, env.scenario)["nodes"]).max() < 10


def test_a_model_is_recognised_after_loading_and_its_control_takes_its_settings(tmp_path):
    env = agents.Shortlist(gym.make(ENV_ID, scenario="tiny"), size=6, urgency=2.5)
    model = PPO("MlpPolicy", env, seed=10**7)
    model.save(tmp_path / "model")
    by_hand = steps_of(env, lambda obs: model.predict(obs, deterministic=True)[0])[-1][4]
    policies = {"live": model, "loaded": PPO.load(tmp_path / "model"), "rule": "shortlist-rule"}
    result = agents.compare(
        policies | {"same": "shortlist-rule:size=6:urgency=2.5"}, "tiny", **QUIET
    )
    assert result.ratio("live", "loaded").value == result.ratio("rule", "same").value == 1
    assert result._of("live")[0].completion_time_s == by_hand["completion_time_s"]
    curve = agents.LearningCurve("tiny", episodes=3)
    assert curve.record(policies["loaded"], 0) == curve.record(model, 1)


def test_a_control_of_the_ranked_mode_takes_the_models_candidates():
    model = PPO("MlpPolicy", make(action_mode="ranked", num_candidates=12), seed=10**7)
    rules = {"rule": "ranked-rule", **{n: f"ranked-rule:num_candidates={n}" for n in (4, 12)}}
    result = agents.compare({"m": model, **rules}, **QUIET)
    assert result.ratio("rule", "12").value == 1 != result.ratio("rule", "4").value


def test_ranked_rule_is_the_one_line_on_the_observation():
    def rule(obs):
        g, q = obs[6::5], obs[7::5]
        return np.array([0, *np.where(np.maximum(g, q) > 0, np.where(g >= q, 0.5, 0.2), 0)])

    result = agents.compare(
        {"line": agents.adapt(rule, face="ranked"), "r": "ranked-rule"}, **QUIET
    )
    assert result.ratio("line", "r").value == pytest.approx(1)


@pytest.mark.slow
def test_a_policy_with_time_left_is_tuned_sent_to_workers_and_watched(tmp_path, monkeypatch):
    policy = agents.make_policy("coded-search", load_scenario("tiny"), time_left=packets_left_s)
    here, there = (
        agents.compare({"m": policy}, "tiny", jobs=jobs, tune=True, **QUIET) for jobs in (1, 2)
    )
    assert here.ratio("m") == there.ratio("m") and "as objects" not in str(here)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(
        "import agents, d2d_env\nmine = agents.make_policy('coded-search', "
        "d2d_env.load_scenario('tiny'), time_left=lambda obs: (4 - obs['rank']).sum(axis=1))"
    )
    assert main(["watch", "--policies", "own:mine", "--scenario", "tiny", "--frames", "1"]) == 0


@pytest.mark.parametrize(
    ("time_left", "cause"),
    [
        (lambda obs: 1.0, "one time for each observation"),
        (lambda obs: obs["rank"], r"got \(\d+, 5\)"),
        (lambda obs: torch.full((len(obs["has"]), 1), torch.nan), "gave nan"),
        (lambda obs: "soon", "must give numbers"),
        (3, "must be a function"),
    ],
)
def test_a_bad_time_left_gets_its_cause(time_left, cause):
    with pytest.raises(ValueError, match=cause):
        env = make(scenario="tiny")
        play(env, agents.make_policy("coded-search", env, time_left=time_left))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: agents.Shortlist(make(), size=1), "from 2 to 64"),
        (lambda: agents.Shortlist(make(), urgenzy=1), "no option 'urgenzy'"),
        (lambda: agents.Shortlist(make(action_mode="ranked")), "schedule"),
        (lambda: agents.Shortlist(gym.make_vec(ENV_ID, 2)), "wraps one env"),
        (lambda: steps_of(agents.Shortlist(make()), lambda _: 4), "from 0 to 3"),
    ],
)
def test_bad_input_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize("num_envs", [None, 2])
def test_the_env_advises_once_on_an_episode_that_its_own_limit_cuts_off(num_envs, recwarn):
    for limit, count in (({"max_slots": 8}, 0), ({}, 1)):
        cell = {"num_devices": 2, "num_files": 2, **limit}
        env = gym.make_vec(ENV_ID, num_envs, **cell) if num_envs else gym.make(ENV_ID, **cell)
        idle = Schedule.idle(2, 2).to_action()
        for _ in range(2):
            env.reset(seed=0)
            for _ in range(8):
                env.step(np.tile(idle, (num_envs, 1)) if num_envs else idle)
        assert sum('action_mode="ranked"' in str(one.message) for one in recwarn) == count
    agents.compare([lambda obs: Schedule.idle(2, 2)], **cell, **QUIET)
    assert sum("was cut off" in str(one.message) for one in recwarn) == 1


@pytest.mark.parametrize("scenario", ["tiny", "lossy", "library"])
def test_the_attributes_can_be_read_after_the_last_step(scenario):
    env = agents.Shortlist(make(scenario=scenario, num_devices=5), size=3)
    env.reset(seed=0)
    shapes = {key: values.shape for key, values in env.outcomes.items()}
    steps_of(env, lambda _: 0)
    assert {key: values.shape for key, values in env.outcomes.items()} == shapes
    assert (env.outcomes["has"] == env.unwrapped.full_observation()["has"]).all()
    assert env.lengths_s.tolist() == [0, 0, 0] and len(env.state["has"]) == 1
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_an_episode_with_nothing_for_d2d_ends_with_its_first_step():
    cell = {"cache": np.eye(2, 3), "wants": [[0, 0, 1], [0, 0, 1]], "fallback_s": 0.2}
    env = agents.Shortlist(make(**cell))
    env.reset(seed=0)
    *_, terminated, _, info = env.step(0)
    assert terminated and info["completion_time_s"] == pytest.approx(0.4)


def test_only_the_envs_own_cut_off_forfeits():
    def rewards(**arguments):
        env = agents.Shortlist(gym.make(ENV_ID, **arguments))
        return [step[1] for step in steps_of(env, lambda _: 0)]

    whole, cut_off = rewards(), rewards(max_slots=5)
    assert rewards(max_episode_steps=5) == whole[:5]
    assert cut_off[:4] == whole[:4] and sum(cut_off) < sum(whole) - 10


def test_a_spec_with_numpy_numbers_is_json():
    env = agents.Shortlist(gym.make(ENV_ID), size=np.int64(5), urgency=np.float32(2))
    assert '"size": 5' in env.spec.to_json()


def test_a_time_left_with_one_slot_is_coded_search_and_is_told_so():
    mine = agents.make_policy("coded-search", make(), time_left=packets_left_s, size=1)
    result = agents.compare(
        {"m": mine, "rule": "shortlist-rule"}, reference="coded-search", **QUIET
    )
    assert result.ratio("m").value == 1
    assert "nothing_to_choose" in [note.kind for note in result.notes]


@pytest.mark.parametrize(
    ("time_left", "cause"),
    [
        (lambda obs: -packets_left_s(obs), "negative"),
        (lambda obs: packets_left_s(obs) + 100, "for a finished episode"),
    ],
)
def test_an_estimate_that_is_no_time_left_gets_a_warning(time_left, cause):
    env = make(scenario="tiny")
    with pytest.warns(UserWarning, match=cause):
        play(env, agents.make_policy("coded-search", env, time_left=time_left))


@pytest.mark.parametrize("name", ["shortlist-rule", "lookahead-search"])
def test_haste_shortens_the_slots(name):
    def count(haste):
        return sum(len(play(make(), f"{name}:haste={haste}", seed)) for seed in range(3))

    assert count(-0.5) < count(2)


@each_scenario
def test_the_estimate_is_the_one_that_the_rule_goes_by(arguments):
    env = agents.Shortlist(make(**arguments), size=4)
    scenario = env.unwrapped.scenario
    env.reset(seed=1)
    features, rule_s = env._search.features(env._short, 4)
    now_s = agents.estimate_time_left(env.state, scenario)
    assert now_s == pytest.approx([rule_s * scenario.file_time_s]) and features.any()
    assert (agents.estimate_time_left(env.outcomes, scenario) <= 1.5 * now_s).all()
    steps_of(env, lambda _: 0)
    assert agents.estimate_time_left(env.state, scenario) == [0]


def test_the_estimate_of_a_case_solved_by_hand():
    """One device lacks two files, over a link of 2 bit/s/Hz."""
    env = make(cache=[[1, 1], [0, 0]], snr_db=snr_db_for([[0, 2], [2, 0]]), fading="none")
    batch = {key: values[None] for key, values in env.reset(seed=0)[0].items()}
    supply = (2**3 + 0.5**3) ** (1 / 3)
    needs = 1.2 * 2 / supply, 1.2 * 2 / (2 * supply) ** 0.5, 0.8 * 2 / 2
    assert agents.estimate_time_left(batch, env.scenario) == pytest.approx([np.mean(needs)])
    with pytest.raises(ValueError, match="has must be"):
        agents.estimate_time_left(env.reset()[0], env.scenario)


@pytest.mark.parametrize("name", ["coded-search", "lookahead-search", "ppo-coded-v2", "ppo-coded"])
def test_effort_scales_the_number_of_searches(name, monkeypatch):
    counts, search = [], slots.search
    monkeypatch.setattr(slots, "search", lambda *a: counts.append(len(a[1])) or search(*a))
    env = make()
    for effort in (0.5, 1, 3):
        agents.make_policy(name, env, effort=effort).act(env.reset(seed=0)[0])
    assert [count / counts[1] for count in counts] == [0.5, 1, 3]


@pytest.mark.parametrize("env_id", ["CLNC-D2D-Ranked-v0", "CLNC-D2D-Shortlist-v0"])
def test_a_model_that_was_trained_by_id_is_recognised(env_id, tmp_path):
    options = {"size": 3, "relays": False} if "Short" in env_id else {"num_candidates": 3}
    cell = {"scenario": "library", "num_devices": 6}
    model = PPO("MlpPolicy", env := gym.make(f"clnc_d2d:{env_id}", **cell, **options), seed=10**7)
    model.save(tmp_path / "model")
    by_hand = steps_of(env, lambda obs: model.predict(obs, deterministic=True)[0])[-1][4]
    result = agents.compare({"a": model, "b": PPO.load(tmp_path / "model")}, **cell, **QUIET)
    assert result._of("a")[0].completion_time_s == by_hand["completion_time_s"]
    assert result.ratio("a", "b").value == 1
    envs = gym.make_vec(env_id, 2, **cell, **options)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0].shape == (2, *env.observation_space.shape)
