import numpy as np
import pytest

import agents
from d2d_env import Scenario, Schedule
from tests.playing import PAPER_SCHEMES, make, play, snr_db_for

# These networks are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:snr_db|positions_m")
STRONG = ["search", "ppo", "ppo-search"]
CHAIN = snr_db_for(3 * (np.abs(np.subtract.outer(np.arange(5), np.arange(5))) == 1))
ONE_WAY_RING = snr_db_for(np.roll(np.eye(4), 1, axis=1))
BLINKING = snr_db_for(
    [[[0, 2, 0], [2, 0, 0], [0, 0, 0]], np.zeros((3, 3)), [[0, 0, 0], [0, 0, 1], [0, 1, 0]]]
)
HARD_CASES = {
    "high threshold, static": {"rate_threshold": 5, "fading": "static"},
    "unreachable threshold": {"rate_threshold": 100, "num_devices": 8},
    "no threshold": {"rate_threshold": 0, "num_devices": 8},
    "two devices": {"num_devices": 2},
    "one file": {"num_files": 1},
    "over 64 files": {"num_files": 70, "num_devices": 5},
    "faint links": {"cell_radius_m": 1e6, "num_devices": 5, "num_files": 4},
    "capped links": {"snr_db": np.full((4, 4), 300), "fading": "none"},
    "links just at the threshold": {
        "snr_db": np.zeros((4, 4)),
        "fading": "none",
        "rate_threshold": 1,
    },
    "chain": {"snr_db": CHAIN, "fading": "none"},
    "one-way ring": {"snr_db": ONE_WAY_RING},
    "links that come and go": {"snr_db": BLINKING, "num_files": 4, "max_slots": 200},
}


@pytest.mark.parametrize("case", HARD_CASES)
@pytest.mark.parametrize("name", PAPER_SCHEMES + STRONG)
def test_every_policy_finishes_in_finite_time(name, case):
    env = make(**HARD_CASES[case])
    for seed in range(2):
        slots = play(env, name, seed)
        assert 0 < slots[-1].info["completion_time_s"] < np.inf
        assert all(slot.action in env.action_space for slot in slots)


@pytest.mark.parametrize("name", [*PAPER_SCHEMES, "search"])
def test_the_env_carries_out_just_what_a_scheme_says(name):
    for slot in play(make(), name):
        schedule = Schedule.from_action(slot.action, 20, 15)
        assert schedule.rate == slot.info["rate"] and schedule.rlnc == (name == "rlnc")
        assert np.array_equal(schedule.power, slot.info["power"])
        if name != "rlnc":
            assert np.array_equal(schedule.files, slot.info["files"])
            assert (slot.info["served_by"] >= 0).any()


@pytest.mark.parametrize("name", ["ra-idnc", "clnc", "clnc-sum-capacity", *STRONG])
def test_a_slot_is_under_the_threshold_only_if_no_useful_link_reaches_it(name):
    under = 0
    for slot in play(make(rate_threshold=5), name, seed=2):
        has = slot.before["has"].astype(bool)
        best = slot.before["capacity"][has @ ~has.T].max()
        under += best < 5
        assert slot.info["rate"] >= (5 if best >= 5 else best / 2) * (1 - 1e-5)
        if best < 5 and name not in STRONG:
            assert slot.info["rate"] == pytest.approx(best)
    assert under > 0


def decision(name, cache, capacities, **options):
    env = make(cache=cache, snr_db=snr_db_for(capacities), fading="none")
    action, _ = agents.make_policy(name, env, **options).predict(env.reset(seed=0)[0])
    schedule = Schedule.from_action(action, *np.shape(cache))
    sends = {
        int(k): np.flatnonzero(schedule.files[k]).tolist() for k in np.flatnonzero(schedule.power)
    }
    return sends, pytest.approx(schedule.rate, rel=1e-3)


def test_the_rate_blind_schemes_on_a_case_solved_by_hand():
    cache = [[1, 1], [0, 1], [1, 0], [1, 0], [1, 1]]
    capacities = np.zeros((5, 5))
    capacities[0] = [0, 4, 3, 2, 1]
    assert decision("uncoded", cache, capacities) == ({0: [1]}, 1)
    assert decision("rlnc", cache, capacities) == ({0: []}, 1)
    assert decision("idnc", cache, capacities) == ({0: [0, 1]}, 2)


def test_only_schemes_with_several_transmitters_use_two_separate_links():
    cache, capacities = [[1], [0], [1], [0]], np.kron(np.diag([4, 3.5]), [[0, 1], [1, 0]])
    both = ({0: [0], 2: [0]}, 3.5)
    assert decision("clnc", cache, capacities) == decision("search", cache, capacities) == both
    assert decision("idnc", cache, capacities, max_transmitters=None) == both
    assert decision("ra-idnc", cache, capacities) == ({2: [0]}, 3.5)
    assert decision("idnc", cache, capacities) == ({0: [0]}, 4)


def test_clnc_refuses_a_slow_second_link_that_sum_capacity_takes():
    cache, capacities = [[1, 1], [0, 0], [1, 1], [0, 1]], np.kron(np.diag([4, 3]), [[0, 1], [1, 0]])
    options = {"priorities": lambda obs, scenario: np.array([0, 10, 0, 1])}
    assert decision("clnc", cache, capacities, **options) == ({0: [0]}, 4)
    assert decision("clnc-sum-capacity", cache, capacities, **options) == ({0: [0], 2: [0]}, 3)


