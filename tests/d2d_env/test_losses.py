"""A loss for each link, losses in bursts, and the policies that use what is known of them."""

import copy
import itertools

import numpy as np
import pandas as pd
import pytest

import agents
from d2d_env import Scenario, Schedule, load_scenario, save_scenario
from d2d_env.engine.state import IS_BAD
from tests.playing import completion_time_s, make, play, schedule_of, snr_db_for

SLOTS = {"fading": "none", "rates": [1]}
LOSS = np.array([[0, 0.1, 0.5], [0.3, 0, 0.2], [0.6, 0.4, 0]])


def all_hear(count, **arguments):
    return make(snr_db=np.full((count, count), 30.0), **SLOTS | arguments)


def outcomes(sender, seed, **arguments):
    """Slots × devices: whether the sender's packet was lost. It always has a new one."""
    cache = np.zeros((3, 400), int)
    cache[sender] = 1
    env = all_hear(3, cache=cache, **arguments)
    env.reset(seed=seed)
    action = schedule_of(env, {sender: []}, 1.0, rlnc=True)
    return np.array([env.step(action)[4]["lost_from"] == sender for _ in range(350)])


@pytest.mark.parametrize("burst_slots", [None, 1.5, 6])
def test_each_links_loss_and_burst_length_match_their_arguments(burst_slots):
    arguments = {"erasure_probability": LOSS, "erasure_burst_slots": burst_slots}
    for sender in range(3):
        lost = np.concatenate([outcomes(sender, seed, **arguments) for seed in range(30)])
        assert lost.mean(axis=0) == pytest.approx(LOSS[sender], abs=0.035)
        for listener in set(range(3)) - {sender}:
            runs = [
                len(list(run)) for is_lost, run in itertools.groupby(lost[:, listener]) if is_lost
            ]
            expected = burst_slots or 1 / (1 - LOSS[sender, listener])
            assert np.mean(runs) == pytest.approx(expected, rel=0.13)


@pytest.mark.parametrize("burst_slots", [None, 5])
def test_one_link_takes_k_over_one_minus_p_slots(burst_slots):
    env = all_hear(
        2, cache=[[1] * 12, [0] * 12], erasure_probability=[0, 0.4], erasure_burst_slots=burst_slots
    )
    slots = [completion_time_s(env, "uncoded", seed) for seed in range(500)]
    # A chain that starts in a burst waits for all of it, and each later packet follows a good slot.
    expected = 12 / 0.6 if burst_slots is None else 1 + 0.4 * burst_slots + 11 / 0.6
    assert np.mean(slots) == pytest.approx(expected, rel=0.06)


def test_one_number_and_a_matrix_of_it_lose_the_same_packets():
    number, matrix = (outcomes(0, 1, erasure_probability=p) for p in (0.3, np.full((3, 3), 0.3)))
    assert (number == matrix).all() and number.any()
    assert (
        "erasure_probability" not in make(erasure_probability=0.3, erasure_burst_slots=2).reset()[0]
    )


def test_the_seed_alone_fixes_the_states():
    arguments = {"erasure_probability": LOSS, "erasure_burst_slots": 4}
    busy = outcomes(0, 7, **arguments)
    env = all_hear(3, cache=[[1] * 400, [0] * 400, [0] * 400], **arguments)
    env.reset(seed=7)
    for slot in range(100):
        action = schedule_of(env, {} if slot % 3 else {0: []}, 1.0, rlnc=True)
        lost = env.step(action)[4]["lost_from"] == 0
        assert slot % 3 or (lost == busy[slot]).all()


def test_a_fork_knows_the_outcomes_and_not_the_states():
    env = all_hear(2, cache=[[1] * 9, [0] * 9], erasure_probability=0.5, erasure_burst_slots=10)
    send = schedule_of(env, {0: []}, 1.0)

    def share_lost(copies):
        return np.mean([twin.step(send)[4]["served_by"][1] < 0 for twin in copies])

    seen = set()
    for seed in range(6):
        env.reset(seed=seed)
        assert share_lost(map(env.fork, range(100))) == pytest.approx(0.5, abs=0.16)
        seen.add(was_lost := share_lost([env]))
        assert share_lost(map(env.fork, range(100))) == pytest.approx(0.1 + 0.8 * was_lost, abs=0.1)
        assert share_lost(copy.deepcopy(env) for _ in range(5)) in (0, 1)
    assert seen == {0, 1}


