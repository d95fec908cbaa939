import gymnasium as gym
import pytest
import torch
from stable_baselines3 import DQN, PPO

import agents
from tests.playing import TURNS_ID

SETTINGS = {
    PPO: {"n_steps": 32, "batch_size": 32},
    DQN: {"learning_starts": 20, "buffer_size": 500},
}


def learner(algorithm=DQN, run=0, scenario="tiny"):
    env, seed = gym.make(TURNS_ID, scenario=scenario), agents.training_seeds(run + 1)[run]
    return algorithm("MlpPolicy", env, seed=seed, **SETTINGS[algorithm])


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_evaluating_leaves_the_training_bit_for_bit(algorithm, monkeypatch):
    weights = []
    for callback in (None, agents.LearningCurve(episodes=2).callback(every=30)):
        model = learner(algorithm)
        with monkeypatch.context() as patch:
            patch.setattr(torch.cuda, "manual_seed_all", lambda _: pytest.fail("a GPU was seeded"))
            weights.append(model.learn(128, callback=callback).policy.parameters_to_vector())
    assert (weights[0] == weights[1]).all()


def test_a_run_is_a_model_whatever_the_callbacks(tmp_path):
    curve = agents.LearningCurve(episodes=2)
    shared, first, second = curve.callback(every=40), learner(), learner(run=1)
    first.learn(40, callback=shared)
    second.learn(120, callback=shared)
    first.learn(40, callback=curve.callback(every=40))  # SB3 counts from 0 again.
    first.save(tmp_path / "model")
    loaded = DQN.load(tmp_path / "model", gym.make(TURNS_ID, scenario="tiny"))
    loaded.learn(40, callback=curve.callback(every=40), reset_num_timesteps=False)
    assert list(curve.ratios(0)) == list(curve.ratios(1)) == list(curve.ratios()) == [40, 80, 120]
    assert "the 2 training runs" in curve.caption()


def test_a_learner_of_another_scenario_is_refused_or_noted():
    own, named = agents.LearningCurve(episodes=1), agents.LearningCurve("tiny", episodes=1)
    learner().learn(4, callback=own.callback())
    with pytest.raises(ValueError, match="of tiny, and the model trains on playground"):
        learner(scenario="playground").learn(4, callback=own.callback())
    learner(scenario="playground").learn(4, callback=named.callback())
    assert "trained on another scenario: playground" in named.caption()


def test_runs_of_unequal_length_are_not_cut_in_silence():
    curve = agents.LearningCurve("tiny", episodes=2)
    for steps, run in ((10, 0), (20, 0), (10, 1)):
        curve.record("search", steps, run)
    with pytest.warns(UserWarning, match="10 to 20 steps"):
        assert list(curve.ratios()) == [10]


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_methods_and_rivals_are_drawn_and_come_back(suffix, tmp_path):
    curve = agents.LearningCurve("tiny", episodes=4, rivals=["search"])
    for label, policy in (("=one", "search"), ("two", "ra-idnc")):
        curve.record(policy, 10, label=label)
    curve.save(path := tmp_path / f"curve.{suffix}")
    again = agents.LearningCurve.load(path)
    assert again.ratios(label="=one") == curve.ratios(label="=one") != curve.ratios(label="two")
    assert again.caption() == curve.caption()
    figure = again.figure()
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "=one",
        "two",
        "clnc",
        "search",
    ]
    assert figure.axes[0].lines[-1].get_ydata()[0] == curve.ratios(label="=one")[10].value
