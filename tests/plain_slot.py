"""The rules of an XOR slot in plain NumPy: the slow twin of ``d2d_env.engine.slot``."""

import numpy as np

from d2d_env.arguments.radio import LTE_RATES
from tests.playing import linear_snr

TOLERANCE = 1 + 1e-5


def plain_slot(obs, action, scenario, true_snr=None, margin_db=0.0):
    table = {None: (), "lte": LTE_RATES}.get(scenario.rates, scenario.rates)
    threshold = scenario.rate_threshold
    threshold = min((r for r in table if r >= threshold), default=max(table, default=threshold))

    def round_down(rate):
        return max((r for r in table if r <= rate * TOLERANCE), default=0.0 if table else rate)

    def hedged(capacity):
        if margin_db == 0 or capacity == 0:
            return round_down(capacity)
        lowest = threshold if capacity * TOLERANCE >= threshold else min(table, default=0)
        careful = np.log2(1 + np.expm1(capacity * np.log(2)) / 10 ** (margin_db / 10))
        return round_down(max(careful, min(capacity, lowest)))

    has = obs["has"].astype(bool)
    devices, files = has.shape
    wanted = ~has & (obs.get("wants", 1) > 0)  # With requests, the action gives files and a rate.
    action = action.astype(float).clip(-1, 1)
    priority = 4.0 ** (2 * np.abs(action[:devices]) - 1)
    given = (action[devices:-2].reshape(devices, files) > 0) & has
    offers = has @ ~has.T
    power = action[:devices].clip(0) * (given.any(1) | offers.any(1))
    given &= power[:, None] > 0

    def capacities(snr):
        signal = power[:, None] * snr
        return signal, np.log1p(signal / (1 + signal.sum(0) - signal)) / np.log(2) * (power == 0)

    capacity = capacities(linear_snr(obs))[1]

    def decoders(xor):
        return (xor & ~has).sum(1) == 1

    def packets_at(rate):
        hears, xors = capacity * TOLERANCE >= rate, given.copy()
        served = np.any([hears[k] & decoders(xors[k]) for k in range(devices)], axis=0)
        for k in np.flatnonzero((power > 0) & ~given.any(1)):
            xors[k] = greedy_xor(has, k, priority * (hears[k] & ~served))
            served |= hears[k] & decoders(xors[k])
        return xors, priority[served].sum()

    rate = round_down(action[-2] * 32)
    if action[-2] <= 0:
        best = obs["capacity"][offers].max()
        floor = max([round_down(threshold if best >= threshold else best / 2), *table[:1]])
        useful = [decoders(given[k]) if given[k].any() else offers[k] for k in range(devices)]
        in_range = (capacity * TOLERANCE >= floor) & (capacity > 0)
        capacity = np.maximum(np.vectorize(hedged, [float])(capacity), floor) * in_range
        overhead = scenario.slot_overhead_s / scenario.file_time_s
        rates = capacity[useful & in_range]
        rate = max(rates, key=lambda r: packets_at(r)[1] / (1 / r + overhead), default=0.0)
    if rate == 0 or not power.any():
        rate, power = 0.0, np.zeros(devices)

    xors = packets_at(rate)[0] if rate else np.zeros_like(has)
    for k in np.flatnonzero((power > 0) & ~xors.any(1)):  # Nobody is left for it to serve.
        xors[k, np.argmax(has[k] & ~has[np.argmax(offers[k])])] = True

    def receptions(signal, capacity):
        hears = np.array([decoders(xor) for xor in xors]) & (capacity * TOLERANCE >= rate)
        gives_wanted = hears & (xors @ wanted.T)
        hears = np.where(gives_wanted.any(0), gives_wanted, hears)
        return np.where(hears.any(0), (signal * hears).argmax(0), -1)

    promised = served_by = receptions(power[:, None] * linear_snr(obs), capacity)
    if true_snr is not None:
        served_by = receptions(*capacities(true_snr))
    after = has | (xors[served_by] & (served_by >= 0)[:, None])
    length, is_of_use = 1 / rate if rate else 1.0, max(promised.max(), served_by.max()) >= 0
    duration_s = scenario.file_time_s * (length if is_of_use else max(length, 1.0))
    duration_s += scenario.slot_overhead_s
    delay_s = obs["delay_s"] + duration_s * (wanted.any(1) & ~(wanted & after).any(1))
    return {
        "has": after,
        "served_by": served_by,
        "power": power,
        "rate": rate,
        "duration_s": duration_s,
        "delay_s": delay_s,
    }


def greedy_xor(has, sender, priority):
    xor = np.zeros(has.shape[1], bool)

    def served_with(file):
        trial = xor | (np.arange(len(xor)) == file)
        return round(priority[(trial & ~has).sum(1) == 1].sum(), 9)

    while options := list(np.flatnonzero(has[sender] & ~xor)):
        best = max(options, key=served_with)
        if served_with(best) <= served_with(-1):
            break
        xor[best] = True
    return xor
