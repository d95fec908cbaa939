"""FlashLinQ, ITLinQ and FPLinQ, adapted to caches in one way.

They schedule given links, each at its own rate. Here a link joins each wanting device to the
strongest device with a file for it, and weighs ``search``'s priority of its receiver. The links go
in falling order of weight × capacity, and those far behind the first are left out, since they would
drag the common rate down. The scheme picks the senders, and the env their XORs and the rate.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from agents.scheduling.actions import open_action, xors_for
from agents.scheduling.power_control import max_min_powers
from agents.scheduling.rate_aware import Constant, RateAware
from agents.search.priorities import URGENCY, priorities_of
from d2d_env.coding.offers import count_offers
from d2d_env.radio.rates import RateRules, lowest_rate
from d2d_env.radio.shannon import snr_matrix, sum_received
from d2d_env.runtime.arrays import Array, Floats, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.schedule import Schedule, listening_level
from d2d_env.views.demand import demand_of, still_wanted, useful_links

_MERITS = (0.0, 0.1, 0.2, 0.4, 0.6, 0.8)
_SIRS_DB = (6.0, 9.0, 12.0, 15.0, 20.0, 25.0, 35.0, 60.0)


def _shared_constants(least_merit: float) -> dict[str, Constant]:
    return {
        "max_min_power": Constant(False, (False, True), 0, 1),
        "least_merit": Constant(least_merit, _MERITS, 0, 0.99),
        "urgency": URGENCY,
    }


class CandidateLinks(NamedTuple):
    weight: Floats
    snr: Floats  # L×L: from each link's sender to each link's receiver.
    clashes: Array  # L×L: the two links share a device.


def _linear(decibels: float) -> float:
    return 10 ** (decibels / 10)


class LinkScheduler(RateAware):
    @abstractmethod
    def schedule(self, links: CandidateLinks) -> list[int]:
        """The links that are switched on."""

    def decide(self, obs: Observation) -> Array:
        by_rank = self.scenario.plans_by_rank
        priority = priorities_of(obs, self.scenario, self.tuning["urgency"], by_rank)
        priority = (priority / max(priority.max(), 1e-300)).clip(min=1e-100)
        demand, rules = demand_of(obs, by_rank), RateRules(*self._rules)
        useful = obs["capacity"] * (count_offers(*demand) > 0)
        senders, capacity = useful.argmax(axis=0), useful.max(axis=0)
        # These schemes know no rate table, but for its lowest rate.
        floor = lowest_rate(*demand, obs["capacity"], rules._replace(table=np.empty(0)))
        floor = max([floor, *rules.table[:1]])
        merit = priority * capacity * (capacity >= floor)
        receivers = np.argsort(-merit, kind="stable")
        receivers = receivers[merit[receivers] > self.tuning["least_merit"] * merit.max()]
        levels = listening_level((4 * priority).clip(min=0.25))
        if receivers.size:
            senders, every_snr = senders[receivers], snr_matrix(obs["capacity"])
            relays = senders[:, None] == receivers
            clashes = (senders[:, None] == senders) | relays | relays.T
            snr = every_snr[senders[:, None], receivers]
            chosen = self.schedule(CandidateLinks(priority[receivers], snr, clashes))
            chosen = _while_in_range(chosen or [0], snr, floor)
            levels[senders[chosen]] = 1.0
            if "wants" in obs:
                least = max(floor, _weakest_in_range(snr.take(chosen, 0).take(chosen, 1), floor))
                return self._directly(levels, least, still_wanted(obs) * priority[:, None], obs)
            if self.tuning["max_min_power"] and len(chosen) > 1:
                self._balance(levels, every_snr, obs)
        return self._with_own_margin(open_action(levels, obs["has"].shape[1]), obs)

    def _directly(
        self, levels: Floats, least_rate: float, values: Array, obs: Observation
    ) -> Array:
        """The action that delivers wanted files directly, since the env's own XORs would relay."""
        snr, is_on = snr_matrix(obs["capacity"]), levels > 0
        signals = snr * is_on[:, None]
        sinr = signals / (1 + signals.sum(axis=0) - signals) * useful_links(obs) * ~is_on
        is_reached = np.log1p(sinr.max(axis=0)) > least_rate * np.log(2) * (1 - 1e-6)
        source = np.where(is_reached, sinr.argmax(axis=0), -1)
        files, is_decoded = xors_for(obs["has"], source, values)
        power: Floats = np.asarray(files.any(axis=1), np.float64)
        source[~is_decoded[source, np.arange(len(source))]] = -1
        if self.tuning["max_min_power"] and (source >= 0).any():
            power = max_min_powers(snr, source)
        return self._with_own_margin(Schedule(power, files).to_action(), obs)

    def _balance(self, levels: Floats, snr: Floats, obs: Observation) -> None:
        """Max-min powers for the listeners that the slot would serve at full power."""
        _, served_by = self._envs_pick(open_action(levels, obs["has"].shape[1]), obs)
        if (served_by >= 0).any():
            power = max_min_powers(snr, served_by)
            is_sender = levels > 0
            levels[is_sender] = np.where(power > 0, power, -0.5)[is_sender]