def test_values_are_for_receivers_and_matched_by_name():
    links = pd.DataFrame(np.full((3, 3), 30.0), list("abc"), list("abc"))
    by_receiver = np.array([[0, 0.2, 0.3], [0.1, 0, 0.3], [0.1, 0.2, 0]])
    shuffled = pd.DataFrame(by_receiver, list("abc"), list("abc")).loc[list("cab"), list("bca")]
    for given in ([0.1, 0.2, 0.3], {"c": 0.3, "a": 0.1, "b": 0.2}, shuffled):
        at_once = make(snr_db=links, erasure_probability=given)
        later = make(scenario=Scenario(snr_db=links), erasure_probability=given)
        drawn = make(snr_db=links, networks=[{"erasure_probability": given}])
        for env in (at_once, later, drawn):
            obs = env.reset(seed=0)[0]
            assert obs["erasure_probability"] == pytest.approx(by_receiver)
            assert obs in env.observation_space


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"erasure_probability": 0.9, "erasure_burst_slots": 2}, "at least p/.*which is 9"),
        ({"erasure_burst_slots": 0.5}, "erasure_burst_slots"),
        ({"erasure_probability": [10, 20]}, "runs from 0 to 1"),
        ({"erasure_probability": [0.1, np.nan]}, "runs from 0 to 1"),
        ({"erasure_probability": np.zeros((2, 3, 3))}, "cannot be a trace"),
        ({"erasure_probability": "uniform(0.6, 0.1)"}, "rising ends"),
        ({"erasure_probability": LOSS, "num_devices": 4}, "number of devices disagrees"),
        ({"erasure_probability": [0, 0, 1]}, "missing links cut off 2"),
        ({"erasure_probability": 0.1, "networks": [{"erasure_probability": LOSS}]}, "drop one"),
    ],
)
def test_impossible_losses_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**arguments)


def test_lossy_is_the_usual_model_at_any_size(tmp_path):
    save_scenario(load_scenario("lossy"), tmp_path / "s.toml")
    env = make(scenario=tmp_path / "s.toml")
    starts = [env.reset(seed=seed)[0] for seed in range(20)]
    others = ~np.eye(10, dtype=bool)
    assert starts[0]["has"].shape == (10, 15)
    assert starts[0]["capacity"][others] == pytest.approx(np.log2(1001))
    losses = np.concatenate([obs["erasure_probability"][others] for obs in starts])
    assert np.quantile(losses, [0, 0.5, 1]) == pytest.approx([0, 0.3, 0.6], abs=0.02)
    assert {slot.duration_s for slot in play(make(scenario="lossy", num_devices=4), "search")} == {
        1
    }


# Devices 0 and 1 both have the file that 2 lacks, and 1 has the better link to it.
CHOICE = {"cache": [[1], [1], [0]], "erasure_probability": [[0, 0, 0.6], [0, 0, 0.1], [0, 0, 0]]}
AWARE = ["idnc", "rlnc", "search", "coded-search", "ppo-coded-v2"]


@pytest.mark.parametrize("name", AWARE)
def test_a_policy_picks_the_likelier_link_and_its_control_does_not(name):
    env = all_hear(3, **CHOICE)
    assert play(env, name)[0].info["power"].argmax() == 1
    flipped = all_hear(
        3, **CHOICE | {"erasure_probability": np.array(CHOICE["erasure_probability"])[[1, 0, 2]]}
    )
    blind = [play(one, f"{name}:loss_aware=false")[0].action for one in (env, flipped)]
    assert (blind[0] == blind[1]).all()


@pytest.mark.parametrize("name", ["search", "coded-search", "ppo-coded-v2", "join-rule"])
def test_relays_route_by_the_chance_of_delivery(name):
    """Two sure hops take 2 slots. The direct link takes 10."""
    loss = [[0, 0, 0.9], [0, 0, 0], [0, 0, 0]]
    env = all_hear(3, cache=[[1], [0], [0]], wants=[[0], [0], [1]], erasure_probability=loss)
    assert max(completion_time_s(env, name, seed) for seed in range(10)) == 2


