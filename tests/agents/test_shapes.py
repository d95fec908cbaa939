"""No public function hands a kernel an unchecked shape."""

import pytest
import torch

import agents
from agents.paper.graph import Vertex
from tests.playing import STORED, make

KEYS = ["has", "capacity", "mean_capacity", "rank", "initial_wants", "delay_s"]
FUNCTIONS = (
    "paper_priorities search_priorities conflict_graph graph_features lower_bound_s optimal_time_s"
)


def short_observations(env):
    obs, _ = env.reset(seed=0)
    return [obs | {key: obs[key][:-1]} for key in KEYS] + [
        obs | {"capacity": obs["capacity"][:, :2]}
    ]


@pytest.mark.parametrize("name", agents.POLICY_NAMES)
def test_each_policy_refuses_a_short_entry(name):
    policy = agents.make_policy(name, env := make(scenario="tiny"))
    for obs in short_observations(env):
        for call in (policy.predict, policy.act):
            with pytest.raises(ValueError, match="the observation's"):
                call(obs)


@pytest.mark.parametrize("name", FUNCTIONS.split())
def test_each_function_refuses_a_short_entry(name):
    for obs in short_observations(env := make(scenario="tiny")):
        with pytest.raises(ValueError, match="the observation's"):
            getattr(agents, name)(obs, env.scenario)


def test_a_users_mwis_cannot_name_a_file_that_is_not_there():
    policy = agents.make_policy(
        "clnc", env := make(scenario="tiny"), mwis=lambda _: [Vertex(0, 1, 1, 99)]
    )
    with pytest.raises(ValueError, match="vertices of the graph"):
        policy.predict(env.reset(seed=0)[0])


@pytest.mark.parametrize(
    "name", ["ppo", "ppo-search-untrained", "ppo-local", STORED / "v1" / "ppo"]
)
def test_making_an_agent_seeds_and_moves_none_of_torchs_generators(name, monkeypatch):
    seeded = []
    monkeypatch.setattr(torch.cuda, "manual_seed_all", seeded.append)
    before = torch.get_rng_state()
    agents.make_policy(name, make())
    assert torch.equal(before, torch.get_rng_state()) and seeded == []
