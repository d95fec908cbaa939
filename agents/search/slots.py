"""The RLNC slots among which a coded search chooses."""

from typing import NamedTuple

import numpy as np

from agents.scheduling.actions import heard_sources, xors_for
from agents.search.local_search import SlotValues, better_neighbours
from agents.search.outage import FOCUS, OUTAGE_CONSTANTS, climb, odds_of
from agents.search.plans import RLNC, Style
from agents.search.scheduler import search
from d2d_env.radio.rates import PlainRules
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Flags, Floats, Observation
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY, RLNC_ENTRY
from d2d_env.views.demand import packets_wanted, virtual_files

FEW_DEVICES = 48
# The searches take two styles in turn, of which the second suits a dense cell.
_STYLES, _STYLES_IF_MANY = (
    np.array([Style(RLNC), Style(RLNC, crowding=crowding)]) for crowding in (0.3, 0.1)
)
_STEEPNESS = OUTAGE_CONSTANTS["steepness"].default


class Slots(NamedTuple):
    """Several searched slots. Each array has the slot as its first axis."""

    power: Floats
    rate: Array
    source: Array  # N: the sender that each device may decode, or -1.


def searched_slots(
    obs: Observation,
    scenario: Scenario,
    useful: Flags,
    priorities: Floats,
    rules: PlainRules,
    link_share: Floats | None = None,
) -> Slots:
    """Search one slot for each row of ``priorities``, over the ``useful[from, to]`` links.

    On a stale channel, each slot then climbs to the highest priority to expect.
    """
    styles = _STYLES if len(useful) <= FEW_DEVICES else _STYLES_IF_MANY
    actions = search(obs, priorities, rules, styles, virtual_files(useful), link_share)
    powers = np.maximum(actions[:, : len(useful)], 0, dtype=np.float64)
    rates = np.maximum(actions[:, RATE_ENTRY], 0, dtype=np.float64) * MAX_CAPACITY
    if not (scenario.is_stale and rates.size and rates.all()):
        return Slots(powers, rates, heard_sources(obs["capacity"], useful, powers, rates))
    links = odds_of(obs, scenario, useful, priorities, _STEEPNESS)[:3]
    powers[3::4] = 0  # A climb from an empty slot often finds another peak.
    for index, power in enumerate(powers):
        _, rates[index] = climb((*links, priorities[index] ** FOCUS), rules, power, rates[index])
    return Slots(powers, rates, likeliest_sources(powers, links[1]))


def neighbouring_slots(
    obs: Observation, useful: Flags, starts: Slots, worth: Floats, price: float, rules: PlainRules
) -> Slots:
    """The best slots near ``starts``, by each link's ``worth`` and the ``price`` of time."""
    values = SlotValues(snr_matrix(obs["capacity"]), useful, worth, price)
    found = (better_neighbours(values, rules, *start) for start in zip(*starts, strict=True))
    powers, rates = map(np.concatenate, zip(*found, strict=True))
    return Slots(powers, rates, heard_sources(obs["capacity"], useful, powers, rates))


def likeliest_sources(powers: Floats, useful: Floats) -> Array:
    """Find, for each slot and listener, the sender whose link of use is strongest, or -1."""
    signals = powers[:, None] * useful.T
    return np.where((signals.max(axis=2) > 0) & (powers == 0), signals.argmax(axis=2), -1)


def with_xors_if_as_good(action: Floats, source: Array, obs: Observation) -> Array:
    """The RLNC action, or one with XORs if those give every listener its last packet.

    Once in 256 times, a listener's last RLNC packet is of no use; an XOR always is.
    """
    has, served = obs["has"], (source >= 0).nonzero()[0]
    if not served.size or packets_wanted(obs)[served].max() > 1:
        return action
    files, is_decoded = xors_for(has, source, (source >= 0).astype(np.float64))
    if is_decoded[source[served], served].all():
        action = action.copy()
        action[len(has) : RATE_ENTRY], action[RLNC_ENTRY] = np.where(files.ravel(), 1, -1), -1
    return action
