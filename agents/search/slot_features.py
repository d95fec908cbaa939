"""What ``Shortlist`` shows of the search's slots: each one's time, by five short formulas."""

import math

import numpy as np

from agents.search.candidates import Shortlisted
from agents.search.needs import FORMULAS, rule_time_left, times_around
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.jit import kernel
from d2d_env.views.demand import packets_wanted

# The observation starts with these. Each slot after the first then has the differences to that one.
HAS_SECOND, _LOG_PACKETS, _LOG_LENGTH, HEAD = range(4)
LENGTH, LAG, TOTALS = range(3)
PER_SLOT = TOTALS + FORMULAS


def feature_count(size: int) -> int:
    return HEAD + PER_SLOT * (size - 1)


def describe(short: Shortlisted, rules: PlainRules, size: int) -> tuple[Floats, float]:
    """The observation, and the time that is left now in units of B/W.

    A slot that is not there has zeros.
    """
    times, features = times_around(short, rules), np.zeros(feature_count(size), np.float32)
    left_now, packets = float(rule_time_left(times[0])), int(packets_wanted(short.present).sum())
    unit = max(left_now, 1e-30) / max(packets, 1)
    features[HAS_SECOND] = len(short.lag) > 1
    features[_LOG_PACKETS] = _bounded_log(packets / 20)
    features[_LOG_LENGTH] = _bounded_log(short.slots.length[0] / unit / 4)
    _write_differences(short.slots.length, short.lag, times[1:], unit, features[HEAD:])
    return features, left_now


def _bounded_log(value: float) -> float:
    return math.log(min(max(value, 0.02), 50)) / 2


@kernel
def _write_differences(
    length: Floats, lag: Floats, times_left: Floats, unit: float, features: Floats
) -> None:
    """Write how each further slot differs from the first, squeezed to within ±4."""
    for slot in range(1, len(length)):
        for column in range(PER_SLOT):
            if column == LENGTH:
                own, first = length[slot], length[0]
            elif column == LAG:
                own, first = lag[slot], lag[0]
            else:
                own = length[slot] + times_left[slot, column - TOTALS]
                first = length[0] + times_left[0, column - TOTALS]
            difference = (own - first) / unit
            features[(slot - 1) * PER_SLOT + column] = difference / (1 + abs(difference) / 4)
