"""What a report says of the channel over a whole packet, when the fading runs in time."""

import functools
import math
from typing import NamedTuple

import numpy as np

from d2d_env.arguments.parts import mean_speed_m_s
from d2d_env.arguments.radio import rate_table
from d2d_env.scenario import Scenario

LIGHT_M_S = 299_792_458.0
_TYPICAL_RATE = 4.0  # In bit/s/Hz. It sets the airtime that is planned for.
_MEMORY_CYCLES = 50  # After so many Doppler cycles the correlation counts as 0.


class PacketChannel(NamedTuple):
    """The channel that a packet meets. If ``capacity`` shows the gain g, its gain is about:

    ``ergodic_loss`` · (``report_share`` · g + 1 − ``report_share``)
    """

    report_share: float
    ergodic_loss: float  # Averaging log g over many fades costs up to e^−γ, which is 2.5 dB.
    correlation: float  # Of the report with the channel: the root mean square over the packet.
    variance_share: float  # Of the gain's variance, what averaging over the packet leaves.


def packet_channel(scenario: Scenario, packets: int = 1) -> PacketChannel:
    """The channel to expect over the airtime of so many typical packets."""
    if not scenario.is_stale or scenario.fading != "jakes":
        return PacketChannel(1.0, 1.0, scenario.csi_correlation if scenario.is_stale else 1.0, 1.0)
    return _under_jakes(scenario, packets)


@functools.lru_cache(maxsize=64)
def _under_jakes(scenario: Scenario, packets: int) -> PacketChannel:
    from scipy.special import j0

    shift_hz = doppler_hz(scenario)
    cycles = max(shift_hz * packets * scenario.file_time_s / typical_rate(scenario), 1e-12)
    age_cycles, span = shift_hz * scenario.report_age_s, min(cycles, _MEMORY_CYCLES)
    lags = (np.arange(4000) + 0.5) * span / 4000
    known = float((j0(2 * np.pi * (age_cycles + lags)) ** 4).mean() * span / cycles)
    left = float((2 * (1 - lags / cycles) * j0(2 * np.pi * lags) ** 4).mean() * span / cycles)
    share = min(known / max(float(j0(2 * np.pi * age_cycles) ** 4), 1e-300), 1.0)
    return PacketChannel(share, math.exp(-np.euler_gamma * (1 - left)), math.sqrt(known), left)


def typical_rate(scenario: Scenario) -> float:
    table = rate_table(scenario.rates)
    return float(np.clip(_TYPICAL_RATE, table[0], table[-1])) if table.size else _TYPICAL_RATE


def doppler_hz(scenario: Scenario) -> float:
    return _speed_m_s(scenario) * scenario.carrier_hz / LIGHT_M_S


def _speed_m_s(scenario: Scenario) -> float:
    if scenario.trajectory is not None:
        return mean_speed_m_s(scenario.trajectory)
    return scenario.speed_m_s or scenario.networks.speed_m_s
