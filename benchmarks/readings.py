"""What each reading of the paper is worth: ``clnc`` with one or two of its parts exchanged."""

from typing import Any

import numpy as np

import agents
from agents.comparison.statistics.digits import interval
from agents.paper.clnc import Clnc, ClncSumCapacity, ClncWidest
from agents.paper.power import game_powers
from agents.paper.selection import first_links, select_transmitter
from agents.paper.stages import assign, free_links, settle
from agents.scheduling.actions import xor_action
from agents.scheduling.power_control import max_min_powers
from d2d_env import Scenario
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.views.demand import demand_of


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


class ClncAddingReceivers(Clnc):
    """Algorithm 3 with its step that adds receivers after power control.

    Any idle device that can decode a sender's XOR at R_th or more becomes a target of it.
    """

    def decide(self, obs: Observation) -> Array:
        has, wanted = demand_of(obs)
        files, snr = Files(pack(has), pack(wanted)), snr_matrix(obs["capacity"])
        threshold, priorities = self.scenario.rate_threshold, self._priorities(obs, self.scenario)
        served_by, file_for = np.full((2, len(has)), -1)
        action = xor_action(np.zeros(len(has)), served_by, file_for, 0.0, has.shape[1])
        links = first_links(files, obs["capacity"], threshold)
        lowest = last_sum = best_weight = 0.0
        while (sender := select_transmitter(files, links, priorities, file_for)) >= 0:
            assign(served_by, file_for, sender)
            power = game_powers(snr, served_by)
            if np.count_nonzero(power) > 1:  # Algorithm 3 skips the step for a lone sender.
                add_receivers(has, snr, power, served_by, file_for, threshold)
            rate, total, weight = settle(snr, power, served_by, file_for, priorities, lowest)
            if total <= last_sum:
                break
            if weight >= best_weight:
                best_weight, action = (
                    weight,
                    xor_action(power, served_by, file_for, rate, has.shape[1]),
                )
            lowest, last_sum = threshold, total
            links = free_links(files, snr, power, served_by, threshold)
        return action


def add_receivers(
    has: Array, snr: Array, power: Array, served_by: Array, file_for: Array, threshold: float
) -> None:
    """Make each idle device a target of the strongest sender that it can decode."""
    signals = power[:, None] * snr
    capacity = np.log2(1 + signals / (1 + signals.sum(axis=0) - signals))
    xors = np.zeros(has.shape, bool)
    xors[served_by[served_by >= 0], file_for[served_by >= 0]] = True
    capacity *= xors.astype(int) @ (has == 0).T == 1
    for device in np.flatnonzero((power == 0) & (served_by < 0) & (capacity.max(0) >= threshold)):
        served_by[device] = capacity[:, device].argmax()
        file_for[device] = (xors[served_by[device]] & (has[device] == 0)).argmax()


def full_power(snr: Array, _: Array) -> Array:
    return np.ones(len(snr))


def main() -> None:
    scenario = Scenario()
    readings: dict[str, Any] = {
        "full power in place of the game": Clnc(scenario, power_control=full_power),
        "adding receivers": ClncAddingReceivers(scenario),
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
    for threshold, devices, files in ((0.5, 20, 15), (5, 20, 15), (0.5, 10, 8), (0.5, 40, 20)):
        cell = Scenario(rate_threshold=threshold, num_devices=devices, num_files=files)
        adding = {"adding receivers": ClncAddingReceivers(cell)}
        result = agents.compare(adding, cell, episodes=200, reference="ra-idnc", progress=False)
        over = interval(result.ratio("adding receivers"))
        print(f"Adding receivers over ra-idnc, at R_th {threshold} and {devices} × {files}: {over}")


if __name__ == "__main__":
    main()
