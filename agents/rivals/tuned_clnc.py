"""``clnc-tuned``: the paper's graph, greedy MWIS and stages, with each free choice tuned."""

from typing import ClassVar, NamedTuple

import numpy as np

from agents.paper.selection import select_among
from agents.paper.stages import assign, free_links, settle
from agents.rivals.best_sender import keep_contenders
from agents.scheduling.actions import sent_rate, xor_action
from agents.scheduling.power_control import max_min_powers
from agents.scheduling.rate_aware import Constant
from agents.search.priorities import ByPriorities
from agents.search.scheduler import SHY
from d2d_env.coding.bits import pack
from d2d_env.coding.offers import Files
from d2d_env.radio.rates import (
    PlainRules,
    RateRules,
    best_useful_capacity,
    net_rate,
    rate_floor,
    usable_rate,
)
from d2d_env.radio.shannon import snr_matrix
from d2d_env.runtime.arrays import Array, Floats, Marks, Observation, Plain, plain
from d2d_env.runtime.jit import kernel
from d2d_env.views.demand import demand_of

_FEW_DEVICES = 40


class Tuning(NamedTuple):
    rates: int  # Algorithm 3 runs once for each, ...
    rate_step: float  # ... with the vertices' rates capped at this share of the last.
    patience: int  # So many times, a transmitter that adds no weight is passed over.


class TunedClnc(ByPriorities):
    """``search``'s weights, max-min power control, and a run of the stages for each of a few rates.

    The slot is the stage of highest weight, counting the overhead and the rate table.
    """

    constants: ClassVar = ByPriorities.constants | {
        "rates": Constant(4, (2, 4, 6), 1, 100),
        "rate_step": Constant(0.55, (0.45, 0.55, 0.7, 0.85), 0.01, 0.99),
        "patience": Constant(4, (1, 4, 8), 0, 512),
    }

    def decide(self, obs: Observation) -> Array:
        priorities = self._priorities_for(obs)
        tuning = plain(Tuning._make(self.tuning[name] for name in Tuning._fields))
        ceilings = np.empty(len(priorities)) if len(priorities) > _FEW_DEVICES else None
        return _best_stage(
            *demand_of(obs), obs["capacity"], priorities, self._rules, tuning, ceilings
        )


@kernel
def _best_stage(
    has: Marks,
    wanted: Marks,
    capacity: Floats,
    priorities: Floats,
    plain_rules: PlainRules,
    plain_tuning: Plain[Tuning],
    ceilings: Floats | None,
) -> Floats:
    """Run the stages under each cap on the rate, and keep the heaviest.

    ``ceilings`` is room for ``keep_contenders``, which None leaves uncompiled.
    """
    rules = RateRules(*plain_rules)
    tuning = Tuning(*plain_tuning)
    (num_devices, num_files) = has.shape
    files, snr = Files(pack(has), pack(wanted)), snr_matrix(capacity)
    nobody = np.full(num_devices, -1)
    action, best_weight = xor_action(np.zeros(num_devices), nobody, nobody, 0.0, num_files), -1.0
    floor = rate_floor(files, capacity, rules) * SHY
    cap = best_useful_capacity(files, capacity, np.inf)
    if len(rules.table):
        cap = min(cap, rules.table[-1] + np.log2(max(rules.margin, 1.0)))
    for _ in range(tuning.rates):
        power, served_by, file_for = np.zeros(num_devices), nobody.copy(), nobody.copy()
        links = free_links(files, snr, power, served_by, floor)
        last_weight, setbacks = -1.0, 0
        if ceilings is not None:
            ceilings.fill(np.inf)
        while setbacks <= tuning.patience:
            receivers, chosen = served_by.copy(), file_for.copy()
            capped = np.minimum(links, cap)
            if ceilings is not None:
                keep_contenders(has, files, capped, priorities, ceilings)
            sender = select_among(files, capped, priorities, np.False_, chosen)
            if sender < 0:
                break
            assign(receivers, chosen, sender)
            powers = max_min_powers(snr, receivers)
            rate, _, weight = settle(snr, powers, receivers, chosen, priorities, floor)
            weight *= net_rate(rules, usable_rate(rules, rate)) / max(rate, 1e-300)
            is_new = powers[sender] > 0 and (receivers >= 0).sum() > (served_by >= 0).sum()
            if not is_new or weight < last_weight:
                links[sender].fill(0)
                setbacks += 1
                continue
            if weight > best_weight:
                best_weight = weight
                action = xor_action(powers, receivers, chosen, sent_rate(rules, rate), num_files)
            served_by, file_for, last_weight = receivers, chosen, weight
            links = free_links(files, snr, powers, served_by, floor)
            if ceilings is not None:
                ceilings.fill(np.inf)
        if cap <= floor:
            break
        cap = max(cap * tuning.rate_step, floor)
    return action
