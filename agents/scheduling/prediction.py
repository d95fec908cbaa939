"""Predicting Jakes fading, by a Wiener filter over the last CSI reports.

A report shows each link's power gain, whose mean is 1. With both ends moving, gains that lie t
apart have the covariance J₀(2π·f·t)⁴, where f is the Doppler shift. The filter is the best linear
estimate, from the reports, of the mean gain over the coming packet.
"""

import copy

import numpy as np

from d2d_env.radio.airtime import doppler_hz, packet_channel, typical_rate
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.logarithm import LN_2
from d2d_env.scenario import Scenario

_REPORTS = 5
_POINTS = (np.arange(16) + 0.5) / 16  # Those of a packet that are predicted, as shares of it.
_NOISE = 1e-6  # The variance that a report's error is taken to have, which keeps the filter stable.
_LEAST_GAIN = 0.01
_SMALLEST_ERROR = 0.1  # Of the error without a filter. An episode's first slots have few reports.


def can_predict(scenario: Scenario) -> bool:
    return scenario.fading == "jakes" and scenario.is_stale


class Predictor:
    """The reports of one episode, and when they came."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._radians_per_s = scenario, 2 * np.pi * doppler_hz(scenario)
        self._airtime_s = scenario.file_time_s / typical_rate(scenario)
        self._gains: list[Array] = []
        self._times_s: list[float] = []
        self._last: Observation | None = None

    def predict(self, obs: Observation) -> Observation:
        """The observation, with the ``capacity`` to expect over a packet."""
        now, mean = (np.expm1(obs[key] * np.float64(LN_2)) for key in ("capacity", "mean_capacity"))
        if (elapsed_s := self._elapsed_s(obs)) > 0 or not self._gains:
            self._gains = [*self._gains, now / mean.clip(min=1e-300) - 1][-_REPORTS:]
            self._times_s = [*(time_s - elapsed_s for time_s in self._times_s), 0.0][-_REPORTS:]
        self._last = {key: obs[key].copy() for key in ("delay_s", "rank")}
        weights, _ = self._filter(np.array(self._times_s))
        gain = (1 + np.tensordot(weights, self._gains, 1)).clip(min=_LEAST_GAIN)
        snr = packet_channel(self._scenario).ergodic_loss * gain * mean
        return {**obs, "capacity": (np.log1p(snr) / LN_2).astype(np.float32)}

    def note_rate(self, rate: float) -> None:
        """The rate of the slot that was chosen, or 0 if the env picks it."""
        self._airtime_s = self._scenario.file_time_s / rate if rate > 0 else self._airtime_s

    def _elapsed_s(self, obs: Observation) -> float:
        """The last slot's length shows in the delay of any device that it left without a file."""
        if self._last is None:
            return 0.0
        if (delay_s := float((obs["delay_s"] - self._last["delay_s"]).max())) > 0:
            return delay_s
        was_played = (obs["rank"] != self._last["rank"]).any()
        return was_played * (self._airtime_s + self._scenario.slot_overhead_s)

    def _filter(self, times_s: Array) -> tuple[Array, float]:
        """The weight of each report, and the variance that the estimate explains."""
        from scipy.special import j0

        def covariance(lags_s: Array | float) -> Array:
            return j0(self._radians_per_s * lags_s) ** 4

        age_s = self._scenario.report_age_s
        # ``capacity`` shows the report, shrunk towards the mean by this.
        shrink = covariance(age_s)
        ahead_s = age_s + _POINTS * self._scenario.file_time_s / typical_rate(self._scenario)
        between = shrink**2 * covariance(times_s[:, None] - times_s) + _NOISE * np.eye(len(times_s))
        with_packet = shrink * covariance(ahead_s - times_s[:, None]).mean(axis=1)
        weights = np.linalg.solve(between, with_packet)
        return weights, float(weights @ with_packet)

    def equivalent_scenario(self) -> Scenario:
        """The scenario with a Doppler shift at which plain reports are as good as these estimates.

        Margins and the chances of outage are worked out from it.
        """
        spacing_s = self._airtime_s + self._scenario.slot_overhead_s
        one, many = (1 - self._filter(-spacing_s * np.arange(count))[1] for count in (1, _REPORTS))
        equivalent = copy.copy(self._scenario)  # While fading is slow, the error grows as f².
        share = max(many / max(one, 1e-300), _SMALLEST_ERROR) ** 0.5
        equivalent._set("carrier_hz", self._scenario.carrier_hz * min(share, 1.0))
        return equivalent
