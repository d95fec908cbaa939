"""The search for the slot of highest net rate × priority served."""

import functools
from typing import ClassVar

import numpy as np

from agents.scheduling.actions import (
    action_size,
    power_and_rate,
    rlnc_action,
    sent_rate,
    xor_action,
)
from agents.scheduling.losses import LossAware
from agents.scheduling.rate_aware import Constant
from agents.search.growth import NOBODY, add_sender
from agents.search.plans import (
    PLAIN,
    RLNC,
    XOR,
    Plan,
    Scratch,
    SlotProblem,
    Style,
    balance_plan,
    clear_plan,
    copy_plan,
    new_plan,
    new_scratch,
    order_links,
    priority_served,
    split_plan,
)
from agents.search.priorities import ByPriorities, priorities_of
from agents.search.requests import Requests
from agents.search.substitutes import prefer_relayable_files
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.coding.xor import Worth, link_priority
from d2d_env.radio.rates import (
    PlainRules,
    RateRules,
    best_useful_capacity,
    capacity_for_net_rate,
    net_rate,
    rate_floor,
    usable_rate,
)
from d2d_env.radio.shannon import capacity_of, snr_for, snr_matrix
from d2d_env.runtime.arrays import Array, Bitsets, Floats, Marks, Observation
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel
from d2d_env.views.delivery import coming_chances
from d2d_env.views.demand import Demand, demand_of, still_wanted, useful_links, virtual_files
from d2d_env.views.relaying import write_link_worths

_GRID_STEP = 1.35
_HOPELESS = 0.6  # The descent stops at a rate whose slot has only this share of the best value.
_REPAIR_ROUNDS = 3
_WORTH_A_ROUND = 1.04  # Only after such a gain does another round of repairs follow.
_REPAIR_RATE = 0.88  # A repair aims this much lower, to let in more listeners.
_ROUGHLY, _FINELY = 0.1, 1e-3  # Tolerances of the SINR in power balancing.
_TIE = 1 + 1e-9
SHY = 1 - 1e-9  # Keeps rounding from shutting out a link that has just the wanted capacity.

_NO_VALUES = np.empty((1, 0, 0))
USUAL_STYLE = Style()
USUAL_STYLES = np.array([USUAL_STYLE])
STYLE_CONSTANTS = {
    "headroom": Constant(USUAL_STYLE.headroom, (1.1, 1.3, 1.8), 1, 100),
    "optimism": Constant(USUAL_STYLE.optimism, (1.3, 1.8, 3.0), 1, 100),
    "crowding": Constant(USUAL_STYLE.crowding, (0.1, 0.4, 0.75, 0.9), 0, 0.99),
}


RELAYS = {"relays": Constant(True, (False, True), 0, 1)}


class Search(ByPriorities, LossAware):
    """Build a slot greedily for each rate on a grid, repair the best one, and balance its powers.

    Like CLNC it sends XORs, at or above R_th whenever a useful link reaches it.
    """

    constants: ClassVar = ByPriorities.constants | STYLE_CONSTANTS | RELAYS | LossAware.constants
    _packet = XOR

    @functools.cached_property
    def _styles(self) -> Array:
        return np.array([(self._packet, *(self.tuning[name] for name in STYLE_CONSTANTS))])

    def decide(self, obs: Observation) -> Array:
        return search(obs, self._worth_for(obs)[None], self._rules, self._styles)[0]

    def _worth_for(self, obs: Observation) -> Array:
        """N priorities of the listeners or, with requests, the N×F values of files at them."""
        given, urgency = self._own_priorities(obs, *obs["has"].shape), self.tuning["urgency"]
        if given is not None and given.ndim == 2:  # A wanted file of value 0 is still sent, last.
            values = given * (obs["has"] == 0) / max(given.max(), 1e-300)
            return np.maximum(values, 1e-100 * still_wanted(obs))
        if "wants" not in obs:
            return priorities_of(obs, self.scenario, urgency) if given is None else given
        requests = Requests(obs, self.scenario, self._rules, bool(self.tuning["relays"]))
        return requests.values((requests.weights(urgency) if given is None else given)[None])[0]


