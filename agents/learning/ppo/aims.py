"""What ``ppo`` is told of a slot before it picks: the SNRs, and a ladder of rates to aim for."""

import numpy as np

from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files, count_offered
from d2d_env.radio.rates import PlainRules, RateRules, best_useful_capacity, rate_floor
from d2d_env.radio.shannon import snr_for, snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Ints, Marks, Observation, plain
from d2d_env.runtime.jit import kernel, leaf_kernel
from d2d_env.views.demand import demand_of, packets_wanted
from d2d_env.views.forecast import log_feature
from d2d_env.views.supply import best_incoming, needs

AIMS, AIM_FEATURES = 16, 6
_AIM_STEP = 0.85
# What the kernels of the picks read, in the order in which they take it.
RADIO_KEYS = ("snr", "useful_snr", "need", "aim_sinrs")

# The columns of an aim. "Widest" is of the best single transmitter; worth is rate × share of need.
_WORTH, _WIDEST_WORTH, _SHARE_IN_RANGE, _LOG_RATE, _LOG_LINKS, _WIDEST_SHARE = range(AIM_FEATURES)


def describe_radio(obs: Observation, rules: RateRules) -> dict[str, Array]:
    """Describe the radio of each observation of a batch.

    The result has the SNRs, the useful SNRs and the needs. For each aim, it has the SINR (the
    floor's comes last), the features, and the share of need of each listener in range.
    """
    count, num_devices, _ = obs["has"].shape
    links = (num_devices, num_devices)
    shapes = dict(zip(RADIO_KEYS, (links, links, (num_devices,), (AIMS + 1,)), strict=True))
    shapes |= {"aims": (AIMS, AIM_FEATURES), "in_range": (AIMS, num_devices)}
    radio = {name: np.zeros((count, *shape), np.float32) for name, shape in shapes.items()}
    demand = *demand_of(obs), packets_wanted(obs, by_rank=False)
    _fill(*demand, obs["capacity"], obs["mean_capacity"], plain(rules), tuple(radio.values()))
    return radio


@kernel
def _fill(
    has: Marks,
    sought: Marks,
    wants: Ints,
    capacity: Floats,
    mean_capacity: Floats,
    plain_rules: PlainRules,
    radio: tuple[Array, ...],
) -> None:
    snr, useful, weight, sinrs, aims, in_range = radio
    count, num_devices, _ = has.shape
    for env in range(count):
        files, linear = Files(pack(has[env]), pack(sought[env])), snr_matrix(capacity[env])
        need = needs(wants[env], best_incoming(mean_capacity[env]))
        most = max(need.max(), 1e-30)
        for sender in range(num_devices):
            weight[env, sender] = need[sender] / most
            for listener in range(num_devices):
                snr[env, sender, listener] = linear[sender, listener]
                is_useful = count_offered(files, sender, listener) > 0
                useful[env, sender, listener] = linear[sender, listener] * is_useful
        top = best_useful_capacity(files, capacity[env], np.inf)
        floor = rate_floor(files, capacity[env], RateRules(*plain_rules))
        sinrs[env, AIMS] = snr_for(floor) * (1 - 1e-6)
        _describe_aims(useful[env], weight[env], top, floor, sinrs[env], aims[env], in_range[env])


@leaf_kernel
def _describe_aims(
    useful: Floats,
    weight: Floats,
    top: float,
    floor: float,
    sinrs: Floats,
    aims: Floats,
    in_range: Floats,
) -> None:
    """Rates from ``top`` down to ``floor``. An aim that is not on offer keeps the SINR 0."""
    most, total = 1e-30, max(weight.sum(), 1e-30)
    for aim in range(AIMS):
        rate = max(top * _AIM_STEP**aim, floor)
        sinr = sinrs[aim] = max(snr_for(rate) * (1 - 1e-6), 1e-30)
        links, widest = 0, 0.0
        for sender in range(len(weight)):
            heard = 0.0
            for listener in range(len(weight)):
                if useful[sender, listener] >= sinr:
                    in_range[aim, listener] = weight[listener] / total
                    heard += weight[listener] / total
                    links += 1
            widest = max(widest, heard)
        share, row = in_range[aim].sum(), aims[aim]
        row[_SHARE_IN_RANGE], row[_WORTH] = share, rate * share
        row[_WIDEST_SHARE], row[_WIDEST_WORTH] = widest, rate * widest
        row[_LOG_RATE], row[_LOG_LINKS] = log_feature(rate / 4), log_feature(links / len(weight))
        most = max(most, row[_WORTH])
        if rate <= floor:
            break
    for aim in range(AIMS):
        aims[aim, _WORTH] = 3 * aims[aim, _WORTH] / most
        aims[aim, _WIDEST_WORTH] = 3 * aims[aim, _WIDEST_WORTH] / most