def _weakest_in_range(signals: Array, floor: float) -> float:
    """The lowest capacity, among these links together, that passes the floor; 0 if none does."""
    sinr = signals.diagonal() / (1 + signals.sum(axis=0) - signals.diagonal())
    nats = np.log1p(sinr)
    return float(min(nats[nats > floor * np.log(2)], default=0.0) / np.log(2))


def _while_in_range(chosen: list[int], snr: Floats, floor: float) -> list[int]:
    """Drop the last links until one reaches the lowest rate, or a fixed channel could jam."""
    while len(chosen) > 1 and not _weakest_in_range(snr.take(chosen, 0).take(chosen, 1), floor):
        chosen = chosen[:-1]
    return chosen


def _without_conflicts(links: Iterable[int], conflicts: Array) -> list[int]:
    """Take each link in turn, unless it conflicts with one that was taken."""
    chosen, is_barred = [], np.zeros(len(conflicts), bool)
    for link in links:
        if not is_barred[link]:
            chosen.append(link)
            is_barred |= conflicts[:, link]
    return chosen


class FlashLinq(LinkScheduler):
    """A link yields if it would leave an earlier one too low an SIR, or get one itself."""

    constants: ClassVar = {
        "sender_sir_db": Constant(15.0, _SIRS_DB, -100, 200),
        "receiver_sir_db": Constant(12.0, _SIRS_DB, -100, 200),
    } | _shared_constants(0.0)

    def schedule(self, links: CandidateLinks) -> list[int]:
        signal = links.snr.diagonal()
        harms = links.clashes | (links.snr * _linear(self.tuning["sender_sir_db"]) > signal)
        bearable = signal / _linear(self.tuning["receiver_sir_db"])
        chosen, yields, interference = [], np.zeros(len(signal), bool), np.zeros(len(signal))
        for link in range(len(signal)):
            if not yields[link] and interference[link] <= bearable[link]:
                chosen.append(link)
                yields |= harms[:, link]
                interference += links.snr[link]
        return chosen


class ItLinq(LinkScheduler):
    """A link joins if each INR between it and an earlier one is at most M · SNR^η."""

    constants: ClassVar = {
        "m_db": Constant(-12.0, (-45.0, -30.0, -20.0, -12.0, -6.0, 0.0, 25.0), -200, 200),
        "eta": Constant(0.6, (0.4, 0.5, 0.6, 0.7, 0.85), 0, 2),
    } | _shared_constants(0.2)

    def schedule(self, links: CandidateLinks) -> list[int]:
        allowed = _linear(self.tuning["m_db"]) * links.snr.diagonal() ** self.tuning["eta"]
        conflicts = links.clashes | (np.maximum(links.snr, links.snr.T) > allowed[:, None])
        return _without_conflicts(range(len(allowed)), conflicts)


class FpLinq(LinkScheduler):
    """Fractional programming for the weighted sum rate, on switches that are rounded last."""

    constants: ClassVar = {
        "gap_db": Constant(12.0, (0.0, 6.0, 12.0, 20.0, 30.0, 45.0), 0, 200),
        "least_switch": Constant(0.6, (0.1, 0.3, 0.6, 0.9, 0.99), 0, 0.9999),
        "iterations": Constant(20, (5, 20, 100), 1, 10**4),
    } | _shared_constants(0.2)

    def schedule(self, links: CandidateLinks) -> list[int]:
        switch = self.relaxed_switches(links)
        is_on = switch > self.tuning["least_switch"] * switch.max()
        return _without_conflicts(np.flatnonzero(is_on).tolist(), links.clashes)

    def relaxed_switches(self, links: CandidateLinks) -> Array:
        signal = links.snr.diagonal() / _linear(self.tuning["gap_db"])
        # Links that share a device jam each other.
        snr = np.where(links.clashes, np.maximum(links.snr, links.snr.diagonal()), links.snr)
        np.fill_diagonal(snr, signal)
        return _iterate_switches(snr, links.weight, int(self.tuning["iterations"]))


@kernel
def _iterate_switches(snr: Floats, weight: Floats, iterations: int) -> Floats:
    """FPLinQ's closed-form updates of the SINRs, the auxiliary variables and the switches."""
    links = range(len(snr))
    switch, (received, gain, auxiliary) = np.ones(len(snr)), np.empty((3, len(snr)))
    for _ in range(iterations):
        sum_received(snr, switch, links, received)
        for link in links:
            signal, total = snr[link, link], received[link]
            gain[link] = weight[link] * signal * total / (total - switch[link] * signal)
            auxiliary[link] = math.sqrt(gain[link] * switch[link]) / total
        for link in links:
            harm = 0.0
            for other in links:
                harm += snr[link, other] * auxiliary[other] ** 2
            switch[link] = min(auxiliary[link] * math.sqrt(gain[link]) / (harm + 1e-300), 1.0) ** 2
    return switch
