"""``lookahead-search``, against its formulas as the manual prints them."""

import numpy as np
import pytest

import agents
from agents.learning.agent_folder import folder_of
from agents.search.needs import BY_HOLDER, BY_SUPPLY, needs_now
from tests.agents.test_shortlist import each_scenario
from tests.playing import make, play


@each_scenario
def test_it_finishes_every_kind_of_scenario(arguments):
    assert "completion_time_s" in play(make(**arguments), "lookahead-search")[-1].info


def test_its_priorities_equal_a_plain_twin():
    env = make(num_devices=6, num_files=5)
    obs = play(env, "search")[2].after
    policy, rng = agents.make_policy("lookahead-search", env), np.random.default_rng(0)
    left, capacity = 5 - obs["rank"], obs["mean_capacity"].astype(float)
    given, useful = rng.random(6) * (left > 0), rng.random((6, 6)) < 0.5
    priority, _, link_share = policy._judge(1).weigh(obs, given, left, useful)

    needs, best = needs_now(obs, env.scenario, policy._rules), capacity.max(axis=0)
    own = [
        given[i] and given[i] * (needs[BY_HOLDER, i] / needs[BY_SUPPLY, i]) ** 0.45
        for i in range(6)
    ]
    worth, whole = np.tile(own, (6, 1)), np.array(own)
    for i, j in np.ndindex(6, 6):
        share = capacity[i, j] ** 3 / (capacity[:, j] ** 3).sum()
        needier = ((left[i] + 1) / best[i] / ((left[j] + 1) / best[j])) ** 0.6
        relayed = 0.6 * (left[i] > 0) * share * needier * own[j]
        whole[i] += relayed
        worth[useful[:, j], i] += relayed
    np.testing.assert_allclose(priority * link_share, worth / whole.max(), rtol=1e-5, atol=1e-12)


def test_it_is_the_control_of_a_trained_correction():
    folder = str(folder_of("ppo-coded-v2"))
    result = agents.compare({"m": folder, "s": "search"}, "tiny", episodes=1, progress=False)
    assert any(note.cure == "add lookahead-search" for note in result.notes if "rule" in note)


@pytest.mark.slow
def test_it_beats_coded_search_on_the_papers_scenario():
    result = agents.compare(
        ["lookahead-search"], reference="coded-search", episodes=100, progress=False
    )
    assert result.ratio("lookahead-search").high < 0.995