@pytest.mark.parametrize(("loss", "rate"), [(0.1, 3), (0.9, 4)])
def test_the_env_slows_down_only_for_a_listener_that_is_likely_to_hear(loss, rate):
    """4 bit/s/Hz serve one listener, and 3 serve 2 − loss."""
    links = snr_db_for([[0, 4, 3], [4, 0, 2], [3, 2, 0]])
    env = make(cache=[[1], [0], [0]], snr_db=links, fading="none", erasure_probability=[0, 0, loss])
    env.reset(seed=0)
    assert env.step(schedule_of(env, {0: []}))[4]["rate"] == pytest.approx(rate)


@pytest.mark.parametrize("name", ["search", "coded-search"])
def test_under_bursts_a_search_leaves_a_link_that_just_failed(name):
    env = all_hear(
        3, cache=[[1] * 4, [1] * 4, [0] * 4], erasure_probability=0.4, erasure_burst_slots=20
    )
    changes = set()
    for seed in range(12):
        for slot, following in itertools.pairwise(play(env, name, seed)[:2]):
            is_same = slot.info["power"].argmax() == following.info["power"].argmax()
            changes.add((bool(slot.info["lost_from"][2] >= 0), bool(is_same)))
    assert changes == {(True, False), (False, True)}


@pytest.mark.parametrize("name", agents.POLICY_NAMES)
def test_every_policy_finishes_lossy_or_refuses_with_a_cure(name):
    env = make(scenario="lossy", num_devices=5, num_files=4, erasure_burst_slots=3, max_slots=3000)
    if name in ("optimal", "plan"):
        with pytest.raises(ValueError, match=r"use (coded-)?search"):
            agents.make_policy(name, env)
    else:
        assert "completion_time_s" in play(env, name)[-1].info


def test_knowing_the_losses_pays():
    policies = {"aware": "search", "blind": "search:loss_aware=false"}
    settings = {"reference": "blind", "episodes": 60, "progress": False}
    for burst_slots, most in ((None, 0.95), (8, 0.8)):
        result = agents.compare(policies, "lossy", erasure_burst_slots=burst_slots, **settings)
        assert result.ratio("aware").high < most


def test_with_requests_a_slot_counts_by_the_chance_that_its_packet_arrives(monkeypatch):
    """Device 0 can serve 1 or 2, and the packet for 1 saves as much, if it arrives."""
    cell = {"cache": [[1, 1], [0, 0], [0, 0]], "wants": [[0, 0], [1, 0], [0, 1]], "fading": "none"}
    links = snr_db_for([[0, 1, 1], [0, 0, 0], [0, 0, 0]])
    lags = []
    for loss in (0.0, 0.5):
        env = make(**cell, snr_db=links, erasure_probability=[0, 0, 0])
        slots = np.array([schedule_of(env, {0: [file]}, 1).to_action() for file in (0, 1)])
        monkeypatch.setattr("agents.search.demands.search", lambda *_, slots=slots: slots)
        obs = env.reset(seed=0)[0] | {"coming_loss": np.tile([0, loss, 0], (3, 1))}
        found = agents.make_policy("coded-search", env).search_for(obs).candidates(obs, {})
        lags.append(found.lag[0])
    assert lags == pytest.approx([0, 0.5 / 0.85])  # Half a slot's saving, at the price of time.


@pytest.mark.parametrize("loss", [0.95, np.full((3, 3), 0.95)])
def test_one_loss_for_all_links_that_bursts_cannot_make_is_refused(loss):
    with pytest.raises(ValueError, match="must last at least"):
        make(erasure_probability=loss, erasure_burst_slots=8)


def test_a_weak_link_keeps_its_loss_in_the_shortest_bursts_that_allow_it():
    cell = {"cache": [[1], [0], [1]], "fading": "none", "snr_db": np.full((3, 3), 30.0)}
    losses = [[0, 0.9, 0.1], [0.1, 0, 0.1], [0.1, 0.1, 0]]
    with pytest.warns(UserWarning, match="One link loses over 67%"):
        env = make(**cell, erasure_probability=losses, erasure_burst_slots=2, max_slots=10**5)
    env.reset(seed=0)
    is_bad = []
    for _ in range(20_000):
        env.step(Schedule.idle(3, 1))
        is_bad.append(env._simulator.state.losses[0, IS_BAD, 0, 1])
    bursts = np.count_nonzero(np.diff(is_bad) > 0)
    assert (np.mean(is_bad), np.sum(is_bad) / bursts) == pytest.approx((0.9, 9), rel=0.05)
