"""A lower bound on the completion time, for a fixed channel of any size."""

import functools

import numpy as np

from agents.optimum.prices import Priced, best_prices
from agents.optimum.pricing import ROUNDING_SLACK
from d2d_env import Scenario
from d2d_env.radio.rates import RateRules, net_rates, rate_rules
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.runtime.limits import RATE_TOLERANCE
from d2d_env.views.demand import packets_wanted
from d2d_env.views.observations import check_observation

WORK = 8e8
# The env lets a rate pass a capacity by its tolerance, and shows the capacity as a float32.
_GENEROUS = 1 + RATE_TOLERANCE + 1e-6


def lower_bound_s(obs: Observation, scenario: Scenario, *, work: float = WORK) -> float:
    """Compute a time that no policy, with XOR or RLNC, can beat from this observation.

    It is the larger of two bounds, and infinite if the rate table leaves some device no link. A
    device *wants* F − rank packets and takes at most one a slot. A slot's *net rate* is 1 / its
    length.

    By devices. A device receives no faster than its best incoming link. If the others together
    miss u dimensions of the frame, it must also get u packets across, no faster than its best
    outgoing link. It never does both in one slot, so the two times add up.

    By prices. Take any price λ ≥ 0 for each device, and let V be the highest net rate × (Σ λ
    served) of any slot, with any senders and powers. A slot of length t then delivers at most the
    worth V·t. All wanted packets are worth Σ λ·wants, so the slots last at least Σ λ·wants / V.
    This holds for any λ, so only V needs care: the search for it takes an undecided set of links
    as feasible, values it from above, and when its work runs out counts all listeners as served
    at every rate that it has not searched.

    Both are then lowered by the env's tolerance for rates, and by the observation's rounding.

    Args:
        obs: One observation of ``CLNC-D2D-v0``.
        scenario: That of its env.
        work: The search's budget, in visits to a link. The result depends on no clock.

    Returns:
        The bound, in seconds.

    Raises:
        ValueError: If the channel changes or loses packets, or the scenario has requests.
    """
    if not scenario.has_fixed_channel:
        raise ValueError(
            'the lower bound needs a fixed channel that is known exactly: fading "static" or '
            '"none", and no trace, motion, erasures or csi_correlation'
        )
    if scenario.has_requests or "wants" in obs:
        raise ValueError(
            "the lower bound ignores who holds which files, so it says little with requests; "
            "compare with the policy plan, the best schedule that we know"
        )
    check_observation(obs)
    if not 0 <= work < np.inf:
        raise ValueError(f"work must be a finite number from 0; got {work!r}")
    bound = _by_devices(obs, rate_rules(scenario))
    if 0 < bound < np.inf:
        bound = max(bound, priced(obs, scenario, work).bound)
    return float(bound * scenario.file_time_s / _GENEROUS)


def _best_net_rates(capacity: Floats, rules: RateRules, axis: int) -> Array:
    slack = ROUNDING_SLACK if rules.table.size else 1.0
    return net_rates(rules, capacity.max(axis=axis).astype(np.float64) * slack)


def _by_devices(obs: Observation, rules: RateRules) -> float:
    has = obs["has"] > 0
    unsolved = obs["rank"] - has.sum(axis=1)  # RLNC equations may already cover such files.
    only_here = (has & (has.sum(axis=0) == 1)).sum(axis=1)
    to_send = np.maximum(only_here - (unsolved.sum() - unsolved), 0)
    packets = np.stack([packets_wanted(obs), to_send])
    fastest = np.stack([_best_net_rates(obs["capacity"], rules, axis) for axis in (0, 1)])
    with np.errstate(divide="ignore"):
        return float(
            np.divide(packets, fastest, np.zeros(fastest.shape), where=packets > 0).sum(0).max()
        )


def priced(obs: Observation, scenario: Scenario, work: float = WORK) -> Priced:
    """Every device that wants packets must have a link."""
    wants = tuple(packets_wanted(obs).tolist())
    return _priced(np.asarray(obs["capacity"], np.float32).tobytes(), wants, scenario, work)


@functools.lru_cache(maxsize=1)  # A comparison asks for the bound, and then ``plan`` does.
def _priced(capacities: bytes, wants: tuple[int, ...], scenario: Scenario, work: float) -> Priced:
    capacity = np.frombuffer(capacities, np.float32).reshape(len(wants), -1).copy()
    np.fill_diagonal(capacity, 0)
    rules = rate_rules(scenario)
    snr, fastest = snr_matrix(capacity), _best_net_rates(capacity, rules, 0)
    return best_prices(snr, fastest, np.array(wants, np.float64), rules, work)
