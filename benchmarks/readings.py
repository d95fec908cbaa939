"""What each reading of the paper is worth: ``clnc`` with one or two of its parts exchanged."""

from typing import Any

import numpy as np

import agents
from agents.comparison.statistics.digits import interval
from agents.paper.clnc import Clnc, ClncSumCapacity, ClncWidest
from agents.scheduling.power_control import max_min_powers
from d2d_env import Scenario
from d2d_env.runtime.arrays import Array, Observation


def equal(obs: Observation, _: Scenario) -> Array:
    return (obs["has"] == 0).any(axis=1)


def wants(obs: Observation, _: Scenario) -> Array:
    return (obs["has"] == 0).sum(axis=1)


def without_fading(obs: Observation, scenario: Scenario) -> Array:
    return agents.paper_priorities({**obs, "capacity": obs["mean_capacity"]}, scenario)


class PastRates:
    """Theorem 1's R̃: the harmonic mean of the rates at which a device has decoded so far."""

    def __init__(self) -> None:
        self._elapsed_s, self._delay_s = 0.0, np.zeros(0)

    def __call__(self, obs: Observation, scenario: Scenario) -> Array:
        received = obs["initial_wants"] - wants(obs, scenario)
        if not (received.any() or obs["delay_s"].any()):
            self._elapsed_s, self._delay_s = 0.0, obs["delay_s"]
        # A slot shows in the delay of whoever waited through it.
        self._elapsed_s += (obs["delay_s"] - self._delay_s).max()
        self._delay_s = obs["delay_s"]
        receiving = (self._elapsed_s - obs["delay_s"]) / scenario.file_time_s
        past_rates = received / receiving.clip(min=1e-3)
        capacity = np.where(received > 0, past_rates, obs["capacity"]).astype(np.float32)
        return agents.paper_priorities({**obs, "capacity": capacity}, scenario)


def full_power(snr: Array, _: Array) -> Array:
    return np.ones(len(snr))


def main() -> None:
    scenario = Scenario()
    readings: dict[str, Any] = {
        "full power in place of the game": Clnc(scenario, power_control=full_power),
        "max-min power": Clnc(scenario, power_control=max_min_powers),
        "the last stage": ClncSumCapacity(scenario),
        "the last stage, full power": ClncSumCapacity(scenario, power_control=full_power),
        "R̃ without fading": Clnc(scenario, priorities=without_fading),
        "Theorem 1's R̃": Clnc(scenario, priorities=PastRates()),
        "the stage of highest rate × targets": ClncWidest(scenario),
        "those two": ClncWidest(scenario, priorities=PastRates()),
        "equal priorities": Clnc(scenario, priorities=equal),
        "priorities equal to the wants": Clnc(scenario, priorities=wants),
        "those, with max-min power": Clnc(scenario, priorities=wants, power_control=max_min_powers),
        "clnc-tuned": "clnc-tuned",
    }
    result = agents.compare(readings, scenario, episodes=200, progress=False)
    for label in readings:
        print(f"| {label} | {interval(result.ratio(label))} |")


if __name__ == "__main__":
    main()
