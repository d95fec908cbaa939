import numpy as np
import pytest

import agents
from agents.rivals import tuned_clnc
from agents.rivals.linq import CandidateLinks
from d2d_env import Scenario
from d2d_env.views.demand import useful_links
from tests.playing import make, play, snr_db_for

RIVALS = ["clnc-tuned", "flashlinq", "itlinq", "fplinq", "rlnc-search"]


def links_of(snr_db):
    return CandidateLinks(
        np.ones(len(snr_db)), 10 ** (np.array(snr_db) / 10), np.eye(len(snr_db), dtype=bool)
    )


@pytest.mark.parametrize(
    ("to_first_db", "to_second_db", "expected"), [(14, 7, [0, 1]), (16, 7, [0]), (14, 9, [0])]
)
def test_flashlinq_yields_as_sender_and_as_receiver(to_first_db, to_second_db, expected):
    policy = agents.make_policy("flashlinq", Scenario())
    policy.tuning = {"sender_sir_db": 15, "receiver_sir_db": 12}
    assert policy.schedule(links_of([[30, to_second_db], [to_first_db, 20]])) == expected


@pytest.mark.parametrize(
    ("inrs_db", "expected"), [((12, 12), [0, 1]), ((14, 0), [0]), ((0, 14), [0])]
)
def test_itlinq_holds_both_inrs_to_the_newcomers_snr(inrs_db, expected):
    policy = agents.make_policy("itlinq", Scenario())
    policy.tuning = {"m_db": 3, "eta": 0.5}  # 3 + 20 / 2 = 13 dB
    assert policy.schedule(links_of([[40, inrs_db[0]], [inrs_db[1], 20]])) == expected


def test_fplinqs_iterations_never_lower_the_weighted_sum_rate():
    policy, rng = agents.make_policy("fplinq", Scenario()), np.random.default_rng(0)
    links = links_of(rng.normal(8, 8, (6, 6)) + 12 * np.eye(6))._replace(weight=rng.random(6))
    sums = []
    for iterations in range(25):
        policy.tuning = {"iterations": iterations, "gap_db": 0}
        switch = policy.relaxed_switches(links)
        received = 1 + switch @ links.snr
        sums.append(links.weight @ np.log(received / (received - switch * links.snr.diagonal())))
    assert np.diff(sums).min() > -1e-12 and sums[-1] > 1.1 * sums[0]


def test_the_rivals_beat_clnc_and_rlnc_wins_in_a_hall():
    result = agents.compare(RIVALS, episodes=30, progress=False)
    for name, most in zip(RIVALS, (0.56, 0.66, 0.7, 0.7, 0.47), strict=True):
        assert result.ratio(name).value < most
    hall = agents.compare(["rlnc-search"], "hall", episodes=20, progress=False, reference="search")
    assert hall.ratio("rlnc-search").value < 0.9 and "ratio to search" in str(hall)


def test_expected_worth_beats_a_margin_on_a_stale_channel():
    result = agents.compare(
        ["rlnc-outage"], "stale", episodes=60, progress=False, reference="search"
    )
    assert result.ratio("rlnc-outage").value < 0.92


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("threshold", [0, 5])
def test_each_finishes_on_a_fixed_channel_and_goes_under_the_threshold_as_search_may(
    name, threshold
):
    env = make(num_devices=10, num_files=5, fading="static", rate_threshold=threshold)
    for seed in range(5):
        for slot in (slots := play(env, name, seed)):
            has = slot.before["has"] > 0
            best = slot.before["capacity"][has @ ~has.T].max()
            assert slot.info["rate"] >= (threshold if best >= threshold else best / 2) * (1 - 1e-4)
        assert "completion_time_s" in slots[-1].info


def test_tuned_clnc_uses_the_freedom_under_the_threshold():
    snr_db = snr_db_for([[0, 4, 3], [4, 0, 0.1], [3, 0.1, 0]])
    env = make(cache=[[1], [0], [0]], snr_db=snr_db, fading="none", rate_threshold=5)
    assert [len(play(env, name)) for name in ("clnc", "clnc-tuned")] == [2, 1]


def test_sure_news_always_raises_a_rank():
    """Else a listener in range would go unserved, which only a zero draw may cause."""
    slots = [slot for seed in range(5) for slot in play(make(), "rlnc-search", seed)]
    wasted = [slot for slot in slots if (slot.info["served_by"] < 0).all()]
    assert all(slot.info["rlnc"] and useful_links(slot.before, True).any() for slot in slots)
    assert len(wasted) <= 0.03 * len(slots)


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_files": 70},
        {"scenario": "hall", "rates": "lte"},
        {"fading": "none", "shadowing_db": 0, "cell_radius_m": 12},
    ],
)
def test_the_shortlist_changes_no_decision(arguments, monkeypatch):
    slots = play(env := make(num_devices=45, **arguments), "clnc-tuned")
    monkeypatch.setattr(tuned_clnc, "_FEW_DEVICES", 512)
    plain = agents.make_policy("clnc-tuned", env)
    assert all((plain.predict(slot.before)[0] == slot.action).all() for slot in slots)
