"""The RLNC slots among which ``ppo-coded`` chooses."""

from typing import Any, NamedTuple

import numpy as np

from agents.learning.ppo_coded.local_search import better_neighbours
from agents.scheduling.actions import open_action
from agents.scheduling.news import virtual_files
from agents.search.outage import FOCUS, OUTAGE_CONSTANTS, climb, odds_of
from agents.search.plans import RLNC, Style
from agents.search.scheduler import search_slots
from agents.search.xor_outage import xors_for
from d2d_env.radio.rates import supports
from d2d_env.radio.shannon import capacity_of, sinr_of, snr_matrix, sum_received
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.runtime.jit import kernel
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY

FEW_DEVICES = 48
# The searches take two styles in turn, of which the second suits a dense cell.
_STYLES, _STYLES_IF_MANY = (
    np.array([Style(RLNC), Style(RLNC, crowding=crowding)]) for crowding in (0.3, 0.1)
)
_STEEPNESS = OUTAGE_CONSTANTS["steepness"].default


class Slots(NamedTuple):
    """Each array has the slot as its first axis."""

    power: Array
    rate: Array
    source: Array  # N: the sender that each device may decode, or -1.


def searched_slots(
    obs: Observation, scenario: Scenario, news: Array, priorities: Array, rules: Any
) -> Slots:
    """``news[from, to]`` marks the links of use. On a stale channel, each slot then climbs to the
    highest priority to expect."""
    channel = obs["capacity"], obs["mean_capacity"]
    styles = _STYLES if len(news) <= FEW_DEVICES else _STYLES_IF_MANY
    actions = search_slots(virtual_files(news), *channel, priorities, rules, styles)
    found = actions.clip(min=0).astype(np.float64)
    powers, rates = found[:, : len(news)].copy(), found[:, RATE_ENTRY] * MAX_CAPACITY
    slots = Slots(powers, rates, _heard_sources(snr_matrix(obs["capacity"]), news, powers, rates))
    if scenario.is_stale and rates.size and rates.all():
        links = odds_of(obs, scenario, news, priorities, _STEEPNESS)[:3]
        for index, power in enumerate(slots.power):
            if index % 4 == 3:  # A climb from an empty slot often finds another peak.
                power.fill(0)
            odds = (*links, priorities[index] ** FOCUS)
            _, slots.rate[index] = climb(odds, rules, power, slots.rate[index])
        slots.source[:] = likeliest_sources(slots.power, links[1])
    return slots


def neighbouring_slots(
    obs: Observation, news: Array, starts: Slots, worth: Array, price: float, rules: Any
) -> Slots:
    """The best slots near ``starts``, by the ``worth`` of each packet and the ``price`` of time."""
    snr = snr_matrix(obs["capacity"])
    found = (
        better_neighbours((snr, news, worth, price), rules, one)
        for one in zip(*starts, strict=True)
    )
    powers, rates = map(np.concatenate, zip(*found, strict=True))
    return Slots(powers, rates, _heard_sources(snr, news, powers, rates))


def likeliest_sources(powers: Array, useful: Array) -> Array:
    """For each slot and listener, the sender whose link of use is strongest, or -1."""
    signals = powers[:, None] * useful.T
    return np.where((signals.max(axis=2) > 0) & (powers == 0), signals.argmax(axis=2), -1)


@kernel
def _heard_sources(snr: Array, news: Array, powers: Array, rates: Array) -> Array:
    received, sources = np.empty(len(news)), np.full(powers.shape, -1)
    for index, power in enumerate(powers):
        sum_received(snr, power, range(len(news)), received)
        for sender in range(len(news)):
            for listener in range(len(news) if power[sender] > 0 else 0):
                if news[sender, listener] and power[listener] == 0:
                    sinr = sinr_of(power[sender] * snr[sender, listener], received[listener])
                    if supports(capacity_of(sinr), rates[index]):
                        sources[index, listener] = sender
    return sources


def rlnc_action(slots: Slots, index: int, num_files: int) -> Array:
    power, rate = slots.power[index], slots.rate[index]
    action = open_action(np.where(power > 0, power, -0.5), num_files)
    action[RATE_ENTRY], action[RLNC_ENTRY] = min(rate / MAX_CAPACITY, 1.0) or -1.0, 1.0
    return action


def with_xors_if_as_good(action: Array, source: Array, obs: Observation) -> Array:
    """Once in 256 times, a listener's last RLNC packet is of no use; an XOR always is.

    So XORs are sent if they give every listener of the slot its last packet.
    """
    has, served = obs["has"], np.flatnonzero(source >= 0)
    if not served.size or (obs["rank"][served] < has.shape[1] - 1).any():
        return action
    files, is_decoded = xors_for(has, source, (source >= 0).astype(np.float64))
    if is_decoded[source[served], served].all():
        action[len(has) : RATE_ENTRY], action[RLNC_ENTRY] = np.where(files.ravel(), 1, -1), -1
    return action
