"""Each device's own observation: what it knows after the ``exchange``, as numbers within ±2."""

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import PlainRules, RateRules
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.scenario import Scenario
from d2d_env.views.demand import planning_demand
from d2d_env.views.exchange import NEIGHBOURS, Exchange, can_serve, exchange, outbids
from d2d_env.views.forecast import log_feature
from d2d_env.views.sensing import sense
from d2d_env.views.supply import lasting_capacity

# The device itself.
(
    HAS_BID,
    BEATEN_SHARE,
    BIDS_SHARE,
    URGENCY_LEVEL,
    IS_HIGHEST,
    _WANTS_OF_FRAME,
    _LOG_BEST_LINK,
    _LOG_NET_RATE,
    _LOG_BID,
    _LOG_OWN_URGENCY,
    _IS_SOUGHT,
    _SIR_OF_HIGHER,
    _SIR_OF_HIGHEST,
    _MARGIN,
    _OWN,
) = range(15)
# Each request that it read, and then each bid. Those of a missing message are 0.
_CAN_SERVE, _IS_LISTENER, _LOG_LINK, _LINK_OF_BEST, _LOG_URGENCY, _PER_REQUEST = range(6)
_IS_HIGHER, _LOG_RATIO, _ITS_NET_RATE, _ITS_LINK, _ITS_BEATEN, _SEEKS_ME, _SIR, _PER_BID = range(8)
FEATURES = _OWN + NEIGHBOURS * (_PER_REQUEST + _PER_BID)
# With carrier sensing, these follow. The headroom is the SNR that its own bid needs over the
# sensed one, in units of ``HEADROOM_DB``; the sensed power is over the noise, in ``SENSED_DB``.
HEADROOM, SENSED, SENSES_NOTHING, SENSING_FEATURES = range(FEATURES, FEATURES + 4)
HEADROOM_DB, SENSED_DB = 20.0, 40.0


def feature_count(sensing: bool) -> int:
    return SENSING_FEATURES if sensing else FEATURES


def local_features(
    obs: Observation, scenario: Scenario, rules: PlainRules, sensing: bool = False
) -> Array:
    """Batch × N × features, from a batch. ``rules`` is a ``RateRules`` as a plain tuple."""
    features = np.zeros((*obs["has"].shape[:2], feature_count(sensing)), np.float32)
    channel = obs["capacity"], lasting_capacity(obs, scenario)
    observed = *planning_demand(obs, scenario), *channel, rules
    _fill(*observed, features, obs["has"].shape[2])
    if sensing:
        _add_sense(*observed, features)
    return features


@kernel
def _fill(
    has: Marks,
    sought: Marks,
    wants: Ints,
    capacity: Floats,
    lasting: Floats,
    plain_rules: PlainRules,
    features: Floats,
    num_files: int,
) -> None:
    rules = RateRules(*plain_rules)
    for env in range(len(has)):
        files = Files(pack(has[env]), pack(sought[env]))
        this = exchange(files, wants[env], capacity[env], lasting[env], rules)
        for device, row in enumerate(features[env]):
            _describe_self(this, device, num_files, row)
            _describe_requests(this, device, row)
            _describe_bids(this, device, row)
            row[_MARGIN] = log_feature(rules.margin**2)


@kernel
def _add_sense(
    has: Marks,
    sought: Marks,
    wants: Ints,
    capacity: Floats,
    lasting: Floats,
    plain_rules: PlainRules,
    features: Floats,
) -> None:
    """A kernel apart, so that it is compiled only for those who sense."""
    rules, (sensed, needed) = RateRules(*plain_rules), np.empty((2, has.shape[1]))
    for env in range(len(has)):
        files = Files(pack(has[env]), pack(sought[env]))
        sense(
            exchange(files, wants[env], capacity[env], lasting[env], rules), rules, sensed, needed
        )
        for device, row in enumerate(features[env]):
            headroom_db = 10 * np.log10((needed[device] + 1e-30) / (sensed[device] + 1e-60))
            row[HEADROOM] = min(max(headroom_db / HEADROOM_DB, -2.0), 2.0)
            row[SENSED] = min(10 * np.log10(1 + sensed[device]) / SENSED_DB, 2.0)
            row[SENSES_NOTHING] = sensed[device] == 0


@leaf_kernel
def _urgency_served(this: Exchange, device: int) -> float:
    return max(this.bid[device] / max(this.bid_net_rate[device], 1e-30), 1e-30)


@leaf_kernel
def _describe_self(this: Exchange, device: int, num_files: int, row: Floats) -> None:
    has_bid = this.bid[device] > 0
    row[HAS_BID], row[IS_HIGHEST] = has_bid, has_bid and this.beaten_by[device] == 0
    row[BEATEN_SHARE] = this.beaten_by[device] / NEIGHBOURS
    row[URGENCY_LEVEL] = log_feature(100 * this.urgency[device] / num_files)
    row[_WANTS_OF_FRAME] = this.wants[device] / num_files
    row[_LOG_BEST_LINK] = log_feature(this.best_link[device] / 4)
    row[_LOG_NET_RATE] = log_feature(this.bid_net_rate[device] / 4)
    row[_LOG_BID] = log_feature(10 * this.bid[device] / num_files)
    row[_LOG_OWN_URGENCY] = log_feature(this.urgency[device] / _urgency_served(this, device))


@leaf_kernel
def _describe_requests(this: Exchange, device: int, row: Floats) -> None:
    for place, other in enumerate(this.requests[device]):
        if other >= 0:
            part, link = row[_OWN + place * _PER_REQUEST :], this.capacity[device, other]
            part[_CAN_SERVE] = 1.0 if can_serve(this, device, other) else -1.0
            part[_IS_LISTENER] = this.is_listener[device, place]
            part[_LOG_LINK] = log_feature(link / 4)
            part[_LINK_OF_BEST] = link / this.best_link[other]
            part[_LOG_URGENCY] = log_feature(this.urgency[other] / _urgency_served(this, device))


@leaf_kernel
def _describe_bids(this: Exchange, device: int, row: Floats) -> None:
    row[_SIR_OF_HIGHER] = row[_SIR_OF_HIGHEST] = 2.0
    for place, other in enumerate(this.bids[device]):
        if other < 0:
            continue
        part, sir = row[_OWN + NEIGHBOURS * _PER_REQUEST + place * _PER_BID :], 2.0
        for rank, listener in enumerate(this.requests[other]):
            if this.is_listener[other, rank]:
                # About the capacity that this device would leave it at full power, in fours.
                left = (this.capacity[other, listener] - this.capacity[device, listener]) / 4
                sir = min(sir, -2.0 if listener == device else max(left, -2.0))
                part[_SEEKS_ME] += listener == device
        is_higher = outbids(this, other, device)
        part[_IS_HIGHER], part[_SIR] = 1.0 if is_higher else -1.0, sir
        part[_LOG_RATIO] = log_feature(this.bid[other] / max(this.bid[device], 1e-30))
        part[_ITS_NET_RATE] = log_feature(this.bid_net_rate[other] / 4)
        part[_ITS_LINK] = log_feature(this.capacity[other, device] / 4)
        part[_ITS_BEATEN] = min(this.beaten_by[other], 2) - 1
        row[BIDS_SHARE] += 1 / NEIGHBOURS
        if is_higher:
            row[_IS_SOUGHT] = max(row[_IS_SOUGHT], part[_SEEKS_ME])
            row[_SIR_OF_HIGHER] = min(row[_SIR_OF_HIGHER], sir)
        if this.beaten_by[other] == 0:
            row[_SIR_OF_HIGHEST] = min(row[_SIR_OF_HIGHEST], sir)