class UncodedSearch(Search):
    """The control for coding: ``search``, with one plain file a sender."""

    _packet = PLAIN


class RlncSearch(Search):
    """``rlnc-search``: the slot of ``search``, sent with RLNC.

    Each sender holds one virtual file, which those want for whom it is surely innovative.
    """

    constants: ClassVar = ByPriorities.constants | STYLE_CONSTANTS | LossAware.constants

    def decide(self, obs: Observation) -> Array:
        demand = virtual_files(useful_links(obs, by_rank=True))
        priority = self._priorities_for(obs, by_rank=True)
        action = search(obs, priority[None], self._rules, self._styles, demand)[0]
        return rlnc_action(*power_and_rate(action, len(obs["has"])), obs["has"].shape[1])


def search(
    obs: Observation,
    worths: Array,
    rules: PlainRules,
    styles: Array,
    demand: Demand | None = None,
    link_share: Floats | None = None,
) -> Array:
    """An explicit action for each row of ``worths``: N priorities, or N×F values of files.

    The rows of ``styles`` take turns. ``demand`` replaces the observation's own. ``link_share``
    scales the worth of each link, as its chance of delivery does.
    """
    chance = coming_chances(obs)
    if link_share is not None:
        chance = chance * link_share if chance.size else link_share
    channel = obs["capacity"], obs["mean_capacity"], chance
    if worths.ndim == 2:
        return _search(*(demand or demand_of(obs)), *channel, worths, _NO_VALUES, rules, styles)
    sought = (worths[0] > 0).view(np.int8)
    return _search(obs["has"], sought, *channel, worths.max(axis=2), worths, rules, styles)


@kernel
def _search(
    has: Marks,
    sought: Marks,
    capacity: Floats,
    mean_capacity: Floats,
    chance: Floats,
    priorities: Floats,
    values: Floats,
    plain_rules: PlainRules,
    styles: Floats,
) -> Floats:
    files, rules = Files(pack(has), pack(sought)), RateRules(*plain_rules)
    (num_devices, num_files), has_values = has.shape, values.size > 0
    top = best_useful_capacity(files, capacity, np.inf)
    floor = max(rate_floor(files, capacity, rules), top * 1e-3) * SHY
    can_send = top > 0 and top >= floor
    if len(rules.table):  # More capacity than the table's highest rate takes is of no use.
        top = max(
            min(top, capacity_for_net_rate(rules, net_rate(rules, rules.table[-1]))), floor / SHY
        )
    links = order_links(files, snr_matrix(capacity), snr_for(floor))
    scratch, priority = new_scratch(files.has, num_files), np.empty(num_devices)
    links_differ = has_values or chance.size > 0
    weight, link_worth = np.empty(num_devices), np.empty((num_devices * links_differ, num_devices))
    best, spare, base = new_plan(num_devices), new_plan(num_devices), new_plan(num_devices)
    actions = np.empty((len(priorities), action_size(num_devices, num_files)), np.float32)
    for index, given in enumerate(priorities):
        packet, headroom, optimism, crowding = styles[index % len(styles)]
        worth = Worth(weight, values[index if has_values else 0], chance)
        style = Style(int(packet), headroom, optimism, crowding)
        problem = SlotProblem(*links, priority, worth, link_worth, rules, style)
        _scale_priorities(given, has_values, priority, weight)
        _weigh_links(files.has, worth, link_worth)
        clear_plan(best)
        rate = 0.0
        if can_send:
            value = _descend_rates(problem, top * SHY, floor, best, spare, scratch)
            _repair(problem, floor, best, value, (base, spare), scratch)
            rate = sent_rate(rules, capacity_of(balance_plan(problem, best, scratch, _FINELY, 0.0)))
        if rate > 0 and packet != RLNC and not has_values:
            prefer_relayable_files(has, mean_capacity, priority, best)
        action = xor_action(best.power, best.served_by, best.file_for, rate, num_files)
        for entry in range(len(action)):
            actions[index, entry] = action[entry]
    return actions


