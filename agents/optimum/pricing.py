"""The highest net rate × price served of any one slot, by branch and bound over links.

Caches are ignored: any device may serve any other. The rates are taken in narrow bands from the
top. Within a band the SINR to reach is fixed, so a link that cannot join the chosen ones is out
for good, and the prices of the listeners that are left bound what the branch can still gain.
"""

from typing import NamedTuple

import numpy as np

from agents.scheduling.power_control import balance
from d2d_env.radio.rates import PlainRules, RateRules, net_rate, round_down
from d2d_env.radio.shannon import capacity_of, snr_for
from d2d_env.runtime.arrays import Flags, Floats, Ints
from d2d_env.runtime.jit import inner_kernel, kernel, leaf_kernel

_BAND = 1.12
_SLACK = 1 + 1e-9  # In favour of feasibility, which can only raise the result.
# A SINR that is worked out from float32 capacities may fall short of the env's own by this much,
# which could cost it a whole step of a rate table.
ROUNDING_SLACK = 1 + 1e-5
_POWER_STEPS = 40
_VALUE, _WORK, _FOUND = range(3)


class Tree(NamedTuple):
    snr: Floats
    prices: Floats
    links: Ints  # L×2: sender and listener. Each depth owns the first ``size[depth]``.
    size: Ints
    chosen: Ints  # Depth×2
    served: Floats  # Per depth: the price served, and the least powers that reach the SINR.
    power: Floats
    served_by: Ints  # N. The rest is scratch.
    senders: Ints
    targets: Ints
    seen: Flags
    weakest: Floats
    balanced: Floats
    tally: Floats  # The best value, the work left, and the number of slots found.
    found: Floats  # A ring of the best slots so far: the net rate, for each listener served.


@kernel
def highest_value(
    snr: Floats, prices: Floats, plain_rules: PlainRules, work: float, gap: float, found: Floats
) -> tuple[float, float]:
    """Return a value that no slot exceeds, and the work left. ``found`` gets the best slots.

    While work is left, the value is within a share ``gap`` of a slot's own.
    """
    rules = RateRules(*plain_rules)
    tree = _new_tree(snr, prices, work, found)
    top = capacity_of(snr.max()) * _SLACK
    while True:
        top_net_rate, sinr = _net_rate_within(rules, top), snr_for(top / _BAND)
        if top_net_rate * prices.sum() <= tree.tally[_VALUE]:
            return tree.tally[_VALUE] * (1 + gap), tree.tally[_WORK]
        _list_links(tree, sinr)
        if not _search_band(tree, rules, sinr, top_net_rate / (1 + gap)):
            return max(top_net_rate * prices.sum(), tree.tally[_VALUE] * (1 + gap)), 0.0
        top /= _BAND


@leaf_kernel
def _net_rate_within(rules: RateRules, capacity: float) -> float:
    slack = ROUNDING_SLACK if len(rules.table) else 1.0
    return net_rate(rules, round_down(rules.table, capacity * slack))


@inner_kernel
def _new_tree(snr: Floats, prices: Floats, work: float, found: Floats) -> Tree:
    count = len(snr)
    return Tree(
        snr,
        prices,
        np.empty((count * count, 2), np.int64),
        np.zeros(count + 1, np.int64),
        np.empty((count + 1, 2), np.int64),
        np.zeros(count + 1),
        np.zeros((count + 1, count)),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.bool_),
        np.empty(count),
        np.empty(count),
        np.array([0.0, work, 0.0]),
        found,
    )


@leaf_kernel
def _list_links(tree: Tree, sinr: float) -> None:
    tree.size[0] = 0
    tree.tally[_WORK] -= tree.snr.size
    for sender in range(len(tree.snr)):
        for listener in range(len(tree.snr)):
            link = tree.snr[sender, listener]
            if link > 0 and link * _SLACK >= sinr and tree.prices[listener] > 0:
                tree.links[tree.size[0], 0], tree.links[tree.size[0], 1] = sender, listener
                tree.size[0] += 1


@leaf_kernel
def _search_band(tree: Tree, rules: RateRules, sinr: float, top_net_rate: float) -> bool:
    """Take or leave one link after another, depth first. False if the work runs out."""
    depth = 0
    while depth >= 0:
        if tree.tally[_WORK] <= 0:
            return False
        in_reach, best = _survey(tree, depth)
        if best < 0 or top_net_rate * (tree.served[depth] + in_reach) <= tree.tally[_VALUE]:
            depth -= 1
            continue
        tree.size[depth] -= 1  # Once the search is back here, this link has been left.
        _swap(tree.links, best, tree.size[depth])
        sender, listener = tree.links[tree.size[depth], 0], tree.links[tree.size[depth], 1]
        tree.chosen[depth, 0], tree.chosen[depth, 1] = sender, listener
        if _raise_powers(tree, depth + 1, sinr):
            depth += 1
            tree.served[depth] = tree.served[depth - 1] + tree.prices[listener]
            _keep_compatible(tree, depth, sinr)
            if top_net_rate * tree.served[depth] > tree.tally[_VALUE]:
                _appraise(tree, rules, depth)
    return True