def test_remark_1_holds_slot_by_slot():
    env = make()
    single, grew = agents.make_policy("ra-idnc", env), 0
    for slot in play(env, "clnc"):
        twin = make(
            cache=slot.before["has"], snr_db=snr_db_for(slot.before["capacity"]), fading="none"
        )
        twin.reset(seed=0)
        infos = slot.info, twin.step(single.predict(slot.before)[0])[4]
        priorities = agents.paper_priorities(slot.before, env.scenario)
        ours, theirs = (info["rate"] * priorities[info["served_by"] >= 0].sum() for info in infos)
        assert ours >= theirs * (1 - 1e-6)
        grew += ours > theirs * 1.01
    assert grew > 0


@pytest.mark.slow
def test_the_ranking_on_the_default_scenario():
    result = agents.compare([*PAPER_SCHEMES, *STRONG], episodes=60, progress=False)
    assert result.ratio("clnc", "ra-idnc").high < 0.85
    for blind in ("uncoded", "rlnc", "idnc"):
        assert result.ratio(blind, "ra-idnc").low > 20
    assert result.ratio("search").high < 0.50
    assert result.ratio("ppo").high < 0.65
    assert result.ratio("ppo-search").high < 0.45
    assert result.ratio("ppo-search", "search").high < 0.96


@pytest.mark.parametrize("name", ["random", *PAPER_SCHEMES, *STRONG])
def test_a_batch_gets_the_actions_of_its_single_observations(name):
    env = make(num_devices=6)
    singles = [env.reset(seed=seed)[0] for seed in range(3)]
    batch = {key: np.stack([obs[key] for obs in singles]) for key in singles[0]}
    one_by_one, batched = (agents.make_policy(name, env, seed=0) for _ in range(2))
    expected = [one_by_one.predict(obs)[0] for obs in singles]
    assert np.array_equal(batched.predict(batch)[0], expected)


def test_clncs_power_control_can_be_swapped():
    env = make()
    slots = play(
        env, agents.make_policy("clnc", env, power_control=lambda snr, _: np.full(20, 0.5))
    )
    assert set(np.concatenate([slot.info["power"] for slot in slots])) == {0, 0.5}
    assert "completion_time_s" in slots[-1].info


@pytest.mark.parametrize("name", ["clnc", "search"])
def test_swapped_priorities_decide_who_is_served_and_zeros_still_finish(name):
    cache, capacities = [[1, 1], [0, 1], [0, 0]], [[0, 8, 1], [0, 0, 0], [0, 0, 0]]
    for weights, rate in (([0, 1, 1], 8), ([0, 0, 1], 1)):
        assert decision(name, cache, capacities, priorities=lambda *_, w=weights: w)[1] == rate
    env = make(num_devices=5)
    indifferent = agents.make_policy(name, env, priorities=lambda *_: np.zeros(5))
    assert "completion_time_s" in play(env, indifferent)[-1].info
    with pytest.raises(ValueError, match="priorities must be 3 finite numbers"):
        decision(name, cache, capacities, priorities=lambda *_: [1, np.nan, 1])


def test_searchs_priorities_by_hand():
    """Device 2 is nearest to 1, which has nothing for it; 0 and 3 have. Device 1 has only 0."""
    cache = [[1, 1], [0, 0], [0, 0], [1, 0]]
    capacities = [[0, 4, 4, 0], [4, 0, 12, 0], [4, 12, 0, 5], [0, 0, 5, 0]]
    env = make(cache=cache, snr_db=snr_db_for(capacities))
    supplies = [np.cbrt(3**3 + 4**3), 6, 5 / 4]  # 3³ + 4³ + 5³ = 6³
    expected = [0, *(np.divide([2, 2, 1], supplies) ** 1.25 / np.sqrt([12, 12, 5]))]
    obs, _ = env.reset(seed=0)
    assert agents.search_priorities(obs, env.scenario) == pytest.approx(expected, rel=1e-5)
    lasting = {**obs, "capacity": obs["mean_capacity"], "mean_capacity": obs["capacity"]}
    static = env.scenario.replace(fading="static")
    assert agents.search_priorities(lasting, static) == pytest.approx(expected, rel=1e-5)


def test_search_balances_powers_to_the_best_common_rate():
    snr = np.zeros((4, 4))
    snr[0, 1], snr[2, 3], snr[0, 3] = 1e4, 1e2, 1e1
    sends, rate = decision(
        "search", [[1], [0], [1], [0]], np.log2(1 + snr), priorities=lambda *_: [0, 1, 0, 2]
    )
    power = (-1 + np.sqrt(1 + 4 * 10 * 0.01)) / 20  # Solves 1e4·p = 1e2 / (1 + 10·p).
    assert (sends, rate) == ({0: [0], 2: [0]}, np.log2(1 + 1e4 * power))


def test_unknown_names_and_options_list_the_valid_ones():
    with pytest.raises(ValueError, match=r"unknown policy 'clcn'; did you mean 'clnc'"):
        agents.make_policy("clcn", Scenario())
    with pytest.raises(ValueError, match="no option 'limit'; valid: max_transmitters, seed"):
        agents.make_policy("idnc", Scenario(), limit=2)