@leaf_kernel
def _weigh_links(has_bits: Bitsets, worth: Worth, link_worth: Floats) -> None:
    """The most that each link can be expected to deliver, unless ``link_worth`` is empty."""
    if worth.values.size:
        write_link_worths(has_bits, worth.values, link_worth)
    else:
        link_worth.fill(1)
    for sender in range(len(worth.chance)):
        for listener in range(len(worth.chance)):
            link_worth[sender, listener] *= link_priority(worth, sender, listener)


@leaf_kernel
def _scale_priorities(given: Floats, has_values: bool, priority: Floats, weight: Floats) -> None:
    """Write the listeners' priorities and weights, with the priorities scaled to at most 1.

    A listener of priority 0 is still served once nobody else is left. Values are not scaled. They
    hold all the worth themselves, so their listeners weigh 1.
    """
    highest = 1e-300
    for own in given:
        highest = max(highest, own)
    for device, own in enumerate(given):
        priority[device] = own if has_values else max(own / highest, 1e-100)
        weight[device] = 1.0 if has_values else priority[device]


@inner_kernel
def _descend_rates(
    problem: SlotProblem, top: float, floor: float, best: Plan, plan: Plan, scratch: Scratch
) -> float:
    """Grow a plan at each rate from ``top`` down to ``floor``. Keep the best; return its value."""
    best_value, rate = 0.0, top
    while True:
        if (
            _net_rate_at(problem, rate * _GRID_STEP) * _priority_in_range(problem, snr_for(rate))
            > best_value
        ):
            clear_plan(plan)
            best_value = _grow(problem, plan, rate, NOBODY, floor, best, best_value, scratch)
            served = priority_served(problem, plan)
            is_hopeless = _net_rate_at(problem, rate) * served < _HOPELESS * best_value
            if is_hopeless and 4 * served > problem.priority.sum():
                return best_value
        if rate <= floor:
            return best_value
        rate = max(rate / _GRID_STEP, floor)


@inner_kernel
def _repair(
    problem: SlotProblem,
    floor: float,
    best: Plan,
    value: float,
    spares: tuple[Plan, Plan],
    scratch: Scratch,
) -> None:
    """Regrow the best plan without each of its transmitters, and around each alone."""
    base, plan = spares
    for _ in range(_REPAIR_ROUNDS):
        copy_plan(best, base)
        before = value
        rate = capacity_for_net_rate(problem.rules, value / priority_served(problem, base))
        lower = max(rate * _REPAIR_RATE, floor)
        for sender in range(len(base.power)):
            if base.power[sender] > 0:
                split_plan(base, sender, False, plan)
                value = _grow(problem, plan, lower, sender, floor, best, value, scratch)
                split_plan(base, sender, True, plan)
                value = _grow(problem, plan, rate, NOBODY, floor, best, value, scratch)
        if value <= before * _WORTH_A_ROUND:
            return


@inner_kernel
def _grow(
    problem: SlotProblem,
    plan: Plan,
    rate: float,
    banned: int,
    floor: float,
    best: Plan,
    best_value: float,
    scratch: Scratch,
) -> float:
    """Add transmitters while any fits. Each plan on the way may become the best."""
    sinr = snr_for(rate)
    while add_sender(problem, plan, sinr, banned, scratch):
        served = priority_served(problem, plan)
        to_beat = max(capacity_for_net_rate(problem.rules, best_value / served), floor)
        if to_beat < rate * _GRID_STEP**2:
            reached = capacity_of(balance_plan(problem, plan, scratch, _ROUGHLY, snr_for(to_beat)))
            if reached >= to_beat and _net_rate_at(problem, reached) * served * _TIE >= best_value:
                best_value = _net_rate_at(problem, reached) * served
                copy_plan(plan, best)
    return best_value


@leaf_kernel
def _net_rate_at(problem: SlotProblem, capacity: float) -> float:
    return net_rate(problem.rules, usable_rate(problem.rules, capacity))


@leaf_kernel
def _priority_in_range(problem: SlotProblem, sinr: float) -> float:
    """The summed priority of the listeners that some link could serve at ``sinr``."""
    in_range = 0.0
    for listener, best_snr in enumerate(problem.best_in):
        in_range += problem.priority[listener] * (best_snr >= sinr)
    return in_range
