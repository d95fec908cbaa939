"""Prices for the lower bound, by column generation.

The master problem shares time out among the slots found so far, so that each device gets its
packets soonest. Its duals are prices, and the best slot at those prices is the next column.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from agents.optimum.pricing import highest_value
from d2d_env.radio.rates import RateRules
from d2d_env.runtime.arrays import Array, Floats, plain

_GAP = 0.005  # The pricing's finest tolerance. Within three times this, the prices are settled.
_STEADINESS = 0.6  # The share of the best prices so far in the next, since duals swing wildly.
_MOST_ROUNDS = 60
_COLUMNS_A_ROUND = 6


class Priced(NamedTuple):
    bound: float  # In units of B/W.
    prices: Floats


def best_prices(
    snr: Floats, best_net_rate: Array, wants: Array, rules: RateRules, work: float
) -> Priced:
    """Find the prices of packets that give the highest bound.

    ``best_net_rate`` is that of each device's best incoming link; above 0 if it wants.
    """
    wanting = np.flatnonzero(wants)
    columns = np.diag(best_net_rate)[wanting]
    prices = np.divide(1, best_net_rate, np.zeros(len(snr)), where=wants > 0)
    best, gap = Priced(0.0, prices), 0.5
    for _ in range(_MOST_ROUNDS):
        found = np.zeros((_COLUMNS_A_ROUND, len(snr)))
        value, work = highest_value(snr, prices, plain(rules), work, gap, found)
        if (bound := float(prices @ wants / value)) > best.bound:
            best = Priced(bound, prices / value)
        columns = np.unique(np.vstack([columns, found]), axis=0)
        work -= 200 * columns.size  # The master's share.
        if work <= 0:
            break
        # In these units every entry is at most 1, whatever the rates are.
        shares = columns[:, wanting] / best_net_rate[wanting]
        needs = (wants / best_net_rate.clip(1e-300))[wanting]
        master = linprog(np.ones(len(columns)), -shares.T, -needs / needs.max(), method="highs")
        if not master.success or master.fun * needs.max() <= best.bound * (1 + 3 * _GAP):
            break
        # Rough pricing is much quicker, and will do while the prices are far from settled.
        gap = float(np.clip((master.fun * needs.max() / best.bound - 1) / 3, _GAP, gap))
        prices = _STEADINESS * best.prices
        prices[wanting] += (
            (1 - _STEADINESS) * (-master.ineqlin.marginals).clip(0) / best_net_rate[wanting]
        )
    return best
