import functools
import itertools

import numpy as np
import pytest

import agents
from d2d_env import Scenario, load_scenario
from tests import worked_example
from tests.playing import PAPER_SCHEMES, completion_time_s, linear_snr, make, play, snr_db_for


def best_sinr(snr, links):
    """By Perron and Frobenius: 1 / the largest spectral radius, over the choices of one receiver
    per transmitter and of the transmitter that is at full power."""
    senders, radii = sorted({k for k, _ in links}), []
    for receivers in itertools.product(*([i for k, i in links if k == s] for s in senders)):
        own = snr[senders, receivers]
        crosstalk = snr[np.ix_(senders, receivers)].T / own[:, None] - np.eye(len(senders))
        for limit in np.eye(len(senders)):
            radii.append(np.abs(np.linalg.eigvals(crosstalk + np.outer(1 / own, limit))).max())
    return 1 / max(radii)


def brute_force(obs):
    """Every packet of every device, and every assignment of listeners, by plain recursion."""
    snr, (devices, files) = linear_snr(obs), obs["has"].shape
    length = functools.cache(lambda links: np.log(2) / np.log1p(best_sinr(snr, links)))

    @functools.cache
    def time_to_go(caches):
        times = []
        subsets = (
            [set(s) for n in range(len(c) + 1) for s in itertools.combinations(c, n)]
            for c in caches
        )
        for packets in itertools.product(*subsets):
            options = [
                [None]
                + [k for k in range(devices) if not packets[i] and len(packets[k] - caches[i]) == 1]
                for i in range(devices)
            ]
            for sources in itertools.product(*options):
                links = tuple((k, i) for i, k in enumerate(sources) if k is not None)
                if links and len({k for k, _ in links}) == sum(map(bool, packets)):
                    after = (
                        c if k is None else c | packets[k]
                        for c, k in zip(caches, sources, strict=True)
                    )
                    times.append(length(links) + time_to_go(tuple(after)))
        return 0.0 if all(len(cache) == files for cache in caches) else min(times)

    return time_to_go(tuple(frozenset(np.flatnonzero(row)) for row in obs["has"]))


@pytest.mark.parametrize(("devices", "files"), [(3, 3), (4, 2), (5, 2), (6, 1)])
@pytest.mark.parametrize("radius_m", [100, 700])
def test_the_solver_equals_a_brute_force(devices, files, radius_m):
    env = make(
        num_devices=devices,
        num_files=files,
        cell_radius_m=radius_m,
        fading="static",
        demand_ratio=0.55,
    )
    for seed in range(4):
        obs, _ = env.reset(seed=seed)
        assert agents.optimal_time_s(obs, env.scenario) == pytest.approx(brute_force(obs), rel=1e-6)


@pytest.mark.parametrize("radius_m", [200, 500, 1500])
def test_optimal_attains_the_optimum_and_no_xor_policy_beats_it(radius_m):
    names = [name for name in PAPER_SCHEMES if name != "rlnc"]
    policies = [*names, "random", "search", "ppo", "ppo-search", "optimal"]
    result = agents.compare(policies, "tiny", cell_radius_m=radius_m, episodes=25, progress=False)
    best = {episode.seed: episode for episode in result.episodes if episode.policy == "optimal"}
    for episode in (episode for episode in result.episodes if episode.finished):
        assert episode.elapsed_s >= best[episode.seed].completion_time_s * (1 - 1e-5)
    excess = np.array([one.completion_time_s / one.optimum_s - 1 for one in best.values()])
    assert excess.min() > -1e-5
    # Far apart, a listener may take a stronger packet than the one that the solver meant for it.
    assert (excess > 1e-5).sum() <= (radius_m == 1500)
    assert "over optimum" in str(result)


def test_the_optimum_improves_on_the_papers_worked_schedule():
    env = make(**worked_example.ARGUMENTS)
    time_s = completion_time_s(env, "optimal")
    assert agents.lower_bound_s(env.reset(seed=0)[0], env.scenario) <= time_s < 22 / 3


def test_the_bound_adds_sending_to_receiving_on_a_case_where_it_is_tight():
    env = make(cache=[[1, 1, 0], [0, 0, 1]], snr_db=snr_db_for([[0, 4], [2, 0]]), fading="none")
    obs, _ = env.reset(seed=0)
    assert agents.lower_bound_s(obs, env.scenario) == pytest.approx(2 / 4 + 1 / 2, rel=2e-5)
    assert agents.optimal_time_s(obs, env.scenario) == pytest.approx(1)


@pytest.mark.parametrize("name", ["rlnc", "optimal"])
def test_the_bound_holds_from_every_slot_on(name):
    env = make(scenario="tiny", demand_ratio=0.7)
    for seed in range(20):
        slots = play(env, name, seed)
        for index, slot in enumerate(slots):
            remaining_s = sum(later.duration_s for later in slots[index:])
            assert 0 < agents.lower_bound_s(slot.before, env.scenario) <= remaining_s * (1 + 1e-5)


def test_compare_shows_the_bound_for_a_large_fixed_channel_and_nothing_under_fading():
    assert "over lower bound" in str(
        agents.compare([], fading="static", episodes=2, progress=False)
    )
    assert "bound" not in str(agents.compare([], episodes=2, progress=False))


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (load_scenario("tiny", fading="per-slot"), "changes from slot to slot"),
        (
            Scenario(snr_db=np.zeros((2, 3, 3)), num_files=2, fading="none"),
            "changes from slot to slot",
        ),
        (Scenario(fading="none"), "20 devices and 15 files"),
        (load_scenario("tiny", num_devices=6, num_files=6, demand_ratio=0.8), "up to 30 wanted"),
    ],
)
def test_a_case_past_the_limit_is_refused_at_once(scenario, reason):
    with pytest.raises(ValueError, match=f"at most 6 devices.*{reason}"):
        agents.make_policy("optimal", scenario)
