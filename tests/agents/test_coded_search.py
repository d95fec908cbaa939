"""``coded-search``, channel prediction, and the agent that corrects that search."""

import numba
import numpy as np
import pytest
import torch

import agents
from agents.learning import learned
from agents.learning.agent_folder import folder_of
from agents.learning.network import as_tensors
from agents.learning.ppo_coded_v2 import policy as v2
from agents.learning.ppo_coded_v2.graph import describe
from agents.learning.ppo_coded_v2.routes import common_sir, link_times
from agents.scheduling.prediction import Predictor
from d2d_env.views.observations import as_batch
from tests.playing import completion_time_s, linear_snr, make, play, run_python

SCENARIOS = ["paper", "stale", "library"]


def ratio(policy, other, scenario, episodes, **arguments):
    result = agents.compare(
        [policy], scenario, reference=other, episodes=episodes, progress=False, **arguments
    )
    return result.ratio(policy)


@pytest.mark.parametrize(("scenario", "rival"), [("hall", "rlnc-search"), ("library", "search")])
def test_coded_search_beats_the_search_that_it_extends(scenario, rival):
    assert ratio("coded-search", rival, scenario, 20).high < 1


def test_prediction_is_closer_to_the_coming_channel_than_the_report_is():
    """Without an age, the next report shows the channel at the end of a short packet."""
    env = make(scenario="pedestrian", report_age_s=0.0, file_size_bits=48_000)
    errors = []
    for seed in range(3):
        predictor = Predictor(env.scenario)
        for index, slot in enumerate(play(env, "search", seed)):
            predicted = predictor.predict(slot.before)
            predictor.note_rate(slot.info["rate"])
            during = (linear_snr(slot.before) + linear_snr(slot.after)) / 2 + 1e-30
            mean = linear_snr({"capacity": slot.before["mean_capacity"]}) + 1e-30
            misses = [
                np.mean(((linear_snr(o) - during) / mean) ** 2) for o in (predicted, slot.before)
            ]
            errors += [misses] * (index > 4)
    with_filter, without = np.mean(errors, axis=0)
    assert with_filter < 0.85 * without


def test_prediction_pays_under_slow_fading_and_is_tuned_only_there():
    assert ratio("rlnc-outage:predict_csi=true", "rlnc-outage", "pedestrian", 30).high < 0.95
    env = make(scenario="stale")
    assert "predict_csi" in agents.make_policy("search", env).idle_options()
    with pytest.warns(UserWarning, match="predict_csi has no effect"):
        predicting = agents.make_policy("search", env, predict_csi=True)
    assert completion_time_s(env, predicting) == completion_time_s(env, "search")


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_untrained_the_agent_is_coded_search(scenario):
    env = make(scenario=scenario)
    network = learned.new_agent("ppo-coded-v2", {"width": 16, "depth": 1}, 3)
    own, plain = play(env, learned.as_policy(env, network, "schedule")), play(env, "coded-search")
    np.testing.assert_array_equal([s.action for s in own], [s.action for s in plain])


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_numpy_network_equals_the_torch_one(scenario):
    env = make(scenario=scenario)
    agent = learned.load_network(folder_of("ppo-coded-v2"), env)
    weights = agents.make_policy("ppo-coded-v2", env)._weights
    for slot in play(env, "search")[::4]:
        graph = describe(as_batch(slot.before), env.scenario)
        own = v2.embed(weights, graph)
        with torch.no_grad():
            nodes = agent.network(tensors := as_tensors(graph))
            factors, value = agent.log_factors(nodes), agent.network.value(nodes, tensors)
        np.testing.assert_allclose(v2.log_factors(weights, own), factors, atol=1e-4)
        np.testing.assert_allclose(v2.time_left(weights, own, graph), -value, rtol=1e-4)
        assert factors.std() > 0.01


def test_requesters_of_one_file_share_the_links_of_its_route():
    """Device 1 is a hub: a file takes 1 between it and any other, and 10 between two others."""
    hops, paths = np.full((4, 4), 10.0), np.full((4, 4), 2.0)
    for times in (hops, paths):
        times[1] = times[:, 1] = 1
        np.fill_diagonal(times, 0)
    has, wanted = np.array([[[1], [0], [0], [0]], [[0], [0], [1], [1]]], np.int8)
    total, ready = numba.njit(lambda *given: link_times(*given))(has, wanted, hops, paths)
    assert total.tolist() == [[0, 1, 0, 0], [0, 0, 1, 0.3], [0] * 4, [0] * 4]
    assert np.argwhere(ready).tolist() == [[0, 1]]


def test_the_common_sir_of_two_links_is_what_the_best_powers_give():
    snr, power = np.random.default_rng(0).uniform(1, 100, (4, 4)), np.geomspace(1e-3, 1e3, 20_000)
    sirs = power * snr[0, 1] / snr[2, 1], snr[2, 3] / (power * snr[0, 3])
    beside_first = numba.njit(lambda snr, sender, other: common_sir(snr, 0, 1, sender, other))
    assert beside_first(snr, 2, 3) == pytest.approx(np.minimum(*sirs).max(), rel=1e-3)
    assert beside_first(snr, 1, 2) == 0


@pytest.mark.parametrize("scenario", ["paper", "library"])
def test_even_absurd_weights_stay_within_bounds(scenario):
    env, rng = make(scenario=scenario), np.random.default_rng(0)
    weights = agents.make_policy("ppo-coded-v2", env)._weights
    absurd = {
        name: rng.normal(0, 1, w.shape).astype(np.float32) if w.ndim else w
        for name, w in weights.items()
    }
    times_s = [
        [completion_time_s(env, policy, seed) for seed in range(4)]
        for policy in (v2.CorrectedSearch(env, absurd), "coded-search")
    ]
    assert np.sum(times_s[0]) < 1.6 * np.sum(times_s[1])


@pytest.mark.filterwarnings("ignore:positions_m")
@pytest.mark.slow
def test_the_agent_holds_beside_a_far_strong_node():
    def cluster(rng):
        positions = np.vstack([[330, 0], rng.uniform(-30, 30, (19, 2))])
        return {"positions_m": positions, "power_offsets_db": [30] + [0] * 19}

    assert (
        ratio("ppo-coded-v2", "coded-search", None, 20, networks=cluster, fading="none").value
        < 1.05
    )


def test_playing_imports_no_torch():
    code = """import sys, agents
agents.compare(["coded-search", "ppo-coded-v2"], "playground", episodes=1)
print("torch" in sys.modules)"""
    assert run_python(code) == "False"