@leaf_kernel
def _survey(tree: Tree, depth: int) -> tuple[float, int]:
    """The price of the listeners that links are left for, and the dearest one's strongest link."""
    tree.seen.fill(False)
    tree.tally[_WORK] -= tree.size[depth] + len(tree.seen)
    in_reach, best, best_price, best_snr = 0.0, -1, 0.0, 0.0
    for index in range(tree.size[depth]):
        sender, listener = tree.links[index, 0], tree.links[index, 1]
        in_reach += tree.prices[listener] * (not tree.seen[listener])
        tree.seen[listener] = True
        price, snr = tree.prices[listener], tree.snr[sender, listener]
        if price > best_price or (price == best_price and snr > best_snr):
            best, best_price, best_snr = index, price, snr
    return in_reach, best


@leaf_kernel
def _swap(links: Ints, one: int, other: int) -> None:
    for end in range(2):
        links[one, end], links[other, end] = links[other, end], links[one, end]


@leaf_kernel
def _list_senders(tree: Tree, depth: int) -> int:
    tree.seen.fill(False)
    count = 0
    for sender in tree.chosen[:depth, 0]:
        tree.senders[count] = sender
        count += not tree.seen[sender]
        tree.seen[sender] = True
    return count


@leaf_kernel
def _needed(tree: Tree, power: Floats, senders: Ints, sender: int, listener: int) -> float:
    """The power that gives a link an SINR of 1 under the others' interference."""
    noise = 1.0
    for other in senders:
        noise += power[other] * tree.snr[other, listener] * (other != sender)
    return noise / tree.snr[sender, listener]


@leaf_kernel
def _raise_powers(tree: Tree, depth: int, sinr: float) -> bool:
    """Iterate towards the least powers for the chosen links. False once one exceeds full power.

    The iterates only rise and never pass those least powers, so False is a proof.
    """
    power, senders = tree.power[depth], tree.senders[: _list_senders(tree, depth)]
    for device in range(len(power)):
        power[device] = tree.power[depth - 1, device]
    for _ in range(_POWER_STEPS):
        tree.tally[_WORK] -= depth * len(senders)
        is_settled = True
        for index in range(depth - 1, -1, -1):
            sender, listener = tree.chosen[index, 0], tree.chosen[index, 1]
            needed = sinr * _needed(tree, power, senders, sender, listener)
            if needed > _SLACK:
                return False
            is_settled &= needed <= power[sender] * 1.01
            power[sender] = max(power[sender], needed)
        if is_settled:
            break
    return True


@leaf_kernel
def _keep_compatible(tree: Tree, depth: int, sinr: float) -> None:
    """Move to the front the links that might still join, now that one more was chosen."""
    snr, power, count = tree.snr, tree.power[depth], 0
    sender, listener = tree.chosen[depth - 1, 0], tree.chosen[depth - 1, 1]
    senders = tree.senders[: _list_senders(tree, depth)]
    tree.tally[_WORK] -= tree.size[depth - 1] * len(senders)
    for index in range(tree.size[depth - 1]):
        other, target = tree.links[index, 0], tree.links[index, 1]
        if listener in (target, other) or target == sender:
            continue
        needed = sinr * _needed(tree, power, senders, other, target)
        if other != sender:  # Each of the two must speak up for the other: solve for both.
            mine = sinr * snr[other, listener] / snr[sender, listener]
            loop = mine * sinr * snr[sender, target] / snr[other, target]
            floor = sinr / snr[sender, listener] + mine * sinr / snr[other, target]
            if floor > (1 - loop) * _SLACK + 1e-12 or mine * needed > _SLACK:
                continue
        if needed <= _SLACK:
            _swap(tree.links, index, count)
            count += 1
    tree.size[depth] = count


@leaf_kernel
def _appraise(tree: Tree, rules: RateRules, depth: int) -> None:
    """Value the chosen links at an SINR that their best common one does not exceed."""
    senders, highest = tree.senders[: _list_senders(tree, depth)], 0.0
    tree.served_by.fill(-1)
    for index in range(depth):
        sender, listener = tree.chosen[index, 0], tree.chosen[index, 1]
        tree.served_by[listener], tree.targets[index] = sender, listener
        tree.balanced[sender] = tree.power[depth, sender]
    links = senders, tree.targets[:depth], tree.served_by
    balance(tree.snr, links, tree.balanced, tree.weakest, 1e-7, 0.0)
    tree.tally[_WORK] -= 50 * depth * len(senders)
    for sender in senders:
        highest = max(highest, tree.weakest[sender])
    slot_net_rate = _net_rate_within(rules, capacity_of(highest) * _SLACK)
    if slot_net_rate * tree.served[depth] > tree.tally[_VALUE]:
        tree.tally[_VALUE] = slot_net_rate * tree.served[depth]
        row = tree.found[int(tree.tally[_FOUND]) % len(tree.found)]
        for device in range(len(row)):
            row[device] = slot_net_rate * (tree.served_by[device] >= 0)
        tree.tally[_FOUND] += 1
