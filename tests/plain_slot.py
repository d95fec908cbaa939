"""The rules of an XOR slot in plain NumPy: the slow twin of ``d2d_env.engine.slot``."""

import numpy as np

from tests.playing import linear_snr

TOLERANCE = 1 + 1e-5


def plain_slot(obs, action, scenario):
    has = obs["has"].astype(bool)
    devices, files = has.shape
    action = action.astype(float).clip(-1, 1)
    priority = 4.0 ** (2 * np.abs(action[:devices]) - 1)
    given = (action[devices:-2].reshape(devices, files) > 0) & has
    offers = has @ ~has.T
    power = action[:devices].clip(0) * (given.any(1) | offers.any(1))
    given &= power[:, None] > 0

    signal = power[:, None] * linear_snr(obs)
    capacity = np.log1p(signal / (1 + signal.sum(0) - signal)) / np.log(2) * (power == 0)

    def decoders(xor):
        return (xor & ~has).sum(1) == 1

    def packets_at(rate):
        hears, xors = capacity * TOLERANCE >= rate, given.copy()
        served = np.any([hears[k] & decoders(xors[k]) for k in range(devices)], axis=0)
        for k in np.flatnonzero((power > 0) & ~given.any(1)):
            xors[k] = greedy_xor(has, k, priority * (hears[k] & ~served))
            served |= hears[k] & decoders(xors[k])
        return xors, priority[served].sum()

    rate = action[-2] * 32
    if rate <= 0:
        best = obs["capacity"][offers].max()
        floor = scenario.rate_threshold if best >= scenario.rate_threshold else best / 2
        useful = [decoders(given[k]) if given[k].any() else offers[k] for k in range(devices)]
        rates = capacity[useful & (capacity * TOLERANCE >= floor) & (capacity > 0)]
        rate = max(np.maximum(rates, floor), key=lambda r: r * packets_at(r)[1], default=0.0)
    if rate == 0 or not power.any():
        rate, power = 0.0, np.zeros(devices)

    served_by, after = np.full(devices, -1), has.copy()
    xors = packets_at(rate)[0] if rate else np.zeros_like(has)
    for k in np.flatnonzero((power > 0) & ~xors.any(1)):  # Nobody is left for it to serve.
        xors[k, np.argmax(has[k] & ~has[np.argmax(offers[k])])] = True
    for i in range(devices):
        options = [
            k for k in range(devices) if decoders(xors[k])[i] and capacity[k, i] * TOLERANCE >= rate
        ]
        if options:
            served_by[i] = max(options, key=lambda k: signal[k, i])
            after[i] |= xors[served_by[i]]
    length = 1 / rate if rate else 1.0
    duration_s = scenario.file_time_s * (length if (served_by >= 0).any() else max(length, 1.0))
    delay_s = obs["delay_s"] + duration_s * (~has.all(1) & (served_by < 0))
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
