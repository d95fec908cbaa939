import numpy as np
import pytest

import agents
from tests.playing import linear_snr, make


def sum_capacity(snr, served_by, power):
    targets = np.flatnonzero(served_by >= 0)
    signal = power[served_by[targets]] * snr[served_by[targets], targets]
    return np.log2(1 + signal / (1 + (power @ snr)[targets] - signal)).sum()


def random_links(seed):
    rng = np.random.default_rng(seed)
    snr = linear_snr(make(num_devices=10, cell_radius_m=rng.uniform(100, 600)).reset(seed=seed)[0])
    senders = rng.integers(2, 5)
    served_by = snr[:senders].argmax(axis=0)
    served_by[:senders] = -1
    return snr, served_by


def test_the_game_ends_at_a_kkt_point_and_never_below_full_power():
    converged = interior = 0
    for seed in range(300):
        snr, served_by = random_links(seed)
        result, full = agents.power_game(snr, served_by), np.isin(np.arange(10), served_by) * 1.0
        assert result.sum_capacity == pytest.approx(sum_capacity(snr, served_by, result.power))
        assert result.sum_capacity >= sum_capacity(snr, served_by, full) - 1e-9
        assert ((result.power >= 0) & (result.power <= full)).all()
        converged += result.converged
        for sender in np.flatnonzero(full) if result.converged else []:
            level = result.power[sender]
            step = np.eye(10)[sender] * max(level, 1e-7) * 1e-4
            rise = sum_capacity(snr, served_by, result.power + step) - sum_capacity(
                snr, served_by, result.power
            )
            slope = rise / 1e-4  # Per unit of log power.
            if level == 1:
                assert slope > -1e-3
            elif level < 1e-7:
                assert slope < 1e-3
            else:
                assert abs(slope) < 1e-3
                interior += 1
    assert converged > 200 and interior > 50, "the check must not be vacuous"


def test_the_cap_is_reported_and_the_best_iterate_kept():
    snr, served_by = random_links(1)
    results = [agents.power_game(snr, served_by, cap) for cap in range(6)]
    assert not results[1].converged
    assert [r.sum_capacity for r in results] == sorted(r.sum_capacity for r in results)


def test_a_link_that_harms_more_than_it_carries_is_switched_off():
    snr = np.zeros((4, 4))
    snr[0, 2], snr[1, 3], snr[1, 2] = 1000, 1, 100
    result = agents.power_game(snr, [-1, -1, 0, 1])
    assert result.power == pytest.approx([1, 0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("served_by", [[-1, 5], [1, 0], [-1], [-1.0, 0.0]])
def test_bad_links_are_refused(served_by):
    with pytest.raises(ValueError, match="served_by"):
        agents.power_game(np.ones((2, 2)), served_by)
